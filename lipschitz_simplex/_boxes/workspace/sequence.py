"""Which steps examine a box, in which order, and what must hold for each of them."""

from enum import IntEnum

import numpy as np

from lipschitz_simplex._arrays import Integers
from lipschitz_simplex._expression.intervals.operations import Regularity


class Step(IntEnum):
    """The steps that follow the natural enclosure. Each may use what those before it computed."""

    PROPAGATION = 0
    GRADIENT = 1
    MONOTONICITY = 2
    CENTRE = 3
    CANDIDATE = 4
    MEAN_VALUE = 5
    TAYLOR_MODEL = 6
    STATIONARITY = 7
    SECOND_ORDER = 8
    PIECES = 9


# In order, the cheap ones first: a step, the worst regularity of a box for which it is valid, and
# whether it needs every point of the domain to be feasible.
_PRECONDITIONS = [
    (Step.PROPAGATION, Regularity.SINGULAR, False),
    (Step.GRADIENT, Regularity.UNDEFINED, False),
    (Step.MONOTONICITY, Regularity.CLIPPED, True),
    (Step.CENTRE, Regularity.UNDEFINED, False),
    (Step.CANDIDATE, Regularity.UNDEFINED, True),
    (Step.MEAN_VALUE, Regularity.JUMP, False),
    (Step.PIECES, Regularity.JUMP, False),
    (Step.TAYLOR_MODEL, Regularity.SMOOTH, False),
    (Step.STATIONARITY, Regularity.SMOOTH, True),
    (Step.SECOND_ORDER, Regularity.SMOOTH, False),
]


def steps_for(*, all_feasible: bool) -> Integers:
    """The valid steps, as rows of (step, worst regularity).

    Declare `all_feasible` only if there are no constraints but the bounds, and no integers.
    """
    valid = [(step, worst) for step, worst, needs in _PRECONDITIONS if all_feasible or not needs]
    return np.array(valid, dtype=np.int64)


ALWAYS_VALID = steps_for(all_feasible=False)
