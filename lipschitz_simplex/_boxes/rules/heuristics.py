"""When and where the search under constraints looks for solutions.

All times are estimated from counts of operations, not read from a clock, so a run can be repeated.
"""

import functools
import math

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.examine import constrained as steps
from lipschitz_simplex._boxes.examine.constrained import DIVE, DIVE_UPWARD
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.points.local import LocalSolver
from lipschitz_simplex._boxes.points.newton import Iterate, window
from lipschitz_simplex._boxes.points.rays import has_falling_ray
from lipschitz_simplex._boxes.points.solutions import PointFinder, Solution, UserFunctions
from lipschitz_simplex._boxes.rules.base import BoxProblem, is_due
from lipschitz_simplex._boxes.task import BOUND, COST, POINT, SPLIT, new_tasks
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace
from lipschitz_simplex._expression.interval import Intervals, intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._request.objective import CALLS

_CALLS_FOR_A_DESCENT = 100
_BOXES_PER_SEARCH = 16  # at most, at first; the pauses between searches then grow
_SHARE = 0.3  # of the time, for searches, as long as they find something
_HEAD_START = 0.2  # seconds, for descents
_OVERHEAD = 3e-3  # seconds of a search, apart from boxes and descents
_FAR = 1e7  # along an open side: far enough out, rounding would excuse any violation
_PATIENCE = 0.5  # seconds without any solution, before HiGHS is asked for whole integers


class Heuristics:
    """Offers solutions to the problem. Each process has its own."""

    def __init__(
        self,
        problem: BoxProblem,
        system: System,
        space: ConstrainedWorkspace,
        functions: UserFunctions | None,
    ) -> None:
        self._problem, self._system, self._space, self._functions = (
            problem,
            system,
            space,
            functions,
        )
        self._box, self._settings = space.work.domain, problem.settings
        worst = space.constraints.worst if functions else Regularity.JUMP  # they judge a pole
        spend = functools.partial(problem.spend, CALLS)
        self._local = LocalSolver(system, self._box, space.work, worst, spend)
        ctol, atol = self._settings.ctol, self._settings.atol
        self._finder = PointFinder(system, self._box, self._local, ctol, atol, self._confirm)
        self._width = 0.0  # of the cost's enclosure, at the best point that this process found
        self._solutions = self._searches = self._failures = self._next_search = 0
        self._search_seconds, self._patience = 0.0, _PATIENCE
        self._tried: set[bytes] = set()  # the integers with which a descent was made

    @property
    def rounding(self) -> float:
        """A bound this near the incumbent cannot be improved."""
        cost = self._problem.best_cost
        return 4 * self._width + 2e-14 * abs(cost) if math.isfinite(cost) else 0.0

    def start_from(self, x: Floats) -> None:
        self._repair(x)
        self._descend_from(x)

    def look_at(self, tasks: Floats) -> None:
        """Offer the tasks' feasible points, and now and then search in one of the tasks."""
        problem = self._problem
        before, best = problem.best_cost, None
        for task in tasks[tasks[:, COST].argsort(kind="stable")]:
            if not task[COST] < problem.best_cost - self.rounding - self._margin(problem.best_cost):
                break
            best = self._repair(problem.point_of(task)) or best
        if best is not None and not before - best.cost < problem.best_cost - problem.cutoff_cost:
            self._descend_from(best.x)
        if self._is_time_to_search() and len(tasks := tasks[tasks[:, BOUND] < problem.cutoff_cost]):
            growth = 1.5 if problem.best_cost < math.inf else 1.1
            self._next_search = int(growth * problem.examined) + _BOXES_PER_SEARCH
            cutoff, began = problem.cutoff_cost, self._seconds + self._local.seconds
            self._search_in(self._most_promising(tasks))
            self._failures = 0 if problem.best_cost < cutoff else self._failures + 1
            self._search_seconds += self._seconds + self._local.seconds - began + _OVERHEAD

    def value_near(self, x: Floats) -> tuple[float, Floats] | None:
        """A solution next to x, with the value that it may claim."""
        found = self._finder.near(x, math.inf)
        return found and (self._claimed_value(found), found.x)

    @property
    def _seconds(self) -> float:
        """The time spent in examining boxes."""
        per_box = len(self._system.tape) * (2e-7 if self._space.program.is_dense else 1e-5)
        return float(self._space.program.size["work"][0]) + self._problem.examined * per_box

    def _is_time_to_search(self) -> bool:
        share = _SHARE / (1 + self._failures / 20)
        is_early = self._search_seconds < share * self._seconds
        return is_early or self._problem.examined >= self._next_search

    def _most_promising(self, tasks: Floats) -> Floats:
        """The one with the lowest bound, of those with new whole integers if there are any."""
        tasks = tasks[tasks[:, BOUND].argsort(kind="stable")]
        points = map(self._problem.point_of, tasks)
        is_new = [self._is_whole(x) and self._integers_of(x) not in self._tried for x in points]
        chosen: Floats = tasks[np.argmax(is_new)]
        return chosen

    def _search_in(self, task: Floats) -> None:
        """Descend from the task's point, or from where a dive ends."""
        self._searches += 1
        problem, x = self._problem, self._problem.point_of(task)
        (lower,), (upper,) = problem.extents(task[np.newaxis])
        corners = window(intervals(lower, upper), x, 1.0)
        if self._searches % 3 == 0 and self._search_seconds < _SHARE * self._seconds:
            found = self._descend_from(self._dive_by_fixing(task))
        else:
            found = self._descend_from(x if self._is_whole(x) else self._dive_by_rounding(task))
        if found is None and self._integers_of(x) not in self._tried:
            found = self._descend_from(x)
        if found is None and problem.examined == 1:
            self._descend_from(0.5 * corners[0] + 0.5 * corners[1])
        if problem.best_cost == math.inf and self._system.integral.any():
            self._ask_highs()
        for corner in corners if self._system.may_jump else ():  # a corner alone may be best
            self._repair(corner)

    # Dives

    def _dive_by_rounding(self, task: Floats) -> Floats | None:
        """In the linear program. The two ways of rounding take turns to go first."""
        for request in (DIVE, DIVE_UPWARD) if self._searches % 2 else (DIVE_UPWARD, DIVE):
            if (end := self._examined(task, request)) is not None:
                return self._problem.point_of(end)
        return None

    def _dive_by_fixing(self, task: Floats) -> Floats | None:
        """Fix the side that would be split at its value, and examine the box again, and so on.

        With one factor of each product fixed, the relaxation is exact.
        """
        count = len(self._space.sides)
        for _ in range(count):
            if (k := int(task[SPLIT])) < 0 or task[COST] < math.inf:
                break
            value, first = task[POINT + k], POINT + count + 2 * k
            is_integer = k < len(self._box) and self._system.integral[k]
            nearest = np.rint(value) if is_integer else value
            choices = [nearest, nearest + np.sign(value - nearest)] if nearest != value else [value]
            trials = np.tile(task, (len(choices), 1))
            trials[:, first] = trials[:, first + 1] = choices
            ends = (self._examined(trial, 0) for trial in trials)
            if (end := next((each for each in ends if each is not None), None)) is None:
                break
            task = end
        return self._problem.point_of(task)

    def _examined(self, task: Floats, request: int) -> Floats | None:
        """A copy of a task, examined again. None if it holds nothing better."""
        problem, trial = self._problem, task[np.newaxis].copy()
        if not self._space.program.is_dense:
            return None
        problem.check_limits()
        trial[0, SPLIT] = request
        steps.examine_boxes(
            self._space, trial, problem.best_cost, problem.cutoff_cost, self._settings.ctol
        )
        return trial[0] if trial[0, BOUND] < problem.cutoff_cost else None

    def _ask_highs(self) -> None:
        """It is slow to start, so it waits for its turn unless there are no dives."""
        if self._seconds < self._patience and (self._space.program.is_dense or self._searches > 1):
            return
        from lipschitz_simplex._boxes.examine import large

        nodes, self._patience = min(int(2000 * self._patience), 10**6), 4 * self._patience
        for x in large.whole_points(self._space, nodes, self._problem.check_limits):
            end = self._examined(new_tasks(self._sides_with_integers_of(x)[np.newaxis])[0], DIVE)
            if self._descend_from(x if end is None else self._problem.point_of(end)) is not None:
                break

    # Local searches

    def _is_whole(self, x: Floats) -> bool:
        return bool((abs(x - np.rint(x))[self._system.integral] < 1e-6).all())

    def _integers_of(self, x: Floats) -> bytes:
        return (np.rint(x[self._system.integral]) + 0.0).tobytes()

    def _descend_from(self, x: Floats | None) -> Solution | None:
        """With the integers fixed. If descents have had their share, x is only repaired."""
        problem = self._problem
        if x is None or problem.remaining(CALLS) < _CALLS_FOR_A_DESCENT:
            return None
        self._tried.add(self._integers_of(x))
        if (box := self._box_with_integers_of(x)) is None:
            return None
        if self._local.seconds > _HEAD_START + _SHARE * self._seconds:
            return self._repair(x)
        return self._keep(self._finder.below(x, box, problem.best_cost))

    def _sides_with_integers_of(self, x: Floats) -> Intervals:
        whole = self._local.rounded(x)
        box = np.where(self._system.integral, intervals(whole, whole), self._box)
        return self._space.sides_of(box)

    def _box_with_integers_of(self, x: Floats) -> Intervals | None:
        """What is left for the other variables, unless the relaxation rules out a gain."""
        if not self._system.integral.any():
            return self._box
        space, sides = self._space, self._sides_with_integers_of(x)
        steps.reset_ranges(space.model, sides, math.inf)
        if not steps.narrow_box(space, False):
            return None
        box, task = space.work.box.copy(), new_tasks(sides[np.newaxis])[0]
        is_in_doubt = space.program.is_dense and self._problem.best_cost < math.inf
        return None if is_in_doubt and self._examined(task, DIVE) is None else box

    def _repair(self, x: Floats) -> Solution | None:
        return self._keep(self._finder.near(x, self._problem.best_cost))

    # Solutions

    def _confirm(self, sample: Iterate, rounding: Floats) -> float:
        if self._functions is None:
            return float(sample.enclosures[-1].imag)
        self._problem.spend(CALLS)
        tolerance = self._settings.ctol
        if not (abs(sample.x[np.isinf(self._box)]) > _FAR).any():
            tolerance = max(tolerance, rounding.max(initial=0.0))
        return self._functions.cost_if_feasible(sample, tolerance)

    def _keep(self, found: Solution | None) -> Solution | None:
        if found is None or not self._problem.offer(self._claimed_value(found), found.x):
            return None
        self._width, self._solutions = found.rounding, self._solutions + 1
        steps.note_hints(self._space, intervals(found.x, found.x))
        if np.isinf(self._box).any() and is_due(self._solutions - 1, self._solutions, 1):
            sample = self._local.sample(found.x)
            if has_falling_ray(self._system, self._box, self._space.work, sample):
                self._problem.offer(-self._problem.sign * math.inf, found.x)
        return found

    def _margin(self, cost: float) -> float:
        """For all optima, a solution claims this much more: a violation may have made it cheap."""
        if not self._settings.all_optima:
            return 0.0
        return min(1e-9 * (1 + abs(cost)), 0.1 * self._settings.atol)

    def _claimed_value(self, found: Solution) -> float:
        extra = self._margin(found.cost) + found.rounding * self._settings.all_optima
        return self._problem.sign * (found.cost + extra)
