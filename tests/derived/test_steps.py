"""Without constraints, a box that holds no stationary point and no end of the domain goes."""

import numpy as np
import pytest

from lipschitz_simplex._boxes.examine.unconstrained import examine_boxes
from lipschitz_simplex._boxes.task import BOUND, POINT, UPPER_BOUND
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace


def examined(function, side):
    domain = Domain(np.array([-9.0]), np.array([9.0]))
    tape = trace(Objective(function, sense="min"), domain, maxfun=None).tape
    task = np.r_[np.zeros(POINT + 1), side]
    task[[BOUND, UPPER_BOUND]] = -np.inf, np.inf
    examine_boxes(Workspace.allocate(tape, domain), task[np.newaxis], np.inf, np.inf)
    return task


@pytest.mark.parametrize(
    ("function", "side"), [(lambda x: x[0], (1, 2)), (lambda x: -(x[0] ** 2), (-1, 1))]
)
def test_a_box_with_no_free_minimum_is_discarded(function, side):
    assert examined(function, side)[BOUND] == np.inf
