"""One bound over one simplex, for study and for checking by hand."""

import numpy as np
from numpy.typing import ArrayLike

from lipschitz_simplex._request.lipschitz import DEFAULT_FORMULA, Lipschitz, as_lipschitz, complete
from lipschitz_simplex._simplicial import bounding, rows
from lipschitz_simplex._simplicial.arguments import as_task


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
    bounding.check_applicable(rule, constants, np.ptp(rows.vertices_of(task[0], n), axis=0))
    return bounding.one_bound(task, n, constants, rule)
