"""The state of one tracing, and the paths through a function that has conditions on x.

Python's `if` wants a plain True or False. Where the bounds allow both, the function is called
again for the other answer, and the two results are joined by a choice.
"""

import math
import threading
import time
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NoReturn, TypeVar

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.intervals.ranges import Ranges
from lipschitz_simplex._tracing.refusal import (
    NoArrayForm,
    OutOfTime,
    TooManyPaths,
    Untraceable,
)

Outcome = TypeVar("Outcome")

MOST_PATHS = 1024
_MOST_RUNS = 100 * MOST_PATHS  # of the function and of all the helpers that are explored apart
_MOST_BOXES = 64  # whose enclosures are kept
_NODES_PER_LOOK = 4096  # at the clock


class Fallback(Enum):
    """What to do differently when a tracing fails. They are tried in this order."""

    REBIND_OBJECTS = auto()  # follow attributes and containers, to rebind the functions there
    NO_ROWS = auto()  # record long arrays one number at a time
    DECIDE_ARRAYS = auto()  # make each comparison a plain True or False, so that it can index
    WIDEN_ARRAYS = auto()  # copy every array of floats into one that can store symbols
    PLAIN_PANDAS = auto()  # let pandas hold symbols as ordinary objects


@attrs.define
class Path:
    """One way through a function, and what it has told about x so far."""

    lower: Floats
    upper: Floats
    known: dict[int, bool] = attrs.Factory(dict)
    turns: list[tuple[int, bool]] = attrs.Factory(list)  # the open conditions, and the answers
    passed: int = 0  # how many of those turns this run has come to
    earlier: int = 0  # how many paths were followed before this one
    by_row: bool = False  # whether the function works on each row of the data by itself


class Recorder:
    """What the symbols of one tracing share."""

    def __init__(
        self, graph: Graph, lower: Floats, upper: Floats, fallbacks: set[Fallback], deadline: float
    ) -> None:
        self.graph, self.path = graph, Path(lower, upper)
        self.fallbacks = fallbacks  # those in force
        self.could_help: set[Fallback] = set()
        self.refusal: BaseException | None = None  # the first, in case the function catches it
        self.catching = False  # whether to raise the errors that floating point would raise
        self.has_fixed_variables = bool((lower == upper).any())
        self.next_look = len(graph.nodes) + _NODES_PER_LOOK
        self._deadline, self._runs, self._is_closed = deadline, 0, False
        self._thread = threading.get_ident()
        self._ranges: dict[bytes, Ranges] = {}

    def refuse(self, refusal: BaseException) -> NoReturn:
        self.refusal = self.refusal or refusal
        raise refusal

    def close(self, x: Floats) -> None:
        """A symbol that the function has kept, as its best value so far, now compares as at x."""
        self.path, self._deadline = Path(x, x), math.inf
        self._is_closed, self.catching = True, False

    def look_at_clock(self) -> None:
        self.next_look = len(self.graph.nodes) + _NODES_PER_LOOK
        if time.perf_counter() > self._deadline:
            self.refuse(OutOfTime(self.graph.calls))

    def quietly(self, rule: Callable[..., Any], *args: Any, **options: Any) -> Any:
        """Apply a rule whose inner steps are not the user's, and so raise no errors of floats."""
        catching, self.catching = self.catching, False
        try:
            return rule(*args, **options)
        finally:
            self.catching = catching

    @property
    def ranges(self) -> Ranges:
        """The enclosure of each node on this path."""
        lower, upper = self.path.lower, self.path.upper
        key = lower.tobytes() + upper.tobytes()
        if key not in self._ranges:
            if len(self._ranges) > _MOST_BOXES:
                self._ranges.popitem()
            self._ranges[key] = Ranges(self.graph, lower, upper)
        return self._ranges[key]

    def truth(self, condition: int) -> bool | None:
        """The value of a condition throughout this path; None if it may be either."""
        graph, path = self.graph, self.path
        if condition in graph.constants:
            return bool(graph.constants[condition])
        if condition in path.known:
            return path.known[condition]
        if (original := choices.negated(graph, condition)) in path.known:
            return not path.known[original or 0]
        ranges = self.ranges
        is_sure = ranges[condition] in (0j, 1 + 1j) and not ranges.may_be_nan(condition)
        return bool(ranges[condition]) if is_sure else None

    def decide(self, condition: int) -> bool:
        """The answer to an `if` on this path. At a new open condition, False comes first."""
        if (truth := self.truth(condition)) is not None or self._is_closed:
            return bool(truth)
        path = self.path
        if threading.get_ident() != self._thread:
            self.refuse(Untraceable("a condition on x in another thread", "Use a plain loop."))
        if self.graph.rows[condition] and not path.by_row:
            self.refuse(NoArrayForm("an `if` on each row of a long array"))
        if path.passed == len(path.turns):
            self._require_few(path.earlier + len(path.turns) + 2 - sum(t for _, t in path.turns))
            path.turns.append((condition, False))
        expected, truth = path.turns[path.passed]
        if expected != condition:
            self._refuse_as_changing()
        path.passed += 1
        for part, holds in choices.implied(self.graph, condition, truth, path.known):
            path.known[part] = holds
            self._narrow(part, holds)
        return truth

    def whole_number(self, node: int) -> int:
        """The value of an integer node on this path, found by bisection."""
        graph, ends = self.graph, self.ranges[node]
        self._require_few(ends.imag - ends.real)
        low, high = math.ceil(ends.real), math.floor(ends.imag)
        while low < high:
            middle = (low + high) // 2
            is_low = self.decide(choices.less(graph, node, graph.constant(middle + 0.5)))
            low, high = (low, middle) if is_low else (middle + 1, high)
        value = graph.constant(float(low))
        for small, large in (node, value), (value, node):
            self.path.known[choices.less(graph, small, large)] = False
        self.path.known[choices.equal(graph, node, value)] = True
        return low

    def explore(
        self,
        run: Callable[[], Outcome],
        join: Callable[[int, Outcome, Outcome], Outcome],
        by_row: bool = False,
    ) -> Outcome:
        """Call `run` once for each path, and `join(condition, if_true, if_false)` the outcomes."""
        outer, paths = self.path, 0
        turns: list[tuple[int, bool]] = []
        if_false: list[Outcome] = []  # for each turn that is now answered True
        try:
            while True:
                known = dict(outer.known)
                self.path = Path(outer.lower, outer.upper, known, turns, 0, paths, by_row)
                outcome, paths, self._runs = run(), paths + 1, self._runs + 1
                if self.path.passed < len(turns):
                    self._refuse_as_changing()
                self.path = outer
                while turns and turns[-1][1]:
                    outcome = join(turns.pop()[0], outcome, if_false.pop())
                if not turns:
                    return outcome
                self._require_few(self._runs * MOST_PATHS / _MOST_RUNS if paths > 2 else 0)
                if self._runs > 16:
                    self.look_at_clock()
                turns[-1] = turns[-1][0], True
                if_false.append(outcome)
        finally:
            self.path = outer

    def _narrow(self, condition: int, holds: bool) -> None:
        """Shrink the path's box by a comparison of a variable with a constant."""
        graph, path = self.graph, self.path
        op, left, right = graph.nodes[condition]
        if op is not Op.LESS:
            return
        small, large = (left, right) if holds else (right, left)
        if small < graph.dimension and (limit := graph.constants.get(large)) is not None:
            limit = math.nextafter(limit, -math.inf) if holds else limit
            path.upper = path.upper.copy()
            path.upper[small] = np.clip(limit, path.lower[small], path.upper[small])
        if large < graph.dimension and (limit := graph.constants.get(small)) is not None:
            limit = math.nextafter(limit, math.inf) if holds else limit
            path.lower = path.lower.copy()
            path.lower[large] = np.clip(limit, path.lower[large], path.upper[large])

    def _require_few(self, paths: float) -> None:
        if not paths <= MOST_PATHS:
            self.refuse(
                TooManyPaths(
                    f"conditions on x that give more than {MOST_PATHS} paths",
                    "Write an `if` inside a loop with np.where, and give a loop a fixed length.",
                )
            )

    def _refuse_as_changing(self) -> NoReturn:
        remedy = "Let it depend on x and args only: not on random numbers or on earlier calls."
        self.refuse(Untraceable("conditions that change from one call to the next", remedy))
