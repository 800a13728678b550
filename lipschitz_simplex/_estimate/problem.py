"""The rules of the search with no constant, for the template to run."""

import functools
import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet
from lipschitz_simplex._estimate import descent
from lipschitz_simplex._estimate.boxes import Box
from lipschitz_simplex._estimate.descent import Descent
from lipschitz_simplex._estimate.evaluator import Evaluator
from lipschitz_simplex._estimate.selection import Selection, Task
from lipschitz_simplex._estimate.space import Space
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._request.request import Evaluations

_NEIGHBOURHOOD = 1.2  # in sides of its box: a centre that is the best this far around is polished
_SIDE_OF_A_GUESS = 0.1  # a point from the user is polished as if its box had this side
_TURNS_WHILE_URGENT, _TURNS_OTHERWISE = 2, 6  # calls for each process between two decisions


@attrs.define(eq=False, slots=False, kw_only=True)
class EstimateProblem(bb.Problem[Task, Floats]):
    """A task is a box or a descent, and a solution is an x."""

    objective: Objective
    feasible: FeasibleSet
    space: Space
    selection: Selection
    """The very one that the search is given. The rules ask it what to evaluate ahead."""
    x0: Floats | None
    earlier: Evaluations
    atol: float
    rtol: float

    def __attrs_post_init__(self) -> None:
        self.sense = self.objective.sense
        self._sign = 1.0 if self.sense == "min" else -1.0

    def roots(self) -> list[Task]:
        """The whole cube, and a descent from the best of the points that the user gave."""
        if self.x0 is not None:
            self._evaluator.evaluate_at(self.x0)
        guess, centre = self._evaluator.samples.best(), np.zeros(self.space.dimension)
        (cost,) = self._evaluator.costs(centre[np.newaxis])
        cube = Box(centre, 0, cost, cost)
        if guess is None or not self.space.dimension:
            return [cube]
        return [cube, descent.start(*guess, _SIDE_OF_A_GUESS, self.space)]

    def bound(self, task: Task) -> float:
        """Without a constant, any value may be anywhere."""
        return -self._sign * math.inf

    def branch(self, task: Task) -> list[Task]:
        """Cut a box in three, or take one step of a descent."""
        return self._trisect(task) if isinstance(task, Box) else self._descend(task)

    def candidate(self, task: Task) -> None:
        """None, because each value is offered as it comes, so that a limit can lose none."""

    def indivisible(self, task: Task) -> bool:
        """A box whose new centres floating point could not tell from the old one."""
        return isinstance(task, Box) and task.side < self.space.resolution

    def fingerprint(self) -> Mapping[str, object]:
        """The objective is known by its code and data alone: it may be noisy, and is costly."""
        feasible = self.feasible
        items = {
            "objective": (self.objective.func, self.objective.args),
            "bounds": np.array([feasible.lower, feasible.upper]),
            "simplex": None if feasible.simplex is None else feasible.simplex.vertices,
            "constraints": np.column_stack([feasible.matrix, feasible.low, feasible.high]),
        }
        return bb.Fingerprint(items, library="lipschitz_simplex", revise=_revise)

    def _trisect(self, box: Box) -> list[Task]:
        centres = box.centres_of_thirds()
        points = self.space.from_cube(centres)
        costs = [box.own_cost, *self._costs(points[1:], box)]
        thirds, least = box.thirds(centres, costs), min(costs)
        best = costs.index(least)
        if costs.count(least) > 1 or thirds[best].is_polished:
            return [*thirds]
        stretch = math.dist(points[1], points[2]) / math.dist(centres[1], centres[2])
        side = stretch * thirds[best].side
        if self._evaluator.samples.has_better(points[best], least, _NEIGHBOURHOOD * side):
            return [*thirds]
        thirds[best] = thirds[best]._replace(is_polished=True)
        return [*thirds, descent.start(points[best], least, side, self.space)]

    def _descend(self, task: Descent) -> list[Task]:
        if descent.has_met_better(task, self._evaluator.samples):
            return []
        costs = self._costs(task.trials, task)
        tolerance = max(self.atol, self.rtol * abs(task.cost))
        after = descent.advance(task, costs, self.space, self._sign * self.incumbent, tolerance)
        return [] if after is None else [after]

    def _costs(self, points: Floats, task: Task) -> list[float]:
        is_urgent = self.selection.is_polishing_the_best(task)
        turns = _TURNS_WHILE_URGENT if is_urgent else _TURNS_OTHERWISE
        return self._evaluator.costs(points, self._points_ahead(task), turns)

    def _points_ahead(self, task: Task) -> Iterator[Floats]:
        """What will probably be needed next, in that order."""
        if isinstance(task, Descent) and not task.is_measuring:
            yield descent.next_stencil(task, self.space)
        for other in self.selection.announce():
            if isinstance(other, Box):
                if not self.indivisible(other):
                    yield self.space.from_cube(other.centres_of_thirds())[1:]
            elif not descent.has_met_better(other, self._evaluator.samples):
                yield other.trials

    @functools.cached_property
    def _evaluator(self) -> Evaluator:
        """Made on first use, when the search has begun and holds the values of a checkpoint."""
        evaluator = Evaluator(self, self.objective, self.space)
        evaluator.recall(self.earlier, self.feasible)
        return evaluator


def _revise(changed: set[str], solutions: list[Floats]) -> None:
    """`resume="anyway"` vouches for an edited objective. But the tasks fit only their domain."""
    if changed - {"objective"}:
        raise bb.CheckpointError(
            "this checkpoint cannot go on in another domain or with another method. To reuse its "
            "values, repeat the call that wrote it with maxfun=0, and pass that result's "
            "evaluations as evaluations= to a new search."
        )
