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
from lipschitz_simplex._boxes.points.newton import window
from lipschitz_simplex._boxes.points.solutions import UserFunctions
from lipschitz_simplex._boxes.rules import fingerprints
from lipschitz_simplex._boxes.rules.base import MOST_UNSETTLED, BoxProblem, SearchSettings
from lipschitz_simplex._boxes.rules.heuristics import Heuristics
from lipschitz_simplex._boxes.split.violation import FARTHEST, split_boxes
from lipschitz_simplex._boxes.task import (
    BOUND,
    INDIVISIBLE,
    SPLIT,
    UPPER_BOUND,
    new_tasks,
)
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace
from lipschitz_simplex._expression.interval import Intervals, intervals
from lipschitz_simplex._jit import interruptible
from lipschitz_simplex._request.objective import CALLS

_SMALL_REGION = 1e-3  # of each side of the domain


class ConstrainedProblem(BoxProblem):
    """The root's only child is the root again, tightened with the help of the first solution.

    The box may have open sides. Checkpoints hold the name of this class.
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
        self._is_open = bool(np.isinf(box).any())
        self._far_bound = math.inf  # of the half-lines that start too far out to be split
        self._unsettled = 0  # tasks that were examined with no prospect of a proof
        largest = min(20_000 // len(system.tape), 40_000 // len(box) ** 2)
        self.batch_size = max(1, min(64, largest))  # so that limits are heeded

    @interruptible
    def roots(self) -> Floats:
        if self.settings.x0 is not None:
            self._heuristics.start_from(self.settings.x0)
        root = new_tasks(self._space.sides_of(self._box[np.newaxis]))
        self._examine(root)
        if root[0, SPLIT] != INDIVISIBLE:
            root[0, SPLIT] = TIGHTEN
        return root

    @interruptible
    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        is_split = tasks[:, SPLIT] != TIGHTEN
        self.spend(CALLS, len(tasks) + int(is_split.sum()))
        pairs = tasks[is_split].repeat(2, axis=0)
        split_boxes(pairs, self._space.model)
        children = np.vstack([pairs, tasks[~is_split]])
        self._examine(children)
        if self.examined == 2:
            self._space.note_widths()
        return children, np.append(is_split.nonzero()[0].repeat(2), (~is_split).nonzero()[0])

    @interruptible
    def candidate(self, tasks: Floats) -> None:
        self._heuristics.look_at(tasks)

    def indivisible(self, tasks: Floats) -> Flags:
        if self.settings.all_optima:
            is_resolved = self._are_optimal_regions(tasks)
        else:
            is_resolved = tasks[:, BOUND] >= self.best_cost - self._heuristics.rounding
        if self._is_open:
            is_resolved |= self._are_given_up(tasks)
        indivisible: Flags = is_resolved | (tasks[:, SPLIT] == INDIVISIBLE)
        return indivisible

    @property
    def box(self) -> tuple[Floats, Floats]:
        """The corners of a finite box to draw: the one that is searched, or a part of it."""
        return window(self._box, np.zeros(self._n), 10.0)

    def fingerprint(self) -> Mapping[str, object]:
        """The bounds are those given: derived ones depend on the first solution that is found."""
        assert self._functions is not None
        system, feasible, settings = self._system, self._functions.feasible, self.settings
        items = fingerprints.tape_items(system.tape) | {
            "bounds": np.array([feasible.lower, feasible.upper]),
            "constraints": system.limits.view(np.float64),
            "integrality": system.integral,
            "sides": self._space.model.quantities["source"][self._space.model.sides],
            "ctol": settings.ctol,
            "all_optima": settings.all_optima,
        }
        return bb.Fingerprint(
            items,
            library="lipschitz_simplex",
            revise=self._revise,
            former=lambda: fingerprints.items_of_simplices(system, feasible, settings.all_optima),
            migrations={"Simplices": self._from_simplices},
        )

    @functools.cached_property
    def _space(self) -> ConstrainedWorkspace:
        space = ConstrainedWorkspace.allocate(self._system, self._box)
        steps.reset_ranges(space.model, self._box, math.inf)
        steps.narrow_box(space, False)
        space.note_widths()
        return space

    @functools.cached_property
    def _heuristics(self) -> Heuristics:
        return Heuristics(self, self._system, self._space, self._functions)

    def _examine(self, tasks: Floats) -> None:
        self.examined += len(tasks)
        limits = self.best_cost, self.cutoff_cost, self.settings.ctol
        if self._space.program.is_dense:
            steps.examine_boxes(self._space, tasks, *limits)
            return
        from lipschitz_simplex._boxes.examine import large  # loads HiGHS

        for task in tasks:
            large.examine_box(self._space, task, *limits, self.check_limits)

    def _are_optimal_regions(self, tasks: Floats) -> Flags:
        lower, upper = self.extents(tasks)
        sides = _SMALL_REGION * (self.box[1] - self.box[0]) * ~self._system.integral
        is_small = (upper - lower <= sides).all(axis=1)
        accuracy = max(self.settings.atol, 4 * self._heuristics.rounding)
        is_flat = tasks[:, UPPER_BOUND] <= tasks[:, BOUND] + accuracy
        is_flat |= self._system.is_linear & (tasks[:, SPLIT] != TIGHTEN)  # the optima are one face
        are_optimal: Flags = (is_small | is_flat) & (tasks[:, BOUND] >= self.best_cost - accuracy)
        return are_optimal

    def _are_given_up(self, tasks: Floats) -> Flags:
        """Half-lines that start too far out; and all tasks, once a proof seems out of reach."""
        lower, upper = self.extents(tasks)
        is_far = np.isinf(upper - lower) & ((lower >= FARTHEST) | (upper <= -FARTHEST))
        self._far_bound = tasks[is_far.any(axis=1), BOUND].min(initial=self._far_bound)
        is_hopeless = self._far_bound < self.cutoff_cost
        self._unsettled += int((is_hopeless | (tasks[:, BOUND] == -math.inf)).sum())
        return np.asarray(is_far.any(axis=1) | (self._unsettled > MOST_UNSETTLED))

    def _from_simplices(self, simplices: Floats) -> Floats:
        ends = fingerprints.extents_of_simplices(simplices, self._n)
        boxes = intervals(*np.clip(ends, self._box.real, self._box.imag))
        tasks = new_tasks(self._space.sides_of(boxes))
        tasks[:, BOUND], tasks[:, SPLIT] = simplices[:, BOUND], TIGHTEN
        return tasks

    def _revise(self, changed: set[str], points: list[Floats]) -> list[tuple[float, Floats]] | None:
        """What is left of a checkpoint of another problem: its points, as far as they still do."""
        if not changed:
            return None
        fitting = (x for x in points if np.shape(x) == (self._n,))
        return list(filter(None, map(self._heuristics.value_near, fitting)))
