"""The formulas by name. Each is a bound from `cones`, then perhaps `phi1` where that is lower."""

import math

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import DomainError, LipschitzError
from lipschitz_simplex._request.lipschitz import FORMULAS, Constants
from lipschitz_simplex._simplicial import rows
from lipschitz_simplex._simplicial.bounding import cones, midpoint, phi1

MOST_VARIABLES = 64  # the kernels keep their matrices on the stack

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


def check_applicable(formula: str, constants: Constants, widths: Floats) -> None:
    """Refuse what `upper_bounds` cannot do for simplices inside a box of these widths."""
    if formula not in FORMULAS:
        raise bb.OptionError(f"rule must be one of {', '.join(FORMULAS)}, not {formula!r}")
    if len(widths) > MOST_VARIABLES:
        raise DomainError(
            f"the simplicial method takes at most {MOST_VARIABLES} variables, not {len(widths)}"
        )
    if not max(*constants, 1.0) * sum(widths.tolist()) < 1e300:
        raise LipschitzError(
            "the Lipschitz constant times the size of the domain overflows; rescale the problem"
        )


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
    m, bounds = rows.vertex_count(tasks, n), np.empty(len(tasks))
    excess = cones.cone_bounds(tasks, m, n, constants, _CONES[formula], bounds)
    if formula in _WITH_PHI1:
        boxes, brackets = np.empty(phi1.stack_shape(m, n)), np.full((2, len(tasks)), -math.inf)
        enough = cutoff if hasty and cutoff > -math.inf else math.inf
        if enough < math.inf and len(tasks) >= _LARGE_BATCH:
            midpoint.fill_heights(tasks, m, n, constants[2], brackets[0])
        phi1.lower_to_phi1(tasks, m, n, constants[2], cutoff, enough, bounds, boxes, brackets)
    return bounds, excess


def one_bound(task: Floats, n: int, constants: Constants, formula: str) -> float:
    """The exact bound for a batch of one task."""
    return float(upper_bounds(task, n, constants, formula)[0][0])


def stretch_size(m: int, formula: str) -> int:
    """About how many simplices of m vertices are bounded in a small part of a second."""
    work: int = 5**m if formula in _WITH_PHI1 else m**3
    return max(16, 2**25 // work)
