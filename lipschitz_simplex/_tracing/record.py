"""Record a Python function as a graph, and check that the graph computes the same."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Set
from types import CodeType
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain import Constraint, Domain, FeasibleSet
from lipschitz_simplex._errors import ObjectiveError, TraceError
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.rewriting.guarding import defined_where_taken
from lipschitz_simplex._jit import until
from lipschitz_simplex._request.objective import Objective, require_finite
from lipschitz_simplex._tracing.attempt import Function, TracingAttempt
from lipschitz_simplex._tracing.checking import IndependenceCheck, PointCheck
from lipschitz_simplex._tracing.paths.faults import MutedWarnings
from lipschitz_simplex._tracing.paths.inspection import has_tests
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.paths.watching import Watcher
from lipschitz_simplex._tracing.points import scattered_points
from lipschitz_simplex._tracing.refusal import (
    Disagreement,
    NeedsNumber,
    NoArrayForm,
    OutOfTime,
    TooManyPaths,
    Untraceable,
    explain,
)

_FEWEST_CALLS = 4  # three on numbers, and one on symbols
_MORE_GENERAL = {Fallback.REBIND_OBJECTS, Fallback.NO_ROWS}  # these never cause an error
_SLOW_CALL = 0.05  # seconds; only such a function is not even traced once time is up
_REACH = 10.0  # how far the comparison looks along an open side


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
        objective.func,
        objective.args,
        objective.vectorized,
        "the objective",
        objective.sense,
        limit,
        is_straight,
    )
    fallbacks = set() if rows else {Fallback.NO_ROWS}
    try:
        graph, (result,) = record(
            function, domain, calls=len(points), fallbacks=fallbacks, deadline=deadline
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


def record_cost(
    graph: Graph, objective: Objective, feasible: FeasibleSet, maxfun: int | None, deadline: float
) -> tuple[int, int]:
    """The node of the cost, and how often the objective was called. The graph must be new."""
    box, integral = Domain(feasible.lower, feasible.upper), feasible.integral
    function = Function(
        objective.func, objective.args, objective.vectorized, "the objective", objective.sense
    )
    with _own_errors_first(objective.value_or_nan, box):
        _, nodes = record(function, box, graph, integral=integral, deadline=deadline)
    if len(nodes) != 1:
        raise ObjectiveError(f"the objective must return one real number, not {len(nodes)}")
    independence = IndependenceCheck(feasible.functions, _finite(box), integral)

    def value(x: Floats) -> Floats:
        if feasible.keep_feasible and feasible.violation(x) > 0:
            raise ValueError("there is nothing to compare outside the constraints")
        found = objective.unchecked_values(x[np.newaxis])
        independence.after_objective(x)
        return found

    calls, check = graph.calls, PointCheck.of_nodes(graph, nodes, function.name)
    calls += check.probe(value, _finite(box), maxfun or math.inf, deadline, integral)
    independence.require()
    cost = nodes[0] if objective.sense == "min" else graph.apply(Op.NEGATE, nodes[0], nodes[0])
    return cost, calls


def record_constraint(
    graph: Graph,
    constraint: Constraint,
    lower: Floats,
    upper: Floats,
    deadline: float = math.inf,
    integral: Flags | None = None,
) -> list[int]:
    """The nodes of a constraint's values."""
    function, box = (
        Function(constraint.func, constraint.args, False, constraint.name),
        Domain(lower, upper),
    )
    with _own_errors_first(constraint.values, box):
        _, nodes = record(function, box, graph, integral=integral, deadline=deadline)
    if nodes:
        check = PointCheck.of_nodes(graph, nodes, constraint.name)
        check.probe(constraint.values, _finite(box), math.inf, deadline, integral)
    return nodes


def record(
    function: Function,
    domain: Domain,
    shared: Graph | None = None,
    *,
    calls: int = 0,
    integral: Flags | None = None,
    fallbacks: Set[Fallback] = frozenset({Fallback.NO_ROWS}),
    deadline: float = math.inf,
) -> tuple[Graph, list[int]]:
    """The graph, and the nodes of the numbers that the function returns. Nothing is checked yet.

    It tries the quickest way of tracing, and then each fallback that could help. If all fail, the
    error is that of the attempt that got furthest. The box may have no ends.
    """
    refusal, furthest = None, 0
    integral = np.zeros(len(domain.lower), np.bool_) if integral is None else integral
    while True:
        graph = shared or Graph(len(domain.lower))
        graph.calls, start = max(graph.calls, calls), len(graph.nodes)
        recorder = Recorder(graph, domain, integral, fallbacks, deadline)
        try:
            results = TracingAttempt(function, recorder).record()
            if results and (graph.origins or graph.conditions):
                results = defined_where_taken(
                    graph, results, domain.lower, domain.upper, function.sense
                )
            return graph, results
        except (bb.OptionError, TraceError):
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


def _remedies(error: Exception, recorder: Recorder) -> list[Fallback]:
    if isinstance(error, TooManyPaths):
        return []
    if isinstance(error, NoArrayForm):
        kinds = [Fallback.NO_ROWS]
    elif isinstance(error, NeedsNumber):
        kinds = [kind for kind in Fallback if kind is not Fallback.NO_ROWS]
        recorder.could_help.add(Fallback.WIDEN_ARRAYS)
    else:
        is_final = isinstance(error, Untraceable) and not isinstance(error, Disagreement)
        kinds = [Fallback.REBIND_OBJECTS] if is_final else list(Fallback)
    return [kind for kind in kinds if kind in recorder.could_help - recorder.fallbacks]


@contextlib.contextmanager
def _own_errors_first(function: Callable[[Floats], object], box: Domain) -> Iterator[None]:
    """If tracing fails, call the function on numbers: a mistake in it then shows as its own."""
    try:
        yield
    except (TraceError, ObjectiveError) as refusal:
        failure = refusal
    else:
        return
    with np.errstate(all="ignore"):
        function(scattered_points(_finite(box))[0])
    raise failure


def _finite(box: Domain) -> Domain:
    centre = np.clip(0.0, box.lower, box.upper)
    lower = np.where(np.isinf(box.lower), centre - _REACH, box.lower)
    return Domain(lower, np.where(np.isinf(box.upper), centre + _REACH, box.upper))
