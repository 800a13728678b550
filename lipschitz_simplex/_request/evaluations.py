"""Values of the objective as the user's data: `evaluations=` and `result.evaluations`."""

from typing import Any, TypeAlias

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import as_floats
from lipschitz_simplex._errors import DomainError

Evaluations: TypeAlias = tuple[Floats, Floats]
"""Points as rows, and the objective's own value at each."""


def as_evaluations(given: Any, n: int) -> Evaluations:
    """Check `evaluations=`. The points may be outside the domain, and the values not finite."""
    if given is None:
        return np.empty((0, n)), np.empty(0)
    expected = f"(points, values), with a row of {n} finite numbers for each value"
    try:
        points, values = (as_floats(part, "evaluations", expected) for part in given)
    except (DomainError, TypeError, ValueError):
        raise bb.OptionError(f"evaluations must be {expected}, as in result.evaluations") from None
    if points.ndim == 1 and (n == 1 or not points.size):
        points = points.reshape(-1, n)
    if values.ndim != 1 or points.shape != (len(values), n) or not np.isfinite(points).all():
        raise bb.OptionError(
            f"evaluations must be {expected}; these have the shapes {points.shape} and "
            f"{values.shape}"
        )
    return points, values
