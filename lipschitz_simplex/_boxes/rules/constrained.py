"""The rules for the template: branch and bound on boxes, under constraints."""

import functools
import math
from collections.abc import Mapping

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._boxes.examine import constrained as steps
from lipschitz_simplex._boxes.examine.constrained import TIGHTEN
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.points.local import LocalSearch
from lipschitz_simplex._boxes.points.newton import Sample
from lipschitz_simplex._boxes.points.solutions import PointFinder, Solution, UserFunctions
from lipschitz_simplex._boxes.rules import fingerprints
from lipschitz_simplex._boxes.rules.base import BoxProblem, SearchSettings
from lipschitz_simplex._boxes.split.violation import split_boxes
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    UPPER_BOUND,
    new_tasks,
)
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace
from lipschitz_simplex._expression.graph.tape import Kind
from lipschitz_simplex._expression.interval import ENTIRE, Intervals, intervals
from lipschitz_simplex._jit import interruptible
from lipschitz_simplex._request.objective import CALLS

_CALLS_FOR_A_DESCENT = 100
_BOXES_PER_DESCENT = 16  # at first; the pauses between descents then grow
_SMALL_REGION = 1e-3  # of each side of the domain


class ConstrainedProblem(BoxProblem):
    """The root's only child is the root again, tightened with the help of the first solution.

    Checkpoints hold this name.
    """

    def __init__(
        self,
        system: System,
        box: Intervals,
        settings: SearchSettings,
        functions: UserFunctions | None = None,
    ) -> None:
        super().__init__(len(box), settings)
        self._system, self._box, self._functions = system, box, functions
        self._next_descent = 0  # when so many boxes have been examined
        self._width = 0.0  # of the cost's enclosure, at the best point that this process found
        self.batch_size = max(1, min(64, 20_000 // len(system.tape)))  # so that limits are heeded

    @interruptible
    def roots(self) -> Floats:
        if self._settings.x0 is not None:
            self._keep(self._finder.near(self._settings.x0, self._best_cost))
            self._descend_from(self._settings.x0)
        root = self._new_tasks(self._box[np.newaxis])
        self._examine(root)
        if root[0, SPLIT] != INDIVISIBLE:
            root[0, SPLIT] = TIGHTEN
        return root

    def _new_tasks(self, boxes: Intervals) -> Floats:
        sides = np.full((len(boxes), self._sides), ENTIRE)
        sides[:, : self._n] = boxes
        return new_tasks(sides)

    @interruptible
    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        is_split = tasks[:, SPLIT] != TIGHTEN
        self.spend(CALLS, len(tasks) + int(is_split.sum()))
        pairs = tasks[is_split].repeat(2, axis=0)
        split_boxes(pairs, self._space.model)
        children = np.vstack([pairs, tasks[~is_split]])
        self._examine(children)
        if self._examined == 2:
            self._note_widths(self._space)
        return children, np.append(is_split.nonzero()[0].repeat(2), (~is_split).nonzero()[0])

    @interruptible
    def candidate(self, tasks: Floats) -> None:
        """Offer the tasks' feasible points, and now and then descend from an infeasible one."""
        points, before = tasks[:, POINT : POINT + self._n], self._best_cost
        best = None
        for k in tasks[:, COST].argsort(kind="stable").tolist():
            if not tasks[k, COST] < self._best_cost - self._rounding - self._margin(
                self._best_cost
            ):
                break
            best = self._keep(self._finder.near(points[k], self._best_cost)) or best
        if best is not None and not before - best.cost < self._allowed_gap:
            self._descend_from(best.x)
        k = tasks[:, BOUND].argmin()
        if self._examined >= self._next_descent and tasks[k, BOUND] < self._cutoff_cost:
            growth = 1.5 if self._best_cost < math.inf else 1.1
            self._next_descent = int(growth * self._examined) + _BOXES_PER_DESCENT
            self._search_around(points[k], *(ends[k] for ends in self.extents(tasks)))

    def _search_around(self, x: Floats, lower: Floats, upper: Floats) -> None:
        if self._descend_from(x) is None and self._examined == 1:
            self._descend_from(0.5 * lower + 0.5 * upper)
        if self._system.may_jump:  # after a jump, a corner alone may be best
            for corner in lower, upper:
                self._keep(self._finder.near(corner, self._best_cost))

    def indivisible(self, tasks: Floats) -> Flags:
        resolved = tasks[:, BOUND] >= self._best_cost - self._rounding
        if self._settings.all_optima:
            lower, upper = self.extents(tasks)
            sides = _SMALL_REGION * (self._box.imag - self._box.real) * ~self._system.integral
            is_small = (upper - lower <= sides).all(axis=1)
            accuracy = max(self._settings.atol, 4 * self._rounding)
            is_flat = tasks[:, UPPER_BOUND] <= tasks[:, BOUND] + accuracy
            is_flat |= self._is_linear & (tasks[:, SPLIT] != TIGHTEN)  # the optima are one face
            resolved = (is_small | is_flat) & (tasks[:, BOUND] >= self._best_cost - accuracy)
        indivisible: Flags = resolved | (tasks[:, SPLIT] == INDIVISIBLE)
        return indivisible

    @property
    def box(self) -> tuple[Floats, Floats]:
        """The corners of the box that is searched, which is finite even if the bounds are not."""
        return self._box.real, self._box.imag

    def fingerprint(self) -> Mapping[str, object]:
        """The bounds are those given: derived ones depend on the first solution that is found."""
        assert self._functions is not None
        tape, feasible = self._system.tape, self._functions.feasible
        items = fingerprints.tape_items(tape) | {
            "bounds": np.array([feasible.lower, feasible.upper]),
            "constraints": self._system.limits.view(np.float64),
            "integrality": self._system.integral,
            "sides": self._space.model.quantities["source"][self._space.model.sides],
            "ctol": self._settings.ctol,
            "all_optima": self._settings.all_optima,
        }
        return bb.Fingerprint(
            items,
            library="lipschitz_simplex",
            revise=self._revise,
            former=lambda: fingerprints.items_of_simplices(
                self._system, feasible, self._settings.all_optima
            ),
            migrations={"Simplices": self._from_simplices},
        )

    def _from_simplices(self, simplices: Floats) -> Floats:
        ends = fingerprints.extents_of_simplices(simplices, self._n)
        tasks = self._new_tasks(intervals(*np.clip(ends, self._box.real, self._box.imag)))
        tasks[:, BOUND], tasks[:, SPLIT] = simplices[:, BOUND], TIGHTEN
        return tasks

    def _revise(self, changed: set[str], points: list[Floats]) -> list[tuple[float, Floats]] | None:
        """What is left of a checkpoint of another problem: its points, as far as they still do."""
        if not changed:
            return None
        found = (self._finder.near(x, math.inf) for x in points if np.shape(x) == (self._n,))
        return [(self._sign * self._claimed(each), each.x) for each in found if each is not None]

    @functools.cached_property
    def _space(self) -> ConstrainedWorkspace:
        space = ConstrainedWorkspace.allocate(self._system, self._box)
        steps.reset_ranges(space.model, self._box, math.inf)
        steps.narrow_box(space, False)
        self._note_widths(space)
        return space

    @functools.cached_property
    def _finder(self) -> PointFinder:
        local = LocalSearch(self._system, self._box, self._space.work, lambda: self.spend(CALLS))
        return PointFinder(
            self._system, self._box, local, self._settings.ctol, self._settings.atol, self._confirm
        )

    @staticmethod
    def _note_widths(space: ConstrainedWorkspace) -> None:
        ranges = space.model.quantities["range"]
        with np.errstate(all="ignore"):
            space.model.quantities["first_width"] = abs(ranges.imag - ranges.real)

    @property
    def _is_linear(self) -> bool:
        return not (self._system.integral.any() or (self._system.tape["kind"] != Kind.AFFINE).any())

    @property
    def _sides(self) -> int:
        return len(self._space.sides)

    @property
    def _rounding(self) -> float:
        """A bound this near the incumbent cannot be improved."""
        return 4 * self._width + 2e-14 * abs(self._best_cost) if self._best_cost < math.inf else 0.0

    @property
    def _allowed_gap(self) -> float:
        return self._best_cost - self._cutoff_cost

    def _examine(self, tasks: Floats) -> None:
        self._examined += len(tasks)
        steps.examine_boxes(
            self._space, tasks, self._best_cost, self._cutoff_cost, self._settings.ctol
        )

    def _descend_from(self, x: Floats) -> Solution | None:
        if self.remaining(CALLS) < _CALLS_FOR_A_DESCENT:
            return None
        return self._keep(self._finder.below(x, self._best_cost))

    def _confirm(self, sample: Sample, rounding: Floats) -> float:
        if self._functions is None:
            return float(sample.enclosures[-1].imag)
        self.spend(CALLS)
        return self._functions.cost_if_feasible(
            sample, max(self._settings.ctol, rounding.max(initial=0.0))
        )

    def _margin(self, cost: float) -> float:
        """For all optima, a solution claims this much more: a violation may have made it cheap."""
        return (
            min(1e-9 * (1 + abs(cost)), 0.1 * self._settings.atol)
            if self._settings.all_optima
            else 0.0
        )

    def _claimed(self, found: Solution) -> float:
        return found.cost + self._margin(found.cost) + found.rounding * self._settings.all_optima

    def _keep(self, found: Solution | None) -> Solution | None:
        if found is None or not self.offer(self._sign * self._claimed(found), found.x):
            return None
        self._width = found.rounding
        steps.note_hints(self._space, intervals(found.x, found.x))
        return found
