"""The local search over the continuous variables: a quasi-Newton method in a trust region.

With constraints it is sequential quadratic programming, whose moves must lower a *merit*: the cost,
plus a penalty for the distance from the constraints.

A search is a generator. It yields the `Trials` that it needs, and is sent their samples. So they
can be evaluated together, and the template can do other work between two steps.
"""

import math
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._estimate import quadratic
from lipschitz_simplex._estimate.linearisation import Linearisation
from lipschitz_simplex._estimate.samples import FAILED, Observation, Rank
from lipschitz_simplex._estimate.space import Space
from lipschitz_simplex._stored import stored

_DIFFERENCE = 1e-4  # of the last move: long at first, so that a little noise does no harm
_SHORTEST_MOVE = 1e-9
_SHORTEST_REPAIR = 1e-15  # a move towards the constraints, which may be in very large units
_HOPELESS = 1e-2  # the gain that is left, as a part of what it takes to beat the best point
_MOST_CORRECTIONS = 3
_GRADIENTS_FOR_EACH_AXIS = 30  # the penalty changes, so a descent could go in circles


@stored
class Trials(NamedTuple):
    """The points that a local search needs next. Checkpoints hold it."""

    points: Floats
    is_measuring: bool
    """Whether they are for slopes. If not, there is one, and it is a move."""
    likely_next: Floats | None = None
    unless_better_near: tuple[Floats, float] | None = None
    """A point and its merit. A better point nearby means that this valley is already known."""


@stored
class LocalSearchTask(NamedTuple):
    """The task that stands for a search under way. Checkpoints hold it, but not the generator.

    That is made anew from `start`, and takes no call to catch up, since every sample is kept.
    """

    start: Observation
    side: float
    """Of the box in which it started."""
    rank: Rank
    """Of the best point that it has seen."""
    trials: Trials
    restart: int = 0
    """Its number among those that start anywhere, one after another; 0 for the others."""
    to_beat: tuple[float, ...] = ()
    """The incumbent's cost whenever it has asked, so that it decides alike when it catches up."""

    @property
    def key(self) -> bytes:
        return np.append(self.start.point, [self.side, self.restart]).tobytes()


class Descent:
    """Released checkpoints hold this task. It opens as a local search from where it stood."""

    def __new__(cls, point: Floats, cost: float, *fields: Any) -> Any:
        trials, is_measuring, _radius, reach, _model = fields
        return LocalSearchTask(
            Observation(point, cost), 2 * reach, (0, cost), Trials(trials, is_measuring)
        )


Outcome = TypeVar("Outcome")
Searching: TypeAlias = Generator[Trials, list[Observation], Outcome]


class Goal(NamedTuple):
    """What makes a gain worth further calls."""

    atol: float
    rtol: float
    to_beat: Callable[[], float]


def measure(
    here: Observation, move: float, space: Space, position: tuple[Floats, float] | None = None
) -> Searching[list[Observation] | None]:
    """Samples for the slopes after a move of this length; None if they cannot be had."""
    samples = yield Trials(stencil(here.point, move, space), True, unless_better_near=position)
    if failed := [i for i, sample in enumerate(samples) if not _is_comparable(sample, here)]:
        mirrored = space.pulled_inside(
            np.array([2 * here.point - samples[i].point for i in failed])
        )
        for i, sample in zip(failed, (yield Trials(mirrored, True)), strict=True):
            samples[i] = sample
    return samples if all(_is_comparable(sample, here) for sample in samples) else None


def differences(here: Observation, samples: list[Observation]) -> tuple[Floats, Floats, Floats]:
    """For each sample, the change in the point, in the cost if it is known, and in the excess."""
    offsets = np.array([sample.point for sample in samples]) - here.point
    rises = np.array([sample.cost for sample in samples]) - here.cost
    changes = np.array([sample.excess for sample in samples]) - here.excess
    return offsets, np.where(np.isfinite(rises), rises, 0.0), changes


def stencil(point: Floats, move: float, space: Space) -> Floats:
    """A point near this one for each continuous axis, all inside the domain."""
    length = max(_DIFFERENCE * move, _SHORTEST_MOVE / 10, space.resolution)
    inward = np.diag(np.where(point > 0, -1.0, 1.0))[~space.is_integral]
    points: Floats = point + length * inward
    if space.gauge(points).max(initial=0) > 1:  # at a slanted wall, so lean towards the origin
        points = point + min(1.0, length) * (space.pulled_inside(inward) - point)
    return points


@attrs.define(eq=False)
class TrustRegion:
    """One descent, which stands `here`."""

    here: Observation
    radius: float
    """The longest move that is trusted."""
    space: Space
    goal: Goal
    _model: quadratic.Model | None = None
    _linear: Linearisation = attrs.field(init=False)
    _penalty: float = 0.0
    _keeps_inside: bool = False
    """Whether the objective has been seen to have no value outside the constraints."""

    def descend(self, gives_way: bool) -> Searching[Observation]:
        """Return the best point at which it has stood."""
        best, scale = self.here, self.radius
        merit = -math.inf if best.violation else best.cost
        for _ in range(_GRADIENTS_FOR_EACH_AXIS * (self.space.dimension + 3)):
            if not scale or self.space.is_integral.all():
                break
            position = (self.here.point, merit) if gives_way else None
            samples = yield from measure(self.here, scale, self.space, position)
            if samples is None or not self._learn(samples):
                break
            scale = yield from self._move()
            best, merit = min(self.here, best, key=lambda s: s.rank), self._merit(self.here)
        return best

    def _learn(self, samples: list[Observation]) -> bool:
        """Update the models from finite differences. Return whether they show a way to go."""
        here, model = self.here, self._model
        offsets, rises, changes = differences(here, samples)
        if not (changes if here.violation else rises).any():
            return False
        if model is not None:  # a one-sided difference measures some curvature too
            rises -= model.bending(offsets)
        slopes = np.linalg.lstsq(offsets, np.column_stack([rises, changes]), rcond=None)[0].T
        gradient, linear = slopes[0], Linearisation.of(slopes[1:].astype(np.float64))
        difference = max(map(_length, offsets))
        if model is None:
            model = quadratic.first_model(here.point, gradient, self.radius, difference)
        else:
            turn = linear.turn_since(self._linear, gradient, self.space, here.point)
            model = quadratic.updated(model, here.point, gradient, difference, turn)
        self._model, self._linear = model, linear
        return True

    def _move(self) -> Searching[float]:
        """Try ever shorter moves. Return the scale at which to measure next, or 0 at the end."""
        while (move := self._propose()) is not None:
            model, here = self._model, self.here
            assert model is not None
            there = yield from self._try(move)
            move = there.point - here.point
            gain, length = self._merit(here) - self._merit(there), _length(move)
            if gain > 0:
                was_foreseen = gain > 0.25 * self._expected_gain(move)
                self.here = there
                self.radius = max(self.radius, 2 * length) if was_foreseen else length
                if here.cost == math.inf > there.cost:  # the cost starts to count
                    self._model, self._penalty = None, 0.0
                return length
            self.radius = min(length, self.radius) * model.retreat(move, -gain)
            if self.radius < (_SHORTEST_REPAIR if here.violation else _SHORTEST_MOVE):
                break
            if self.radius < model.difference > 2 * self._finest:  # the slopes are too coarse
                self._model = None
                return self.radius
        return 0.0

    def _try(self, move: Floats) -> Searching[Observation]:
        """A move that curved constraints spoil gets second-order corrections."""
        here = self.here
        there = yield from self._visit(move)
        for _ in range(_MOST_CORRECTIONS):
            if not 0 < there.violation < math.inf or self._merit(there) < self._merit(here):
                break
            self._keeps_inside |= there.cost == math.inf
            outside = self._linear.distance(there.excess)
            excess = there.excess - self._linear.jacobian @ (there.point - here.point)
            corrected = self._best_move(excess)
            if not 0 < _length(corrected - move) < _length(move):
                break
            there, move = (yield from self._visit(corrected)), corrected
            if there.rank == FAILED or self._linear.distance(there.excess) > outside / 2:
                break
        return there

    def _visit(self, move: Floats) -> Searching[Observation]:
        trial = self.space.pulled_inside((self.here.point + move)[np.newaxis])
        likely_next = stencil(trial[0], _length(trial[0] - self.here.point), self.space)
        (there,) = yield Trials(trial, False, likely_next)
        return there

    def _propose(self) -> Floats | None:
        """The next move, unless the models promise too little."""
        here, model = self.here, self._model
        assert model is not None
        move = self._best_move(here.excess)
        length = _length(move)
        if not (_SHORTEST_REPAIR if here.violation else _SHORTEST_MOVE) < length < math.inf:
            return None
        outside = self._linear.distance(here.excess)
        repair = outside - self._linear.distance(here.excess + self._linear.jacobian @ move)
        if here.violation and repair <= _HOPELESS * min(outside, self.radius):
            return None  # the constraints cannot be met near here
        self._raise_penalty(move, repair)
        gain, merit = self._expected_gain(move), self._merit(here)
        least = _HOPELESS * (merit - self.goal.to_beat())
        if not here.violation:
            if not gain > math.ulp(merit):
                return None
            least = max(least, self.goal.atol, self.goal.rtol * abs(merit))
        if model.updates > 0 and length < self.radius and gain < least:
            return None
        return move * min(1.0, self.radius / length) if not len(here.excess) else move

    def _best_move(self, excess: Floats) -> Floats:
        assert self._model is not None
        walls, slacks = self.space.walls, 1 - self.space.walls @ self.here.point
        if not len(excess):
            return self._model.best_move(walls, slacks, self.radius)
        margin = 2 * self._model.difference if self._keeps_inside else 0.0
        return self._linear.best_move(self._model, excess, margin, walls, slacks, self.radius)

    def _raise_penalty(self, move: Floats, repair: float) -> None:
        """So far that the merit's minimum is feasible, and that this move is expected to gain."""
        assert self._model is not None
        gradient = self._model.unit * self._model.gradient
        multipliers = self._linear.multipliers(gradient, self.space, self.here.point)
        needed = max(1.5 * _length(multipliers), 1e-3 * self._model.unit)
        if repair > 0 and self.here.violation:
            needed = max(needed, -2 * self._model.gain(move) / repair)
        self._penalty = max(needed, math.sqrt(needed) * math.sqrt(self._penalty))

    def _merit(self, sample: Observation) -> float:
        if not _is_comparable(sample, self.here):
            return math.inf
        cost = sample.cost if self.here.cost < math.inf else 0.0
        return cost + self._penalty * self._linear.distance(sample.excess)

    def _expected_gain(self, move: Floats) -> float:
        assert self._model is not None
        before, after = self.here.excess, self.here.excess + self._linear.jacobian @ move
        repair = self._linear.distance(before) - self._linear.distance(after)
        return self._model.gain(move) + self._penalty * repair

    @property
    def _finest(self) -> float:
        return max(_SHORTEST_MOVE / 10, self.space.resolution)


def _is_comparable(sample: Observation, here: Observation) -> bool:
    """Whether it has all the values that are known here."""
    return sample.rank != FAILED and (sample.cost < math.inf or here.cost == math.inf)


def _length(vector: Floats) -> float:
    return math.sqrt(vector @ vector)
