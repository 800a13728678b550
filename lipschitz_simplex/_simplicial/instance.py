"""The checked data of a simplicial problem, which its rules share."""

import math
import numbers
from typing import Self

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._domain import Domain, FeasibleSet
from lipschitz_simplex._domain.margin import Margin
from lipschitz_simplex._request.lipschitz import Constants, Lipschitz, as_lipschitz, complete
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._simplicial.bounding import check_applicable
from lipschitz_simplex._simplicial.rounding import EPSILON

_DEFAULT_MEMORY = 128 * 2**20


@attrs.frozen(eq=False, kw_only=True)
class Instance:
    """What to optimise, where, and with which constants and formula."""

    objective: Objective
    feasible: FeasibleSet
    domain: Domain
    margin: Margin
    given: Lipschitz
    constants: Constants
    """`given`, with the missing constants filled in."""
    formula: str
    optimum: float | None
    memory: int
    """The bytes for remembered values; with none, each bisection calls the objective."""
    n: int
    linf: float
    """The most that f rises over a step whose 1-norm is 1."""
    resolution: float
    """How much f can change when the last bit of a coordinate does."""

    @property
    def noise(self) -> float:
        """What is put down to rounding inside the objective, so that a tight constant passes."""
        return 1000 * self.n * self.resolution

    @classmethod
    def of(
        cls,
        objective: Objective,
        feasible: FeasibleSet,
        domain: Domain,
        *,
        lipschitz: Lipschitz | float,
        formula: str,
        optimum: float | None,
        remember: bool | int,
    ) -> Self:
        _check_options(optimum, remember)
        lower, upper, given = domain.lower, domain.upper, as_lipschitz(lipschitz)
        constants = complete(given, int(np.count_nonzero(lower < upper)))
        check_applicable(formula, constants, upper - lower)
        linf = min(constants)  # each constant is valid with the 1-norm of a step
        largest = float(np.abs([lower, upper])[:, lower < upper].max(initial=0))
        return cls(
            objective=objective,
            feasible=feasible,
            domain=domain,
            margin=Margin.of(feasible, domain),
            given=given,
            constants=constants,
            formula=formula,
            optimum=optimum,
            memory=_DEFAULT_MEMORY if remember == 1 else int(remember),
            n=len(lower),
            linf=linf,
            resolution=EPSILON * linf * largest,
        )


def _check_options(optimum: object, remember: object) -> None:
    if not (optimum is None or (isinstance(optimum, numbers.Real) and math.isfinite(optimum))):
        raise bb.OptionError(f"optimum must be a finite number, not {optimum!r}")
    if not isinstance(remember, numbers.Integral) or int(remember) < 0:
        raise bb.OptionError(f"remember must be True, False or a number of bytes, not {remember!r}")
