"""A picture of how a search over two variables divides its domain."""

import importlib.util
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain import Domain, FeasibleSet, Simplex, as_feasible_set, domain_of
from lipschitz_simplex._domain.margin import Margin
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._optimize import prepare
from lipschitz_simplex._request.objective import Objective, as_args
from lipschitz_simplex._request.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONTOUR_TRIANGLES = 2**15
_GAPS = {"atol": "abs_gap", "rtol": "rel_gap"}


class _Subject(NamedTuple):
    """The search to follow, and the function to draw under it."""

    plan: Plan
    objective: Objective
    feasible: FeasibleSet
    domain: Domain


def plot_partition(
    func: "Callable[..., Any] | bb.BatchProblem[Floats]",
    bounds: ArrayLike | Bounds | Simplex | None = None,
    args: Any = (),
    *,
    sense: Literal["min", "max"] | None = None,
    node_limit: int = 5000,
    ax: "Axes | None" = None,
    **keywords: Any,
) -> "Axes":
    """Search a function of two variables, and draw the regions over the function's contours.

    The regions are simplices or boxes, whichever `maximize` or `minimize` would use. Derived
    bounds also shrink boxes: what lies outside every box was ruled out without a split. The
    contours take up to 17,000 further evaluations. Needs matplotlib, as in the `plot` extra.

    Args:
        func: As for `maximize`. Or a `SimplicialProblem`, which has its own bounds and sense.
        bounds: As for `maximize`. Further variables are allowed if their bounds fix them.
        args: As for `maximize`.
        sense: "min" or "max".
        node_limit: Stop after this many regions. Those still open are then marked.
        ax: The axes to draw on. By default, those of a new pyplot figure.
        **keywords: Others of `maximize`, such as `lipschitz`, `atol`, `rule` and `constraints`.
            With a `SimplicialProblem`, those of `bbtemplate.steps`, such as `abs_gap`.

    Returns:
        The axes. `plot_partition(...).figure.savefig("partition.png")` saves the picture.

    Example:
        >>> from matplotlib.figure import Figure
        >>> import lipschitz_simplex as ls
        >>> problem = ls.SimplicialProblem(sum, [(0, 1), (0, 1)], lipschitz=2, sense="max")
        >>> axes = ls.plot_partition(problem, abs_gap=0.1, ax=Figure().add_subplot())
        >>> axes.get_xlabel()
        'x[0]'
    """
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError("plot_partition needs matplotlib: pip install matplotlib")
    keywords["node_limit"] = node_limit
    if isinstance(func, bb.BatchProblem | bb.Problem):
        if bounds is not None or sense not in (None, func.sense):
            raise bb.OptionError("a problem has its own bounds and sense: leave them out")
        subject = _subject_of_problem(func, keywords)
    else:
        subject = _subject_of_function(func, bounds, args, sense, keywords)
    plan, plane = subject.plan, _plane(subject.domain)
    search = bb.steps(plan.problem, **plan.options)
    fates = list({event.id: event for event in search}.values())  # each task's last event
    assert search.result is not None

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    _draw_contours(ax, subject, plane)
    if fates:
        corners = _corners(plan, np.array([event.task for event in fates]), plane)
        _draw_regions(ax, corners[..., plane], [event.kind == "queued" for event in fates])
    _annotate(ax, search.result, plane)
    return ax


def _subject_of_problem(problem: object, options: dict[str, Any]) -> _Subject:
    from lipschitz_simplex._simplicial.adapter.base import SimplicialBase, instance_of

    if not isinstance(problem, SimplicialBase):
        raise TypeError(
            f"plot_partition draws a function or a SimplicialProblem, not a "
            f"{type(problem).__name__}; bbtemplate.draw_tree draws any problem"
        )
    options = {_GAPS.get(name, name): value for name, value in options.items()}
    instance = instance_of(problem)
    return _Subject(Plan(problem, options), instance.objective, instance.feasible, instance.domain)


def _subject_of_function(
    func: Callable[..., Any], bounds: Any, args: Any, sense: Any, keywords: dict[str, Any]
) -> _Subject:
    if sense not in ("min", "max"):
        raise bb.OptionError(f'sense must be "min" or "max", not {sense!r}')
    if isinstance(keywords.get("lipschitz"), str):
        raise bb.OptionError(
            'plot_partition does not draw lipschitz="estimate"; plot the points of '
            "result.evaluations instead"
        )
    feasible = as_feasible_set(bounds, keywords.get("constraints", ()))
    if feasible.is_bounded and not len(feasible.matrix):
        _plane(Domain(feasible.lower, feasible.upper))
    plan = prepare(sense, func, bounds, args, **keywords)
    if not feasible.is_bounded and hasattr(plan.problem, "box"):
        lower, upper = plan.problem.box
        feasible = attrs.evolve(feasible, lower=lower, upper=upper)
    flat = attrs.evolve(feasible, functions=())  # contours ignore curved constraints
    domain = None if plan.problem is None else domain_of(flat)
    if domain is None or plan.problem is None:
        raise DomainError("there is nothing to draw: no point satisfies the constraints")
    vectorized = bool(keywords.get("vectorized"))
    return _Subject(plan, Objective(func, as_args(func, args), sense, vectorized), feasible, domain)


def _plane(domain: Domain) -> Integers:
    """The two variables to draw."""
    plane = np.arange(2) if len(domain.lower) == 2 else np.flatnonzero(domain.lower < domain.upper)
    if len(plane) != 2:
        raise DomainError(
            f"a partition can be drawn for two variables, not {len(plane)}; "
            "equal bounds fix a variable"
        )
    return plane


def _corners(plan: Plan, tasks: Any, plane: Integers) -> Floats:
    """For each region, its corners in order around it."""
    if hasattr(plan.problem, "vertices"):
        return np.asarray(plan.problem.vertices(tasks))
    lower, upper = plan.extents(tasks)
    return _rectangles(lower, upper, plane)


def _rectangles(lower: Floats, upper: Floats, plane: Integers) -> Floats:
    corners = np.stack([lower, lower, upper, upper], axis=-2)
    corners[..., 1, plane[0]] = upper[..., plane[0]]
    corners[..., 3, plane[0]] = lower[..., plane[0]]
    return corners


def _draw_contours(ax: "Axes", subject: _Subject, plane: Integers) -> None:
    """Sample on a fine mesh within the domain: outside it, the function may be undefined."""
    from matplotlib.tri import Triangulation, UniformTriRefiner

    _, objective, feasible, domain = subject
    triangles = domain.simplices
    if triangles is None:
        triangles = _rectangles(domain.lower, domain.upper, plane)[[[0, 1, 2], [0, 2, 3]]]
    if triangles.shape[1] < 3 or np.any((domain.lower == domain.upper)[plane]):
        return  # the domain is a line or a point
    x, y = triangles[..., plane].reshape(-1, 2).T
    coarse = Triangulation(x, y, np.arange(len(x)).reshape(-1, 3))
    halvings = max(0, int(math.log2(_CONTOUR_TRIANGLES / len(triangles))) // 2)
    mesh: Any = UniformTriRefiner(coarse).refine_triangulation(subdiv=halvings)
    points = np.tile(domain.lower, (len(mesh.x), 1))
    points[:, plane] = np.column_stack([mesh.x, mesh.y])
    values = _values_or_nan(objective, Margin.of(feasible, domain).pull_in(points))
    mesh.set_mask(~np.isfinite(values)[mesh.triangles].all(axis=1))
    if not mesh.mask.all():
        contours = ax.tricontourf(mesh, values, levels=20, alpha=0.6)
        ax.figure.colorbar(contours, ax=ax, label="f")


def _values_or_nan(objective: Objective, points: Floats) -> Floats:
    """Derived bounds allow infinite values, and undefined ones outside a curved constraint."""
    if not objective.vectorized:
        return np.array([objective.value_or_nan(point) for point in points])
    with np.errstate(all="ignore"):
        return objective.unchecked_values(points)


def _draw_regions(ax: "Axes", polygons: Floats, is_open: list[bool]) -> None:
    from matplotlib.collections import PolyCollection

    width = 0.7 if len(polygons) < 500 else 0.25
    ax.add_collection(PolyCollection(list(polygons), fc="none", ec="black", lw=width, zorder=2))
    if any(is_open):
        still_open = list(polygons[is_open])
        ax.add_collection(PolyCollection(still_open, fc="orangered", alpha=0.5, label="still open"))
    ax.autoscale_view()


def _annotate(ax: "Axes", result: bb.Result[Floats], plane: Integers) -> None:
    title = f"regions examined: {result.stats.nodes:,}; gap: {result.gap:.2g}"
    if result.status != "optimal":
        title += f" (stopped: {result.status.replace('_', ' ')})"
    ax.set(title=title, xlabel=f"x[{plane[0]}]", ylabel=f"x[{plane[1]}]")
    if result.solution is not None:
        x, y = result.solution[plane]
        label = f"best value {result.value:.6g}"
        ax.plot(x, y, "*", ms=14, mfc="white", mec="black", label=label, clip_on=False, zorder=4)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False)
