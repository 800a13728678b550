"""One bound over one simplex, for study and for checking by hand."""

import numpy as np
from numpy.typing import ArrayLike

from lipschitz_simplex._domain import as_floats
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._lipschitz import DEFAULT_RULE, Lipschitz, as_lipschitz, complete
from lipschitz_simplex._simplicial import rules, tasks


def simplex_bound(
    vertices: ArrayLike, values: ArrayLike, lipschitz: Lipschitz | float, rule: str = DEFAULT_RULE
) -> float:
    """An upper bound over a simplex on any function with these vertex values and constants.

    Args:
        vertices: Shape (n + 1, n), a row for each vertex; fewer rows for a flat simplex.
        values: The function's value at each vertex.
        lipschitz: A `Lipschitz`, or a number for the Euclidean constant.
        rule: "mu1", "mu2", "mu2-mixed", "phi1", "aggregate" or "game".
    """
    points = as_floats(vertices, "vertices", "an array of shape (n + 1, n)")
    heights = as_floats(values, "values", "a number for each vertex")
    if points.ndim != 2 or not points.size or len(points) > points.shape[1] + 1:
        raise DomainError(f"vertices must have the shape (n + 1, n), not {points.shape}")
    m, n = points.shape
    if heights.shape != (m,):
        raise DomainError(f"{m} vertices need {m} values, not an array of shape {heights.shape}")
    if not (np.isfinite(points).all() and np.isfinite(heights).all()):
        raise DomainError("vertices and values must be finite")
    constants = complete(as_lipschitz(lipschitz), n)
    rules.check_applicable(rule, constants, np.ptp(points, axis=0))
    task = tasks.pack(points[np.newaxis], heights[np.newaxis])
    bounds, _ = rules.upper_bounds(task, m, n, constants, rule)
    return float(bounds[0])
