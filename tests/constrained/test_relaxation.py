"""Every range and every inequality of a relaxation holds at every feasible point of its box."""

import math

import numpy as np

from lipschitz_simplex._boxes.examine.constrained import narrow_box, note_hints, reset_ranges
from lipschitz_simplex._boxes.examine.open_bounds import relax_box
from lipschitz_simplex._boxes.model.tracing import trace_system
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace
from lipschitz_simplex._domain import as_feasible_set
from lipschitz_simplex._expression.interval import intervals
from lipschitz_simplex._request.objective import Objective

from .problems import random_case


def is_within(value, allowed, size):
    return allowed.real - 1e-9 * size <= value <= allowed.imag + 1e-9 * size


def inequalities_checked(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    if not case.feasible.size:
        return 0
    feasible = as_feasible_set(case.bounds, case.constraints, case.integrality)
    system, _ = trace_system(Objective(case.objective, sense="min"), feasible, None, math.inf)
    space = ConstrainedWorkspace.allocate(system, intervals(feasible.lower, feasible.upper))
    points = case.feasible.T[rng.integers(case.feasible.shape[1], size=3)]
    reset_ranges(space.model, intervals(points.min(axis=0), points.max(axis=0)), math.inf)
    assert narrow_box(space, False)
    ranges = space.model.quantities["range"].copy()
    assert relax_box(space, True)
    inequalities = space.program.inequalities[: space.program.size["inequalities"][0]]
    for x in points:
        note_hints(space, intervals(x, x))
        values = space.model.quantities["hint"]
        exact = space.model.quantities["range"]
        assert np.all((exact.real <= ranges.imag + 1e-9) & (ranges.real <= exact.imag + 1e-9))
        for inequality in inequalities:
            entries = space.program.entries[inequality["start"] : inequality["end"]]
            if np.all(entries["coefficient"].imag - entries["coefficient"].real < 1):
                terms = entries["coefficient"].real * values[entries["quantity"]]
                assert is_within(terms.sum(), inequality["limits"], 1 + abs(terms).sum())
    return len(inequalities)


def test_no_plane_cuts_off_a_feasible_point():
    assert sum(map(inequalities_checked, range(100))) > 3000
