"""The rules of the search with no constant, for the template to run."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet
from lipschitz_simplex._estimate import integers
from lipschitz_simplex._estimate.black_box import BlackBox
from lipschitz_simplex._estimate.boxes import Box
from lipschitz_simplex._estimate.descent import (
    Goal,
    LocalSearchTask,
    Searching,
    Trials,
    TrustRegion,
)
from lipschitz_simplex._estimate.samples import FAILED, Observation, Rank
from lipschitz_simplex._estimate.selection import Selection, Task
from lipschitz_simplex._estimate.simulation import Simulation
from lipschitz_simplex._estimate.space import Space
from lipschitz_simplex._request.request import Evaluations

_NEIGHBOURHOOD = 1.2  # in sides of its box: a centre that is the best this far around is polished
_SIDE_OF_A_GUESS = 0.1  # a point from the user is polished as if its box had this side
_SIDE_OF_A_RESTART = 2 / 3
_TURNS_WHILE_URGENT, _TURNS_OTHERWISE = 2, 6  # calls for each process between two decisions


class _Running(NamedTuple):
    """The part of a local search that no checkpoint holds."""

    generator: Searching[None]
    awaited: Floats
    to_beat: list[float]


@attrs.define(eq=False, slots=False, kw_only=True)
class EstimateProblem(bb.Problem[Task, Floats]):
    """A task is a box or a local search, and a solution is an x."""

    simulation: Simulation
    feasible: FeasibleSet
    space: Space
    selection: Selection
    """The very one that the search is given. The rules ask it what to evaluate ahead."""
    x0: Floats | None
    earlier: Evaluations
    atol: float
    rtol: float

    def __attrs_post_init__(self) -> None:
        self.sense = self.simulation.objective.sense
        self._sign = 1.0 if self.sense == "min" else -1.0
        self._under_way: dict[bytes, _Running] = {}
        self._visited: dict[bytes, Rank] = {}

    def roots(self) -> list[Task]:
        """The whole cube, the first restart, and a search from the best of the user's points."""
        if self.x0 is not None:
            self._black_box.evaluate_at(self.x0)
        guess, centre = self._black_box.samples.best, np.zeros(self.space.dimension)
        (at,) = self._black_box.evaluate(self.space.from_cube(centre[np.newaxis]))
        cube = Box(centre, 0, at.cost, at.cost, False, at.violation, at.excess)
        if not self.space.dimension:
            return [cube]
        is_plain = self.space.is_cube and not self.space.is_integral.any()
        restarts = [] if is_plain and not self.simulation.constraints else self._restart(1)
        return [cube, *restarts, *([] if guess is None else self._start(guess, _SIDE_OF_A_GUESS))]

    def bound(self, task: Task) -> float:
        """Without a constant, any value may be anywhere."""
        return -self._sign * math.inf

    def branch(self, task: Task) -> list[Task]:
        """Cut a box in three, or take one step of a local search."""
        return self._trisect(task) if isinstance(task, Box) else self._step(task)

    def candidate(self, task: Task) -> None:
        """None, because each value is offered as it comes, so that a limit can lose none."""

    def indivisible(self, task: Task) -> bool:
        """A box whose new centres floating point could not tell from the old one."""
        return isinstance(task, Box) and task.side < self.space.resolution

    def fingerprint(self) -> Mapping[str, object]:
        """The objective is known by its code and data alone: it may be noisy, and is costly."""
        feasible, objective = self.feasible, self.simulation.objective
        items: dict[str, object] = {
            "objective": (objective.func, objective.args),
            "bounds": np.array([feasible.lower, feasible.upper]),
            "simplex": None if feasible.simplex is None else feasible.simplex.vertices,
            "constraints": np.column_stack([feasible.matrix, feasible.low, feasible.high]),
        }
        if feasible.integral.any():
            items["integrality"] = feasible.integral
        if functions := feasible.functions:
            items["constraint functions"] = [(each.func, each.args) for each in functions]
            items["their limits"] = [
                (each.low, each.high, each.keep_feasible) for each in functions
            ]
            items["ctol"] = self.simulation.ctol
        return bb.Fingerprint(items, library="lipschitz_simplex", revise=_revise)

    def _trisect(self, box: Box) -> list[Task]:
        space, centres = self.space, box.centres_of_thirds(self.space)
        points, own = space.from_cube(centres), space.from_cube(box.centre[np.newaxis])[0]
        if space.is_cube:
            samples = self._evaluate(points, box)
        else:  # the centre, mapped again, may differ in its last bits
            samples = [box.sample(own), *self._evaluate(points[1:], box)]
        thirds, ranks = box.thirds(centres, samples, own), [sample.rank for sample in samples]
        best, started = ranks.index(min(ranks)), []
        if len(ranks) > 1 and ranks.count(ranks[best]) == 1 and not thirds[best].is_polished:
            stretch = 1.0 if space.is_cube else math.dist(*points[1:]) / math.dist(*centres[1:])
            side, known = stretch * thirds[best].side, self._black_box.samples
            if not known.has_better(points[best], ranks[best], _NEIGHBOURHOOD * side):
                thirds[best] = thirds[best]._replace(is_polished=True)
                started = self._start(samples[best], side)
        return [*(third.narrowed(space) for third in thirds), *started]

    def _start(self, start: Observation, side: float, restart: int = 0) -> list[Task]:
        task = LocalSearchTask(start, side, start.rank, Trials(np.empty(0), True), restart)
        return self._advance(task, self._run(task), None)

    def _step(self, task: LocalSearchTask) -> list[Task]:
        running = self._under_way.get(task.key)
        if self._has_met_better(task):
            self._under_way.pop(task.key, None)
            return []
        samples = self._evaluate(task.trials.points, task)
        if running is None or not np.array_equal(running.awaited, task.trials.points):
            return self._advance(task, self._run(task), None, catches_up=True)  # after a resume
        rank = min([task.rank, *(sample.rank for sample in samples)])
        return self._advance(task._replace(rank=rank), running, samples)

    def _advance(
        self, task: LocalSearchTask, running: _Running, samples: Any, catches_up: bool = False
    ) -> list[Task]:
        """The task that follows when the generator is given these samples."""
        self._under_way.pop(task.key, None)
        with contextlib.suppress(StopIteration), np.errstate(all="ignore"):  # overflow ends it
            trials = running.generator.send(samples)
            while catches_up and (samples := self._black_box.look_up(trials.points)) is not None:
                trials = running.generator.send(samples)
            self._under_way[task.key] = running._replace(awaited=trials.points)
            return [task._replace(trials=trials, to_beat=tuple(running.to_beat))]
        return self._restart(task.restart + 1) if task.restart and len(self.selection) else []

    def _run(self, task: LocalSearchTask) -> _Running:
        earlier, told = iter(task.to_beat), list[float]()

        def to_beat() -> float:
            told.append(next(earlier, self._sign * self.incumbent))
            return told[-1]

        generator = self._search(task, Goal(self.atol, self.rtol, to_beat))
        return _Running(generator, np.empty(0), told)

    def _search(self, task: LocalSearchTask, goal: Goal) -> Searching[None]:
        space, start = self.space, task.start
        if task.restart:
            (start,) = yield Trials(start.point[np.newaxis], True)
        if start.rank != FAILED:
            region = TrustRegion(start, 0.2 * task.side * math.sqrt(space.dimension), space, goal)
            best = yield from region.descend(gives_way=not task.restart)
            if space.is_integral.any():
                yield from integers.improve(best, task.side, space, goal, self._visited)

    def _restart(self, number: int) -> list[Task]:
        """Constraints and integers make many valleys, and the boxes' centres differ in few axes."""
        anywhere = np.random.default_rng(number).uniform(-1, 1, (1, self.space.dimension))
        unknown = Observation(self.space.from_cube(anywhere)[0], *FAILED)
        return self._start(unknown, _SIDE_OF_A_RESTART, number)

    def _has_met_better(self, task: LocalSearchTask) -> bool:
        """The very nearest points may be its own, and do not count."""
        if task.trials.unless_better_near is None:
            return False
        (point, merit), reach = task.trials.unless_better_near, task.side / 2
        return self._black_box.samples.has_better(point, (0.0, merit), reach, beyond=reach / 20)

    def _evaluate(self, points: Floats, task: Task) -> list[Observation]:
        is_urgent = self.selection.is_polishing_the_best(task)
        turns = _TURNS_WHILE_URGENT if is_urgent else _TURNS_OTHERWISE
        return self._black_box.evaluate(points, self._points_ahead(task), turns)

    def _points_ahead(self, task: Task) -> Iterator[Floats]:
        """What will probably be needed next, in that order."""
        if isinstance(task, LocalSearchTask) and task.trials.likely_next is not None:
            yield task.trials.likely_next
        for other in self.selection.announce():
            if isinstance(other, Box):
                if not self.indivisible(other):
                    points = self.space.from_cube(other.centres_of_thirds(self.space))
                    yield points if self.space.is_cube else points[1:]
            elif not self._has_met_better(other):
                yield other.trials.points

    @functools.cached_property
    def _black_box(self) -> BlackBox:
        """Made on first use, when the search has begun and holds the values of a checkpoint."""
        black_box = BlackBox(self, self.simulation, self.space)
        black_box.recall(self.earlier, self.feasible)
        return black_box


def _revise(changed: set[str], solutions: list[Floats]) -> None:
    """`resume="anyway"` vouches for an edited function. But the tasks fit only their domain."""
    if changed - {"objective", "constraint functions"}:
        raise bb.CheckpointError(
            "this checkpoint cannot go on in another domain or with another method. To reuse its "
            "values, repeat the call that wrote it with maxfun=0, and pass that result's "
            "evaluations as evaluations= to a new search."
        )
