"""The bound rules by name. Each is a formula from `cones`, then perhaps `phi1` where lower."""

import math

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import DomainError, LipschitzError
from lipschitz_simplex._lipschitz import RULES, Constants
from lipschitz_simplex._simplicial import cones, phi1

MOST_VARIABLES = 64  # the kernels keep their matrices on the stack

_FORMULAS = {
    "mu1": cones.MU1,
    "mu2": cones.MU2,
    "mu2-mixed": cones.MU2_THREE_NORMS,
    "phi1": cones.NO_BOUND,
    "aggregate": cones.MU2_TWO_NORMS,  # equation (11)
    "game": cones.GAME,
}
_WITH_PHI1 = ("phi1", "aggregate")


def check_applicable(rule: str, constants: Constants, widths: Floats) -> None:
    """Refuse what `upper_bounds` cannot do for simplices inside a box of these widths."""
    if rule not in RULES:
        raise bb.OptionError(f"rule must be one of {', '.join(RULES)}, not {rule!r}")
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
    m: int,
    n: int,
    constants: Constants,
    rule: str,
    cutoff: float = -math.inf,
    hasty: bool = False,
) -> tuple[Floats, float]:
    """A bound for each task, and the most by which an edge contradicts the constants.

    A bound above `cutoff` is exactly the rule's. One below it may be looser, but is still true.
    If `hasty`, so may one above it: phi1 is refined only until it is known which side it is on.
    """
    bounds = np.empty(len(tasks))
    excess = cones.cone_bounds(tasks, m, n, constants, _FORMULAS[rule], bounds)
    if rule in _WITH_PHI1:
        boxes, brackets = np.empty(phi1.stack_shape(m, n)), np.empty((len(tasks), 2))
        enough = cutoff if hasty and cutoff > -math.inf else math.inf
        phi1.lower_to_phi1(tasks, m, n, constants[2], cutoff, enough, bounds, boxes, brackets)
    return bounds, excess
