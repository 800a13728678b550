"""The checked data of a simplicial problem, which its rules share."""

import math
import numbers
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain, FeasibleSet, as_feasible_set, as_floats, domain_of
from lipschitz_simplex._domain.margin import Margin
from lipschitz_simplex._errors import DomainError, LipschitzError
from lipschitz_simplex._request.lipschitz import (
    FORMULAS,
    Constants,
    Lipschitz,
    as_lipschitz,
    complete,
)
from lipschitz_simplex._request.objective import Objective, as_args
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.rounding import EPSILON

MOST_VARIABLES = 64  # the kernels keep their matrices on the stack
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


def as_objective(func: Any, args: Any, sense: Any, vectorized: bool) -> Objective:
    if not callable(func):
        raise TypeError(f"func must be a function, not {func!r}")
    if sense not in ("max", "min"):
        raise bb.OptionError(f'sense must be "max" or "min", not {sense!r}')
    return Objective(func, as_args(func, args), sense, bool(vectorized))


def as_region(bounds: Any, constraints: Any) -> tuple[FeasibleSet, Domain]:
    feasible = as_feasible_set(bounds, constraints)
    domain = domain_of(feasible)
    if domain is None:
        raise DomainError("there is nothing to search: no point satisfies the constraints")
    return feasible, domain


def as_task(vertices: ArrayLike, values: ArrayLike) -> tuple[Floats, int]:
    """One simplex as a batch of one task, and its number of variables."""
    points = as_floats(vertices, "vertices", "an array of shape (n + 1, n)")
    numbers = as_floats(values, "values", "a number for each vertex")
    if points.ndim != 2 or not points.size or len(points) > points.shape[1] + 1:
        raise DomainError(f"vertices must have the shape (n + 1, n), not {points.shape}")
    m, n = points.shape
    if n > MOST_VARIABLES:
        raise DomainError(f"a simplex may have at most {MOST_VARIABLES} variables, not {n}")
    if numbers.shape != (m,):
        raise DomainError(f"{m} vertices need {m} values, not an array of shape {numbers.shape}")
    task = layout.pack(points[np.newaxis], numbers[np.newaxis])
    if not np.isfinite(task).all():
        raise DomainError("vertices and values must be finite")
    return task, n


def check_applicable(formula: str, constants: Constants, widths: Floats) -> None:
    """Refuse what `bounding` cannot do for simplices inside a box of these widths."""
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
