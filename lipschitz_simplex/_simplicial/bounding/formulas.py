"""The formulas by name. Each is a bound from `cones`, then perhaps `phi1` where that is lower."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._request.lipschitz import (
    DEFAULT_FORMULA,
    Constants,
    Lipschitz,
    as_lipschitz,
    complete,
)
from lipschitz_simplex._simplicial.bounding import cones, phi1
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import as_task, check_applicable

_CONES = {
    "mu1": cones.MU1,
    "mu2": cones.MU2,
    "mu2-mixed": cones.MU2_THREE_NORMS,
    "phi1": cones.NO_BOUND,
    "aggregate": cones.MU2_TWO_NORMS,  # equation (11)
    "game": cones.GAME,
}
_WITH_PHI1 = ("phi1", "aggregate")
_LARGE_BATCH = 256  # in smaller ones, a tighter bound is worth more than the time that it takes


def upper_bounds(
    tasks: Floats,
    n: int,
    constants: Constants,
    formula: str,
    cutoff: float = -math.inf,
    hasty: bool = False,
) -> tuple[Floats, float]:
    """A bound for each task, and the most by which an edge contradicts the constants.

    A bound above `cutoff` is exactly the formula's. One below it may be looser, but is still true.
    If `hasty`, so may one above it: phi1 is refined only until it is known which side it is on.
    """
    m, bounds = layout.vertex_count(tasks, n), np.empty(len(tasks))
    excess = cones.cone_bounds(tasks, m, n, constants, _CONES[formula], bounds)
    if formula in _WITH_PHI1:
        boxes, brackets = np.empty(phi1.stack_shape(m, n)), np.full((2, len(tasks)), -math.inf)
        enough = cutoff if hasty and cutoff > -math.inf else math.inf
        if enough < math.inf and len(tasks) >= _LARGE_BATCH:
            phi1.fill_heights(tasks, m, n, constants[2], brackets[0])
        phi1.lower_to_phi1(tasks, m, n, constants[2], cutoff, enough, bounds, boxes, brackets)
    return bounds, excess


def one_bound(task: Floats, n: int, constants: Constants, formula: str) -> float:
    """The exact bound for a batch of one task."""
    return float(upper_bounds(task, n, constants, formula)[0][0])


def chunk_size(m: int, formula: str) -> int:
    """About how many simplices of m vertices are bounded in a small part of a second."""
    work: int = 5**m if formula in _WITH_PHI1 else m**3
    return max(16, 2**25 // work)


def simplex_bound(
    vertices: ArrayLike,
    values: ArrayLike,
    lipschitz: Lipschitz | float,
    rule: str = DEFAULT_FORMULA,
) -> float:
    """An upper bound over a simplex on any function with these vertex values and constants.

    Args:
        vertices: Shape (n + 1, n), a row for each vertex; fewer rows for a flat simplex.
        values: The function's value at each vertex.
        lipschitz: A `Lipschitz`, or a number for the Euclidean constant.
        rule: The formula: "mu1", "mu2", "mu2-mixed", "phi1", "aggregate" or "game".

    Example:
        >>> import lipschitz_simplex as ls
        >>> round(ls.simplex_bound([[0], [2]], [0, 1], lipschitz=1), 9)  # where two cones meet
        1.5
    """
    task, n = as_task(vertices, values)
    constants = complete(as_lipschitz(lipschitz), n)
    check_applicable(rule, constants, np.ptp(layout.vertices_of(task[0], n), axis=0))
    return one_bound(task, n, constants, rule)
