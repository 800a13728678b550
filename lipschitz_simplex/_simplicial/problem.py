"""Algorithm 1 of Paulavičius, Žilinskas and Grothey: the rules, for the template to run."""

from collections.abc import Callable, Iterable
from typing import Any

from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._request.lipschitz import DEFAULT_FORMULA, Lipschitz
from lipschitz_simplex._simplicial import bounding, branching, selection, triangulation
from lipschitz_simplex._simplicial.adapter import hooks
from lipschitz_simplex._simplicial.adapter.base import SimplicialBase
from lipschitz_simplex._simplicial.pruning import best_vertex
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import (
    Instance,
    as_objective,
    as_region,
    as_task,
)
from lipschitz_simplex._simplicial.storage.layout import flip


class SimplicialProblem(SimplicialBase):
    """The paper's algorithm as a problem for `bbtemplate`. Subclass it to change one rule.

    A task is a simplex with the objective's values at its vertices, and a solution is a point.
    Override any of the hooks `triangulate`, `upper_bound` and `choose_edge`, in plain Python. The
    others stay compiled. The accuracy is the `abs_gap` or `rel_gap` of `bbtemplate.solve`, and
    `result.stats.counts["nfev"]` counts the calls of `func`.

    Args:
        func: The objective, called as `func(x, *args)`. It may be a black box.
        bounds: A (lower, upper) pair for each variable, a `scipy.optimize.Bounds`, or a `Simplex`.
        args: Further arguments for `func`.
        lipschitz: A `Lipschitz`, or a number for the Euclidean constant.
        sense: "max" or "min". A subclass may set it as a class attribute instead.
        rule: The formula of `upper_bound`, as in `simplex_bound`.
        constraints: One or more of `scipy.optimize.LinearConstraint`.
        vectorized: `func` takes many points, as the columns of x, and returns their values.
        optimum: The f* of the statistical strategy, which is `selection="priority"`.
        remember: Whether to keep values for reuse, or in how many bytes.

    Attributes:
        lipschitz: A `Lipschitz` with all three constants, for use in the hooks.

    Example:
        >>> import bbtemplate as bb
        >>> import lipschitz_simplex as ls
        >>> class Cautious(ls.SimplicialProblem):
        ...     def upper_bound(self, vertices, values):
        ...         return super().upper_bound(vertices, values) + 0.005
        >>> problem = Cautious(lambda x: x[0] * (1 - x[0]), [(0, 1)], lipschitz=1, sense="max")
        >>> result = bb.solve(problem, abs_gap=0.01)
        >>> result.value, result.solution, result.bound <= 0.26
        (0.25, array([0.5]), True)
    """

    def __init__(
        self,
        func: Callable[..., Any],
        bounds: Any,
        args: Any = (),
        *,
        lipschitz: Lipschitz | float,
        sense: str | None = None,
        rule: str = DEFAULT_FORMULA,
        constraints: Any = (),
        vectorized: bool = False,
        optimum: float | None = None,
        remember: bool | int = True,
    ) -> None:
        sense = getattr(self, "sense", None) if sense is None else sense
        instance = Instance.of(
            as_objective(func, args, sense, vectorized),
            *as_region(bounds, constraints),
            lipschitz=lipschitz,
            formula=rule,
            optimum=optimum,
            remember=remember,
        )
        super().__init__(instance)

    # The hooks: one simplex at a time.

    def triangulate(self) -> Iterable[Floats]:
        """Line 1: simplices that cover the domain, each an array with a row for each vertex.

        By default, a box is cut into n! simplices that meet face to face. An override must stay
        inside the domain. It may leave out a part, by symmetry say: that part is not searched.
        """
        points, corners = triangulation.standard_mesh(self._instance.domain)
        return list(points[corners])

    def upper_bound(self, vertices: Floats, values: Floats) -> float:
        """Line 8: a number that the objective does not exceed in this simplex.

        `vertices` has a row for each vertex, and `values` the objective's value at each. They and
        the bound are as for a maximum: if the sense is "min", they belong to -f. A bound of -inf
        prunes the simplex. Any other that is below a vertex's value is a `RuleError`.
        """
        task, n = as_task(vertices, values)
        return bounding.one_bound(task, n, self._instance.constants, self._instance.formula)

    def choose_edge(self, vertices: Floats, values: Floats) -> tuple[int, int]:
        """Line 10: the numbers of the two vertices whose edge is to be halved.

        By default, the longest edge; of several, the first. An override must halve every long edge
        sooner or later, or the simplices do not shrink and the search does not end.
        """
        first, second = branching.longest_edges(*as_task(vertices, values))[0].tolist()
        return first, second

    # The template's rules: many simplices at a time, one to a row of `tasks`.

    def roots(self) -> Floats:
        """Line 1: the initial simplices."""
        if own := hooks.override(self, SimplicialProblem.triangulate):
            mesh = triangulation.as_mesh(hooks.simplices(own, self._instance))
        else:
            mesh = triangulation.standard_mesh(self._instance.domain)
        tasks = triangulation.initial_tasks(mesh, self._instance, self._values_at_corners, self)
        tasks[:, layout.ROOT_BOUND] = selection.largest_bound(tasks, self._upper_bounds)
        return tasks

    def candidate(self, tasks: Floats) -> tuple[Floats, Floats] | None:
        """Lines 6 and 7: the best vertex, and its value."""
        value, vertex = best_vertex(tasks, self._instance.n)
        return flip(self.sense, value), vertex

    def bound(self, tasks: Floats) -> Floats:
        """Line 8. The template prunes by this bound, which is line 9."""
        return flip(self.sense, self._upper_bounds(tasks, flip(self.sense, self.cutoff)))

    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        """Line 10: halve each simplex through the midpoint of an edge."""
        edges = self._edges(tasks)
        midpoints = branching.midpoints(tasks, edges, self._instance.n)
        values = self._values_at_midpoints(midpoints)
        return branching.halves(tasks, edges, midpoints, values, self._instance.linf)

    def priority(self, tasks: Floats) -> Floats:
        """Equation (1): the criterion of the statistical strategy."""
        return selection.criteria(tasks, self._instance)

    def indivisible(self, tasks: Floats) -> Flags:
        """The simplices that floating point cannot refine, which are kept with their bounds."""
        return self._state.resolution.is_reached(tasks, self.incumbent, self._accuracy())

    def vertices(self, tasks: Floats) -> Floats:
        """The vertices of a task, such as an event's, shaped (m, n); of many, (count, m, n)."""
        return layout.vertices_of(tasks, self._instance.n)

    def _edges(self, tasks: Floats) -> Integers:
        if own := hooks.override(self, SimplicialProblem.choose_edge):
            return hooks.edges(own, tasks, self._instance, self)
        return branching.longest_edges(tasks, self._instance.n)

    def _upper_bounds(self, tasks: Floats, cutoff: float) -> Floats:
        if own := hooks.override(self, SimplicialProblem.upper_bound):
            return hooks.upper_bounds(own, tasks, self._instance, self)
        return self._formula_bounds(tasks, cutoff)
