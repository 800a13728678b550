"""Running a subclass's hooks, one simplex at a time, and checking what they return."""

import math
import numbers
import operator
import reprlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain import are_inside, as_floats
from lipschitz_simplex._errors import DomainError, format_point
from lipschitz_simplex._simplicial import bounding
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.rounding import EPSILON
from lipschitz_simplex._simplicial.values import slopes
from lipschitz_simplex._simplicial.values.calls import chunks

Hook = Callable[..., Any]

_FLAT, _SMALL = 1e-12, 1e-3
_FLATTENING = (
    "choose_edge() has made simplices that are flat but not small, so the search may never end. "
    "Every long edge must be chosen sooner or later: for example, choose only among the edges that "
    "are nearly as long as the longest."
)


def override(problem: object, default: Hook) -> Hook | None:
    """The problem's own version of a hook, if it has one."""
    hook: Hook = getattr(problem, default.__name__)
    return None if getattr(hook, "__func__", None) is default else hook


def describe(vertices: Floats) -> str:
    """A simplex in short, such as "(0, 0) (1, 0) (1, 1)"."""
    return " ".join(f"({', '.join(f'{x:g}' for x in vertex)})" for vertex in vertices.tolist())


def simplices(triangulate: Hook, instance: Instance) -> Floats:
    """The hook's simplices, shaped (count, m, n)."""
    returned, n = triangulate(), instance.n
    if not np.iterable(returned):
        raise _bad_simplices(f"returned {reprlib.repr(returned)}", n)
    found = [_as_simplex(each, n) for each in returned]
    if not found:
        raise _bad_simplices("gave no simplex", n)
    if len(counts := {len(each) for each in found}) > 1:
        raise _bad_simplices(f"mixed simplices of {min(counts)} and {max(counts)} vertices", n)
    points = np.concatenate(found)
    for point in points[~are_inside(instance.feasible, points)]:
        raise bb.RuleError(
            f"triangulate() gave the vertex {format_point(point)}, which is outside the domain. To "
            "search a larger simplex, give ls.Simplex(vertices) in place of the bounds."
        )
    inside: Floats = np.clip(found, instance.domain.lower, instance.domain.upper)
    return inside


def _as_simplex(given: Any, n: int) -> Floats:
    try:
        vertices = as_floats(getattr(given, "vertices", given), "a simplex", "numbers")
    except DomainError:
        vertices = np.empty(0)
    if vertices.ndim != 2 or vertices.shape[1] != n or not 1 <= len(vertices) <= n + 1:
        raise _bad_simplices(f"gave {reprlib.repr(given)} for a simplex", n)
    return vertices


def _bad_simplices(fault: str, n: int) -> bb.RuleError:
    return bb.RuleError(
        f"triangulate() {fault}. It must yield, or return a list of, arrays of one shape: "
        f"({n + 1}, {n}) with a row for each vertex, or fewer rows if the domain is flat."
    )


def upper_bounds(
    upper_bound: Hook, tasks: Floats, instance: Instance, problem: bb.BatchProblem[Floats]
) -> Floats:
    """The hook's bounds, raised by each task's drift. The constants are checked as ever."""
    if bounding.upper_bounds(tasks, instance.n, instance.constants, "mu1")[1] > instance.noise:
        slopes.compare_vertices(tasks, instance)
    answers = _answers(upper_bound, tasks, instance.n, problem)
    bounds = np.array([_as_bound(*answer, instance.noise) for answer in answers])
    drifts = tasks[:, layout.DRIFT]
    is_exact = (drifts == 0) | np.isinf(bounds)
    return np.where(is_exact, bounds, np.nextafter(bounds + drifts, math.inf))


def _as_bound(returned: Any, vertices: Floats, values: Floats, noise: float) -> float:
    number = returned[()] if isinstance(returned, np.ndarray) else returned
    if not isinstance(number, numbers.Real) or isinstance(number, bool) or number != number:
        raise _bad_return("upper_bound", returned, vertices, "It must return one number.")
    bound, highest = float(number), max(values.tolist())
    if -math.inf < bound < highest - noise - 8 * EPSILON * abs(highest):
        advice = (
            f"That is no upper bound: a vertex has the value {highest}. The values and the bound "
            'are as for a maximum, even if the sense is "min". To prune a simplex, return -inf.'
        )
        raise _bad_return("upper_bound", bound, vertices, advice)
    return bound if bound == -math.inf else max(bound, highest)


def edges(
    choose_edge: Hook, tasks: Floats, instance: Instance, problem: bb.BatchProblem[Floats]
) -> Integers:
    """The two ends of the edge that the hook chooses in each task."""
    if _has_flat_simplex(tasks, instance):
        warnings.warn(_FLATTENING, bb.RuleWarning, stacklevel=1)
    answers = _answers(choose_edge, tasks, instance.n, problem)
    return np.array([_as_edge(edge, vertices) for edge, vertices, _ in answers], dtype=np.int64)


def _has_flat_simplex(tasks: Floats, instance: Instance) -> bool:
    """Whether any has lost its thickness but not its length, with the domain as a cube."""
    vertices, domain = layout.vertices_of(tasks, instance.n), instance.domain
    widths = np.where(domain.lower < domain.upper, domain.upper - domain.lower, 1.0)
    sizes = np.linalg.svd((vertices[:, 1:] - vertices[:, :1]) / widths, compute_uv=False)
    return bool(np.any((sizes[:, -1:] < _FLAT * sizes[:, :1]) & (sizes[:, :1] > _SMALL)))


def _as_edge(returned: Any, vertices: Floats) -> tuple[int, int]:
    m = len(vertices)
    try:
        first, second = (range(m)[operator.index(end)] for end in returned)
    except (IndexError, TypeError, ValueError):
        first = second = 0
    if first == second:
        advice = f"It must return the numbers of two different vertices, from 0 to {m - 1}."
        raise _bad_return("choose_edge", returned, vertices, advice)
    ends = vertices[first].tolist(), vertices[second].tolist()
    if [0.5 * (a + b) for a, b in zip(*ends, strict=True)] in ends:
        advice = "That edge is too short to halve. Every long edge must be chosen sooner or later."
        raise _bad_return("choose_edge", returned, vertices, advice)
    return first, second


def _answers(
    hook: Hook, tasks: Floats, n: int, problem: bb.BatchProblem[Floats]
) -> Iterator[tuple[Any, Floats, Floats]]:
    """The hook's answer for each task, with its vertices and values. The hook gets copies."""
    vertices, values = layout.vertices_of(tasks, n), layout.values_of(tasks, n)
    for part in chunks(len(tasks), 1, problem):
        row = part.start
        yield hook(vertices[row].copy(), values[row].copy()), vertices[row], values[row]


def _bad_return(hook: str, returned: object, vertices: Floats, advice: str) -> bb.RuleError:
    return bb.RuleError(
        f"{hook}() returned {reprlib.repr(returned)} for the simplex {describe(vertices)}. {advice}"
    )
