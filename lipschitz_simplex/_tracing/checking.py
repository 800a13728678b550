"""Compare a tracing with the function itself, at many points.

The number of points follows from the graph, not from the clock, so all ranks count the same calls.
The clock only cuts the comparison short for a function that is slow for other reasons.
"""

import math
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain import Constraint, Domain
from lipschitz_simplex._errors import TraceError, format_point
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.enclosures.sweeps import enclose
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.graph.tape import shared_tape
from lipschitz_simplex._expression.interval import Interval, intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._expression.sums import enclosure
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.paths.faults import MutedWarnings
from lipschitz_simplex._tracing.points import probing_points, rounded, scattered_points

_FEWEST_POINTS, _PLAIN_POINTS, _MOST_POINTS = 6, 9, 600
_SECONDS_PLANNED, _SECONDS_AT_MOST = 0.03, 0.5
_SECONDS_PER_CALL, _SECONDS_PER_NODE, _SECONDS_PER_ROW = 2e-5, 3e-7, 2e-8
_SHARE_OF_MAXFUN = 10
_ULP = 2.0**-52
_MODEST = 1e30  # below this, nothing overflows in any precision

Enclose = Callable[[Floats, Floats], tuple[list[Interval], Regularity]]


class PointCheck(NamedTuple):
    """The enclosures of a function's results, to be held against its own values."""

    graph: Graph
    enclose: Enclose
    size: float  # the seconds that one point may take
    name: str = "the objective"

    @staticmethod
    def of(expression: Expression, sense: str) -> "PointCheck":
        graph, of_cost = expression.graph, enclosure(expression)

        def of_value(lower: Floats, upper: Floats) -> tuple[list[Interval], Regularity]:
            cost, regularity = of_cost(lower, upper)
            return [cost if sense == "min" else complex(-cost.imag, -cost.real)], regularity

        return PointCheck(graph, of_value, _seconds(graph, expression.positions))

    @staticmethod
    def of_nodes(graph: Graph, nodes: Sequence[int], name: str) -> "PointCheck":
        tape, positions, slots = shared_tape(graph, nodes)

        def of_values(lower: Floats, upper: Floats) -> tuple[list[Interval], Regularity]:
            regularity = enclose(tape, intervals(lower, upper))
            return tape["value"][slots].tolist(), regularity

        return PointCheck(graph, of_values, _seconds(graph, positions), name)

    def require(self, x: Floats, values: Sequence[float]) -> None:
        """Refuse the tracing unless it gives these values at x, as the function did."""
        enclosures, regularity = self.enclose(x, x)
        if len(values) != len(enclosures):
            raise self._mismatch(x, f"{len(values)} numbers", len(enclosures))
        if regularity == Regularity.UNDEFINED and all(map(math.isfinite, values)):
            raise TraceError(
                f"cannot derive bounds: at x = {format_point(x)} {self.name} returned a number, "
                "though one of its steps is undefined there, such as a root, logarithm or power "
                "of a negative number. Avoid that step with an `if`, or narrow the bounds."
            )
        for k, (value, found) in enumerate(zip(values, enclosures, strict=True)):
            if found.real <= value <= found.imag or regularity >= Regularity.SINGULAR:
                continue
            if not math.isfinite(value):
                if regularity == Regularity.SMOOTH and self._is_modest(x, found):
                    raise self._mismatch(x, value, found.imag)
            elif not self._is_rounding(x, k, value, found):
                raise self._mismatch(x, value, found.imag)

    def probe(
        self,
        function: Callable[[Floats], Any],
        domain: Domain,
        maxfun: float,
        deadline: float,
        integral: Flags | None = None,
    ) -> int:
        """Compare at corners, near the boundary and inside. Returns the calls to count for it."""
        most = _PLAIN_POINTS if self.graph.is_plain else _MOST_POINTS
        count = min(max(int(_SECONDS_PLANNED / self.size), _FEWEST_POINTS), most)
        count = int(min(count, maxfun / _SHARE_OF_MAXFUN))
        if count:
            points = probing_points(domain, count)
            points = points if integral is None else rounded(points, domain, integral)
            if self.graph.catches:  # a warning may be an error that it catches
                self._compare(function, points, deadline)
            else:
                with MutedWarnings():
                    self._compare(function, points, deadline)
        return count

    def _compare(
        self, function: Callable[[Floats], Any], points: Iterable[Floats], deadline: float
    ) -> None:
        spent = 0.0
        for x in points:
            start = time.perf_counter()
            if spent > _SECONDS_AT_MOST or start > deadline:
                return
            try:
                values = np.asarray(function(x.copy()), dtype=np.float64).ravel().tolist()
            except Exception:  # no value there, so none that could beat the bound
                continue
            finally:
                spent += time.perf_counter() - start
            self.require(x, values)

    def _is_rounding(self, x: Floats, k: int, value: float, found: Interval) -> bool:
        """Allow for sums in another order, for other methods and for a lower precision."""
        roundoff = self.graph.roundoff
        slack = 16 * (found.imag - found.real) * roundoff / _ULP + max(1e-12, roundoff) * abs(value)
        shift = 4 * roundoff * abs(x) + sys.float_info.min
        near = self.enclose(x - shift, x + shift)[0][k]
        return near.real - slack <= value <= near.imag + slack

    def _is_modest(self, x: Floats, found: Interval) -> bool:
        """Whether a NaN or an infinity cannot be put down to an overflow or underflow."""
        largest = max(-found.real, found.imag, *abs(x))
        is_sharp = found.imag - found.real <= 1e-9 * largest
        return largest < _MODEST and is_sharp and self.graph.roundoff == _ULP

    def _mismatch(self, x: Floats, returned: object, traced: object) -> TraceError:
        return TraceError(
            f"cannot derive bounds: at x = {format_point(x)} {self.name} returned {returned}, but "
            f"the operations traced from it give {traced}. So it does something there that tracing "
            "cannot see: it may draw random numbers, or remember earlier calls. "
            'Remove that, or give lipschitz="estimate", which only calls the function but '
            "proves nothing."
        )


class IndependenceCheck:
    """Notices a constraint that reads what the objective, or another constraint, has left behind.

    Its value at one point must be the same, wherever the others were called before it.
    """

    def __init__(self, constraints: Sequence[Constraint], domain: Domain, integral: Flags) -> None:
        self._constraints = constraints
        self._point = rounded(scattered_points(domain)[0], domain, integral)
        self._seen: list[list[Floats]] = []

    def after_objective(self, x: Floats) -> None:
        if len(self._seen) < _FEWEST_POINTS:
            for constraint in self._constraints[:-1]:
                self._values(constraint, x)
            self._seen.append([self._values(each, self._point) for each in self._constraints[::-1]])

    def require(self) -> None:
        for constraint, *values in zip(self._constraints[::-1], *self._seen, strict=True):
            if not all(_are_alike(values[0], other) for other in values[1:]):
                raise TraceError(
                    f"cannot derive bounds: {constraint.name} gives different values at x = "
                    f"{format_point(self._point)} from one call to the next. It may read what the "
                    "objective or another constraint has stored, or draw random numbers. Let it "
                    "compute all that it needs from x and args."
                )

    @staticmethod
    def _values(constraint: Constraint, x: Floats) -> Floats:
        try:
            return constraint.values(x.copy())
        except Exception:
            return np.full(1, math.nan)


def _are_alike(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and (
        first.tobytes() == second.tobytes()
        or np.allclose(first, second, 1e-9, 1e-12, equal_nan=True)
    )


def check(expression: Expression, objective: Objective, x: Floats, value: float) -> None:
    """Refuse the expression unless it gives `value` at x, as the function did."""
    PointCheck.of(expression, objective.sense).require(x, [value])


def _seconds(graph: Graph, positions: list[int]) -> float:
    rows = sum(graph.rows[position] for position in positions) if graph.columns else 0
    return _SECONDS_PER_CALL + _SECONDS_PER_NODE * len(positions) + _SECONDS_PER_ROW * rows
