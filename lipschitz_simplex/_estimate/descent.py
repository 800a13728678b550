"""The local part of the search: a quasi-Newton method, one step to a task.

A step either measures the gradient by finite differences, or tries the move that the quadratic
model suggests. Either way it names its points first, so that they can be evaluated together.
"""

import math
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._estimate import quadratic
from lipschitz_simplex._estimate.samples import Samples
from lipschitz_simplex._estimate.space import Space
from lipschitz_simplex._stored import stored

_DIFFERENCE = 1e-4  # of the last move: long at first, so that a little noise does no harm
_SHORTEST_MOVE = 1e-9
_HOPELESS = 1e-2  # the gain that is left, as a part of what it takes to beat the best point


@stored
class Descent(NamedTuple):
    """A local search that stands at `point`, and needs the costs of `trials` to go on.

    Checkpoints hold it.
    """

    point: Floats
    cost: float
    trials: Floats
    is_measuring: bool
    """Whether the trials are for the gradient. If not, there is one, and it is a move."""
    radius: float
    """The longest move that is trusted."""
    reach: float
    """It ends if a better point turns up within this distance: that valley is already known."""
    model: quadratic.Model | None = None


def start(point: Floats, cost: float, side: float, space: Space) -> Descent:
    """A descent from the centre of a box with this side."""
    radius = 0.2 * side * math.sqrt(len(point))
    return Descent(point, cost, stencil(point, radius, space), True, radius, reach=0.5 * side)


def has_met_better(descent: Descent, samples: Samples) -> bool:
    """Whether a better point is within reach. The very nearest may be its own, and do not count."""
    point, cost, reach = descent.point, descent.cost, descent.reach
    return descent.is_measuring and samples.has_better(point, cost, reach, beyond=reach / 20)


def advance(
    descent: Descent, costs: list[float], space: Space, best: float, tolerance: float
) -> Descent | None:
    """The descent after its trials, or None if it has ended. `best` is the least cost known."""
    with np.errstate(all="ignore"):  # a model that overflows ends the descent
        if descent.is_measuring:
            return _after_measuring(descent, costs, space, best, tolerance)
        return _after_moving(descent, costs[0], space, best, tolerance)


def stencil(point: Floats, move: float, space: Space) -> Floats:
    """A point near this one for each dimension, all inside the domain."""
    length = max(_DIFFERENCE * move, _SHORTEST_MOVE / 10, space.resolution)
    inward = np.diag(np.where(point > 0, -1.0, 1.0))
    points: Floats = point + length * inward
    if space.gauge(points).max() > 1:  # at a slanted wall, so lean towards the origin
        points = point + min(1.0, length) * (space.pulled_inside(inward) - point)
    return points


def next_stencil(descent: Descent, space: Space) -> Floats:
    """The points that a descent will need next, if the move that it is trying is a gain."""
    return stencil(descent.trials[0], _length(descent.trials[0] - descent.point), space)


def _after_measuring(
    descent: Descent, costs: list[float], space: Space, best: float, tolerance: float
) -> Descent | None:
    offsets, rises = descent.trials - descent.point, np.array(costs) - descent.cost
    if not np.isfinite(rises).all() or not rises.any():
        return None
    if descent.model is not None:  # a one-sided difference measures some curvature too
        rises -= descent.model.bending(offsets)
    gradient = np.linalg.lstsq(offsets, rises, rcond=None)[0]
    if descent.model is None:
        model = quadratic.first_model(descent.point, gradient, descent.radius, _length(offsets[0]))
    else:
        model = quadratic.updated(descent.model, descent.point, gradient, _length(offsets[0]))
    return _propose(descent._replace(model=model), space, best, tolerance)


def _after_moving(
    descent: Descent, cost: float, space: Space, best: float, tolerance: float
) -> Descent | None:
    model = descent.model
    assert model is not None
    move = descent.trials[0] - descent.point
    gain, length = descent.cost - cost, _length(move)
    if gain > 0:
        was_foreseen = gain > 0.25 * model.gain(move)
        return descent._replace(
            point=descent.trials[0],
            cost=cost,
            trials=next_stencil(descent, space),
            is_measuring=True,
            radius=max(descent.radius, 2 * length) if was_foreseen else length,
        )
    descent = descent._replace(radius=length * model.retreat(move, -gain))
    if descent.radius < _SHORTEST_MOVE:
        return None
    if descent.radius < model.difference:  # the gradient is too coarse for such a move
        trials = stencil(descent.point, descent.radius, space)
        return descent._replace(trials=trials, is_measuring=True, model=None)
    return _propose(descent, space, best, tolerance)


def _propose(descent: Descent, space: Space, best: float, tolerance: float) -> Descent | None:
    """Choose the next move, unless the model promises too little."""
    model = descent.model
    assert model is not None
    move = model.best_move(space.walls, 1 - space.walls @ descent.point, descent.radius)
    length, gain = _length(move), model.gain(move)
    if not (_SHORTEST_MOVE < length < math.inf and gain > math.ulp(descent.cost)):
        return None
    is_settled = model.updates > 0 and length < descent.radius
    if is_settled and gain < max(tolerance, _HOPELESS * (descent.cost - best)):
        return None
    trial = descent.point + move * min(1.0, descent.radius / length)
    return descent._replace(trials=space.pulled_inside(trial[np.newaxis]), is_measuring=False)


def _length(vector: Floats) -> float:
    return math.sqrt(vector @ vector)
