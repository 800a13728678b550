"""A step is applied only where its preconditions are declared to hold."""

import numpy as np
import pytest

from lipschitz_simplex._boxes.examine.unconstrained import examine_boxes
from lipschitz_simplex._boxes.task import BOUND, COST, POINT, UPPER_BOUND
from lipschitz_simplex._boxes.workspace.sequence import steps_for
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace


def examined(function, side, **steps):
    domain = Domain(np.array([-9.0]), np.array([9.0]))
    tape = trace(Objective(function, sense="min"), domain, maxfun=None).tape
    task = np.r_[np.zeros(POINT + 1), side]
    task[[BOUND, UPPER_BOUND]] = -np.inf, np.inf
    examine_boxes(Workspace.allocate(tape, domain, **steps), task[np.newaxis], np.inf, np.inf)
    return task


@pytest.mark.parametrize(
    ("function", "side", "least"),
    [
        (lambda x: x[0], (1, 2), 1),  # it rises: the optimum under the constraint x >= 1
        (lambda x: -(x[0] ** 2), (-1, 1), -1),  # it is concave: that under abs(x) <= 1
    ],
)
def test_a_box_with_no_free_minimum_is_discarded_only_if_all_is_feasible(function, side, least):
    assert examined(function, side, steps=steps_for(all_feasible=True))[BOUND] == np.inf
    task = examined(function, side)
    assert least - 1e-9 <= task[BOUND] <= least
    assert tuple(task[POINT + 1 :]) == side
    assert task[COST] == np.inf
