"""Checking what users pass to `SimplicialProblem`, to its hooks and to `simplex_bound`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain, FeasibleSet, as_feasible_set, as_floats, domain_of
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._request.objective import Objective, as_args
from lipschitz_simplex._simplicial import rows
from lipschitz_simplex._simplicial.bounding.formulas import MOST_VARIABLES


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
    task = rows.pack(points[np.newaxis], numbers[np.newaxis])
    if not np.isfinite(task).all():
        raise DomainError("vertices and values must be finite")
    return task, n
