"""Record a Python function as a graph, and check that the graph computes the same."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain import Constraint, Domain, FeasibleSet
from lipschitz_simplex._errors import ObjectiveError, TraceError
from lipschitz_simplex._expression.graph.domains import may_touch
from lipschitz_simplex._expression.graph.guarding import guard_branches
from lipschitz_simplex._expression.graph.limits import fill_in_limits
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.intervals.expression import Expression
from lipschitz_simplex._expression.intervals.ranges import Ranges
from lipschitz_simplex._jit import until
from lipschitz_simplex._request.objective import Objective, require_finite
from lipschitz_simplex._tracing.attempt import Function, TracingAttempt
from lipschitz_simplex._tracing.checking import PointCheck, check, compare
from lipschitz_simplex._tracing.paths.faults import MutedWarnings
from lipschitz_simplex._tracing.paths.inspection import has_tests
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.paths.watching import Watcher
from lipschitz_simplex._tracing.points import scattered_points
from lipschitz_simplex._tracing.refusal import (
    NeedsNumber,
    NoArrayForm,
    OutOfTime,
    TooManyPaths,
    Untraceable,
    explain,
)

__all__ = ["check", "record_constraint", "record_cost", "scattered_points", "trace"]

_FEWEST_CALLS = 4  # three on numbers, and one on symbols
_MORE_GENERAL = {Fallback.REBIND_OBJECTS, Fallback.NO_ROWS}  # these never cause an error
_SLOW_CALL = 0.05  # seconds; only such a function is not even traced once time is up


def trace(
    objective: Objective,
    domain: Domain,
    *,
    rows: bool = False,
    maxfun: int | None = None,
    deadline: float = math.inf,
) -> Expression:
    """The objective as an expression. With `rows`, long arrays become DATA and SUM nodes.

    It is called on numbers first, for its own errors to show. Of `maxfun`, at least one call is
    left. If `deadline`, a value of `time.perf_counter`, passes in long work, OutOfTime is raised.
    """
    limit = math.inf if maxfun is None else maxfun
    if limit <= _FEWEST_CALLS:
        raise bb.OptionError(
            f"maxfun={maxfun} is too low: setting up takes {_FEWEST_CALLS + 1} calls"
        )
    points = scattered_points(domain)
    codes: set[CodeType] = set()
    with MutedWarnings() as muted:
        values = _first_values(objective, points, deadline, codes)
    is_straight = not any(map(has_tests, codes))
    function = Function(
        objective.func, objective.args, objective.vectorized, "the objective", limit, is_straight
    )
    fallbacks = set() if rows else {Fallback.NO_ROWS}
    try:
        graph, (result,) = _record(
            function, None, len(points), domain, points[0], fallbacks, deadline
        )
    except TraceError:
        _require_numbers(values, points)
        raise
    expression = Expression.of(graph, result, objective.sense)
    comparison = PointCheck.of(expression, objective.sense)
    if not (muted.count and graph.catches):  # or it might have caught the warning
        _require_numbers(values, points)
        with until(deadline, lambda: OutOfTime(graph.calls)):
            for x, value in zip(points, values, strict=True):
                comparison.require(x, [value])

    def at(x: Floats) -> Any:
        return objective.func(function.shaped(x), *objective.args)

    limit = min(limit, 10 * (limit - graph.calls - 1))
    graph.calls += comparison.probe(at, domain, limit, deadline)
    return expression


def record_values(
    graph: Graph,
    func: Callable[..., Any],
    args: tuple[Any, ...],
    lower: Floats,
    upper: Floats,
    *,
    columns: bool = False,
    name: str = "the objective",
    deadline: float = math.inf,
) -> list[int]:
    """Add to a graph the numbers that `func(x, *args)` returns, in a box that may have no ends.

    `checking.compare` holds the nodes against the function.
    """
    function, box = Function(func, args, columns, name), Domain(lower, upper)
    return _record(
        function, graph, graph.calls, box, scattered_points(box)[0], {Fallback.NO_ROWS}, deadline
    )[1]


def _first_values(
    objective: Objective, points: Floats, deadline: float, codes: set[CodeType]
) -> list[float]:
    """The last call also collects the user's code that it runs."""
    values: list[float] = []
    watcher = Watcher(lambda frame: codes.add(frame.f_code))
    for x in points:
        start = time.perf_counter()
        try:
            with watcher if len(values) == len(points) - 1 else contextlib.nullcontext():
                values.append(objective.unchecked_values(x[np.newaxis]).item())
        except (OverflowError, FloatingPointError):
            values.append(math.inf)
        if time.perf_counter() > max(deadline, start + _SLOW_CALL):
            raise OutOfTime(len(values))
    return values


def _require_numbers(values: list[float], points: Floats) -> None:
    """Infinity is only a bad value. NaN at such an ordinary point fills a part of the domain."""
    if any(map(math.isnan, values)):
        require_finite(np.where(np.isnan(values), np.nan, 0.0), points)


def _record(
    function: Function,
    shared: Graph | None,
    calls: int,
    domain: Domain,
    inside: Floats,
    fallbacks: set[Fallback],
    deadline: float,
) -> tuple[Graph, list[int]]:
    """Try the quickest way of tracing, and then each fallback that could help.

    If all fail, the error is that of the attempt that got furthest.
    """
    refusal, furthest = None, 0
    while True:
        graph = shared or Graph(len(domain.lower))
        graph.calls, start = calls, len(graph.nodes)
        recorder = Recorder(graph, domain.lower, domain.upper, fallbacks, deadline)
        try:
            results = TracingAttempt(function, recorder, inside).record()
            return graph, _finished(graph, results, domain)
        except bb.OptionError:
            raise
        except Exception as error:
            progress = len(graph.nodes) - start
            is_further = progress > furthest and not isinstance(error, TooManyPaths)
            if refusal is None or is_further or fallbacks <= _MORE_GENERAL:
                refusal, furthest = explain(error, function.name), progress
            remedies = _remedies(error, recorder)
        if not remedies:
            raise refusal
        calls, fallbacks = graph.calls, fallbacks | {remedies[0]}


def _remedies(error: Exception, recorder: Recorder) -> list[Fallback]:
    if isinstance(error, TooManyPaths):
        return []
    if isinstance(error, NoArrayForm):
        kinds = [Fallback.NO_ROWS]
    elif isinstance(error, NeedsNumber):
        kinds = [kind for kind in Fallback if kind is not Fallback.NO_ROWS]
        recorder.could_help.add(Fallback.WIDEN_ARRAYS)
    else:
        kinds = [Fallback.REBIND_OBJECTS] if isinstance(error, Untraceable) else list(Fallback)
    return [kind for kind in kinds if kind in recorder.could_help - recorder.fallbacks]


def _finished(graph: Graph, results: list[int], domain: Domain) -> list[int]:
    """Rewrite the steps that may be undefined where the function itself is not."""
    if not (results and (graph.origins or graph.conditions)):
        return results
    ranges = Ranges(graph, domain.lower, domain.upper)
    ranges.include(results)
    if not any(may_touch(graph.nodes[node][0], ranges[graph.nodes[node][1]]) for node in ranges):
        return results
    results = fill_in_limits(graph, results, ranges)
    ranges.include(results)
    return guard_branches(graph, results, ranges) if graph.conditions else results


_REACH = 10.0  # how far the comparison looks along an open side


def record_cost(
    graph: Graph, objective: Objective, feasible: FeasibleSet, maxfun: int | None, deadline: float
) -> tuple[int, int]:
    """The node of the cost, and how often the objective was called. The graph must be new."""
    box = feasible.lower, feasible.upper
    with _own_errors_first(objective.value_or_nan, *box):
        nodes = record_values(
            graph,
            objective.func,
            objective.args,
            *box,
            columns=objective.vectorized,
            deadline=deadline,
        )
    if len(nodes) != 1:
        raise ObjectiveError(f"the objective must return one real number, not {len(nodes)}")

    def value(x: Floats) -> Floats:
        if feasible.keep_feasible and feasible.violation(x) > 0:
            raise ValueError("there is nothing to compare outside the constraints")
        return objective.unchecked_values(x[np.newaxis])

    calls = graph.calls
    calls += compare(graph, nodes, value, *_finite(*box), maxfun=maxfun, deadline=deadline)
    return nodes[0] if objective.sense == "min" else graph.apply(
        Op.NEGATE, nodes[0], nodes[0]
    ), calls


def record_constraint(
    graph: Graph,
    constraint: Constraint,
    lower: Floats,
    upper: Floats,
    deadline: float = math.inf,
    integral: Flags | None = None,
) -> list[int]:
    """The nodes of a constraint's values."""
    name = constraint.name
    with _own_errors_first(constraint.values, lower, upper):
        nodes = record_values(
            graph, constraint.func, constraint.args, lower, upper, name=name, deadline=deadline
        )
    if nodes:
        compare(
            graph, nodes, constraint.values, *_finite(lower, upper), name=name, deadline=deadline
        )
    return nodes


@contextlib.contextmanager
def _own_errors_first(
    function: Callable[[Floats], object], lower: Floats, upper: Floats
) -> Iterator[None]:
    """If tracing fails, call the function on numbers: a mistake in it then shows as its own."""
    try:
        yield
    except (TraceError, ObjectiveError) as refusal:
        failure = refusal
    else:
        return
    with np.errstate(all="ignore"):
        function(scattered_points(Domain(*_finite(lower, upper)))[0])
    raise failure


def _finite(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    centre = np.clip(0.0, lower, upper)
    return (
        np.where(np.isinf(lower), centre - _REACH, lower),
        np.where(np.isinf(upper), centre + _REACH, upper),
    )
