"""The state of one tracing, and the paths through a function that has conditions on x.

Python's `if` wants a plain True or False. Where the bounds allow both, the function is called
again for the other answer, and the two results are joined by a choice.
"""

import functools
import math
import threading
import time
from collections.abc import Callable, Set
from enum import Enum, auto
from typing import Any, NoReturn, TypeVar

import attrs
import numpy as np

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.enclosures.ranges import Ranges
from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.interval import ENTIRE
from lipschitz_simplex._expression.operations import RECORDS
from lipschitz_simplex._tracing.paths.failures import Failures
from lipschitz_simplex._tracing.points import probing_points, rounded, scattered_points
from lipschitz_simplex._tracing.refusal import (
    NeedsNumber,
    NoArrayForm,
    OutOfTime,
    TooManyPaths,
    Untraceable,
    explain,
)

Outcome = TypeVar("Outcome")

MOST_PATHS = 1024
_MOST_RUNS = 100 * MOST_PATHS  # of the function and of all the helpers that are explored apart
_FEW_VALUES = 64
_SAMPLES = 600
_MOST_BOXES = 64  # whose enclosures are kept
_NODES_PER_LOOK = 4096  # at the clock
_DEPEND_ON_X_ONLY = "Let it depend on x and args only: not on random numbers or on earlier calls."


class Fallback(Enum):
    """What to do differently when a tracing fails. They are tried in this order."""

    REBIND_OBJECTS = auto()  # follow attributes and containers, to rebind the functions there
    NO_ROWS = auto()  # record long arrays one number at a time
    KEEP_TYPES = auto()  # take a path for each type that `max` or a helper may return
    DECIDE_ARRAYS = auto()  # make each comparison a plain True or False, so that it can index
    WIDEN_ARRAYS = auto()  # copy every array of floats into one that can store symbols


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


class PointValues(dict[int, Any]):
    """The value of each node at one point, in floating point. It is computed when looked up."""

    def __init__(self, graph: Graph, x: Floats) -> None:
        super().__init__(enumerate(x))
        self._graph, self._x = graph, x

    def first(self, node: int) -> Any:
        """For a node with a number in each row, that of the first."""
        return self[node][0] if self._graph.rows[node] else self[node]

    @functools.cached_property
    def ranges(self) -> Ranges:
        return Ranges(self._graph, self._x, self._x)

    def __missing__(self, result: int) -> Any:
        graph = self._graph
        for node in graph.behind([result], self):
            op, left, right = graph.nodes[node]
            if left == node:
                self[node] = (
                    graph.columns[node] if op is Op.DATA else np.float64(graph.constants[node])
                )
            elif op is Op.SUM:
                self[node] = self[left].sum()
            else:
                self[node] = RECORDS[op].evaluate(self[left], self[right])
        return self.get(result)


class _Region:
    """What is known of the nodes within the bounds of a path."""

    def __init__(self, graph: Graph, lower: Floats, upper: Floats, integral: Flags) -> None:
        self._graph, self._domain, self._integral = graph, Domain(lower, upper), integral
        self.ranges = Ranges(graph, lower, upper)
        self.failures = Failures(graph, self.ranges, integral)

    @functools.cached_property
    def values(self) -> list[PointValues]:
        points = rounded(scattered_points(self._domain), self._domain, self._integral)
        return [PointValues(self._graph, x) for x in points]


class Recorder:
    """What the symbols of one tracing share."""

    def __init__(
        self,
        graph: Graph,
        domain: Domain,
        integral: Flags,
        fallbacks: Set[Fallback],
        deadline: float,
    ) -> None:
        lower, upper = domain.lower, domain.upper
        self.graph, self.path, self._integral = graph, Path(lower, upper), integral
        self._domain = domain
        self.answers: list[tuple[int, bool, bool]] = []  # what this step was told of conditions
        self.mixed: set[int] = set()  # nodes that are Python's numbers for some x, and NumPy's else
        self.fallbacks = fallbacks  # those in force
        self.could_help: set[Fallback] = set()
        self.refusal: BaseException | None = None  # the first, in case the function catches it
        self.catching = False  # whether to raise the errors that floating point would raise
        self.has_fixed_variables = bool((lower == upper).any())
        self.next_look = len(graph.nodes) + _NODES_PER_LOOK
        self._deadline, self._runs, self._is_closed = deadline, 0, False
        self._thread = threading.get_ident()
        self._regions: dict[bytes, _Region] = {}

    def refuse(self, refusal: BaseException) -> NoReturn:
        if self._is_closed:
            kept = Untraceable("a value that it kept from its tracing", _DEPEND_ON_X_ONLY)
            raise explain(kept, "a function")
        self.refusal = self.refusal or refusal
        raise refusal

    def inside(self) -> Floats:
        """A point of the domain."""
        return rounded(scattered_points(self._domain)[0], self._domain, self._integral)

    def close(self) -> None:
        """A symbol that the function has kept out of our reach must now take no more paths."""
        self._deadline = math.inf
        self._is_closed, self.catching = True, False
        self._regions.clear()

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
        return self._region().ranges

    @property
    def failures(self) -> Failures:
        return self._region().failures

    def values(self, k: int = 0) -> PointValues:
        """The value of each node at the k-th of a few points within the bounds of this path."""
        return self._region().values[k]

    def sampled(self, node: int) -> Any:
        """The values of a node at many points on this path. One with rows gives only NaN."""
        graph, path = self.graph, self.path
        if graph.columns.keys() & graph.behind([node], ()):
            return math.nan
        domain = Domain(path.lower, path.upper)
        values = PointValues(
            graph, rounded(probing_points(domain, _SAMPLES), domain, self._integral).T
        )
        with np.errstate(all="ignore"):
            on_path = [
                (values[condition] != 0) == truth
                for condition, truth in path.known.items()
                if not graph.rows[condition]
            ]
            return np.where(functools.reduce(np.logical_and, on_path, True), values[node], math.nan)

    def has_few_values(self, result: int) -> bool:
        """Whether integer variables make a node one of a few whole numbers."""
        graph, ends = self.graph, self.ranges[result] if self._integral.any() else ENTIRE
        return ends.imag - ends.real <= _FEW_VALUES and all(
            self._integral[node]
            if node < graph.dimension
            else graph.is_whole(node) or RECORDS[graph.nodes[node][0]].keeps_whole
            for node in graph.behind([result], ())
        )

    def require_one_type(self, nodes: list[int]) -> None:
        """For a step that treats Python's numbers and NumPy's differently."""
        if self.mixed and not self.mixed.isdisjoint(self.graph.needed_for(*nodes)):
            self.could_help.add(Fallback.KEEP_TYPES)
            self.refuse(NeedsNumber("a number whose type depends on x, where that type matters"))

    def truth(self, condition: int) -> bool | None:
        """The value of a condition throughout this path; None if it may be either."""
        truth = self._known(condition)
        if truth is not None and self.path.known:
            self.answers.append((condition, truth, False))
        return truth

    def decide(self, condition: int) -> bool:
        """The answer to an `if` on this path. At a new open condition, False comes first."""
        truth = self._known(condition)
        if truth is None and not self._is_closed:
            truth = self._take_turn(condition)
        self.answers.append((condition, bool(truth), True))
        return bool(truth)

    def _region(self) -> _Region:
        lower, upper = self.path.lower, self.path.upper
        key = lower.tobytes() + upper.tobytes()
        if key not in self._regions:
            if len(self._regions) > _MOST_BOXES:
                self._regions.popitem()
            self._regions[key] = _Region(self.graph, lower, upper, self._integral)
        return self._regions[key]

    def _known(self, condition: int) -> bool | None:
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

    def _take_turn(self, condition: int) -> bool:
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
        self.refuse(
            Untraceable("conditions that change from one call to the next", _DEPEND_ON_X_ONLY)
        )
