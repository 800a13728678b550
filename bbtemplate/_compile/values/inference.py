"""What one pass over the rules has learned for the next.

Types are inferred by repetition. A pass emits code with the types known so far. If it meets a
value that does not fit, it widens the type, and the code is thrown away and emitted again.
"""

import linecache
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import attrs

from bbtemplate._compile.values.joins import depth_within, join, join_all, nested
from bbtemplate._compile.values.types import (
    NOTHING,
    Fixed,
    Maybe,
    Mutable,
    Numeric,
    ObjectRef,
    Tuple,
    Type,
)

Result = TypeVar("Result")

_MOST_REPEATS = 8


@attrs.frozen
class SourceLine:
    """A line of the user's code."""

    file: str
    line: int
    function: str

    def __str__(self) -> str:
        """As in a traceback."""
        text = linecache.getline(self.file, self.line).strip()
        where = f'\n  File "{self.file}", line {self.line}, in {self.function}'
        return f"{where}\n    {text}" if text else where


@attrs.frozen
class Fault:
    """A reason for which compiled code may stop."""

    error: type[Exception]
    message: str
    place: SourceLine


class Inference:
    """The types of one problem's variables and lists, and the tables that its code refers to."""

    def __init__(self, problem: object, bits: int) -> None:
        self.problem = problem
        self.bits = bits
        """The width of the widest integer in the data. `<<` gives integers as wide as that."""
        self.faults: dict[Fault, int] = {}
        self.requests: dict[Type, int] = {}
        self.facts: set[Hashable] = set()
        """What the rules were seen to do. One rule may depend on what another does."""
        self.denied: set[Hashable] = set()
        """The facts that this pass has asked for in vain."""
        self.goes_on = False
        """Whether to look for further obstacles after the first."""
        self._types: dict[Hashable, Type] = {}
        self._keys: dict[Hashable, int] = {}
        self._relied_on: dict[Hashable, int] = {}  # numbered in the order of their first use
        self._first_outdated: float = math.inf

    @property
    def is_stable(self) -> bool:
        """Whether every type that this pass has relied on still holds."""
        return self._first_outdated == math.inf

    def begin_pass(self) -> None:
        self._relied_on, self._first_outdated = {"bits": 0}, math.inf
        self.denied = set()

    def settle(self, emit: Callable[[], Result], undo: Callable[[], None]) -> Result:
        """Repeat one part of a pass, as long as only types that are new in it get outdated."""
        first, earlier = len(self._relied_on), self._first_outdated
        for _ in range(_MOST_REPEATS):
            self._first_outdated = math.inf
            result = emit()
            if not first <= self._first_outdated < math.inf:
                break
            while len(self._relied_on) > first:
                self._relied_on.popitem()
            undo()
        else:
            result, earlier = emit(), 0
        self._first_outdated = min(self._first_outdated, earlier)
        return result

    def key(self, *path: Hashable) -> int:
        """A short name for a path of calls, which is the same in every pass."""
        return self._keys.setdefault(path, len(self._keys))

    def type_at(self, key: Hashable) -> Type:
        self._relied_on.setdefault(key, len(self._relied_on))
        return self._types.get(key, NOTHING)

    def widen(self, key: Hashable, kind: Type) -> None:
        """Make the type at `key` hold `kind` too."""
        known = self._types.get(key, NOTHING)
        if (wider := join(known, kind)) is not known and wider != known:
            nested(wider)  # refuses a type that grows without end
            self._types[key] = wider
            if key in self._relied_on:
                self.outdate(key)

    def note(self, fact: tuple[str, Any]) -> None:
        if fact in self.denied and fact not in self.facts:
            self._first_outdated = 0
        self.facts.add(fact)

    def is_noted(self, fact: tuple[str, Any]) -> bool:
        if fact not in self.facts:
            self.denied.add(fact)
        return fact in self.facts

    def outdate(self, key: Hashable) -> None:
        self._first_outdated = min(self._first_outdated, self._relied_on.get(key, 0))

    def forget_rigid_types(self, but: Hashable) -> None:
        """A dtype or an iterator does not widen, so one that rests on an outdated type must go."""
        for key, kind in list(self._types.items()):
            if key != but and any(
                x.kind in ("array", "generator", "keyed", "mixed") for x in nested(kind)
            ):
                del self._types[key]

    def items_of(self, kind: Mutable) -> Any:
        """What a list or an instance holds, by all that is known so far."""
        return join_all([kind.item, *map(self.type_at, kind.sites)])

    def current(self, kind: Type, depth: int = 0) -> Type:
        """The type of some data, given what the rules do with the lists and instances in them."""
        depth = depth_within(kind, depth)
        if isinstance(kind, Numeric) and kind.bits > self.bits:
            self.bits = kind.bits
            self.outdate("bits")
        if isinstance(kind, ObjectRef):
            self.note(("instances", kind.cls))
        if isinstance(kind, Mutable):
            return attrs.evolve(kind, item=self.current(self.items_of(kind), depth))
        if isinstance(kind, Fixed):
            return attrs.evolve(kind, items=tuple(self.current(x, depth) for x in kind.items))
        if isinstance(kind, Maybe | Tuple):
            return attrs.evolve(kind, item=self.current(kind.item, depth))
        return kind
