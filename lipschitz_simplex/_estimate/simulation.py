"""One evaluation: the user's objective and constraints, called at the same x in one process."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Constraint
from lipschitz_simplex._request.objective import Objective

_FAR = 1e100  # stands for an infinite distance inside a limit, so that differences are defined


@attrs.frozen(eq=False)
class Simulation:
    """What other processes run. It holds nothing that a search changes."""

    objective: Objective
    constraints: tuple[Constraint, ...]
    ctol: float

    def run(self, x: Floats) -> tuple[float, Floats]:
        """The objective's value, and `excess`. Outside the constraints it need not have a value."""
        if not self.constraints:
            return self.objective.unchecked_value(x), np.empty(0)
        kept = {each: _excess(each, x) for each in self.constraints if _guards_objective(each)}
        value, error = math.nan, None
        if all((excess <= 0).all() for excess in kept.values()):
            try:
                value = self.objective.unchecked_value(x)
            except Exception as raised:
                error = raised
        excess = _joined(kept[c] if c in kept else _excess(c, x) for c in self.constraints)
        if error is not None and self.violation(excess) == 0:
            raise error
        return value, excess

    def excess(self, x: Floats) -> Floats:
        """How far x is beyond each finite limit of the constraints. A lone NaN if one fails."""
        return _joined(_excess(constraint, x) for constraint in self.constraints)

    def violation(self, excess: Floats) -> float:
        """Zero within `ctol`. Logarithms keep a constraint in large units from hiding the rest."""
        worst = excess.max(initial=0.0)
        if worst <= self.ctol:
            return 0.0
        return float(np.log1p(excess[excess > 0]).sum()) if worst < math.inf else math.inf


def _guards_objective(constraint: Constraint) -> bool:
    """An equality has no inside to keep to."""
    return constraint.keep_feasible and bool((constraint.low < constraint.high).all())


def _excess(constraint: Constraint, x: Floats) -> Floats:
    values = constraint.values(x)
    if np.isnan(values).any():
        return np.array([math.nan])
    low, high = constraint.limits(len(values))
    signed, limits = np.concatenate([values, -values]), np.concatenate([high, -low])
    excess: Floats = np.maximum(signed[limits < math.inf] - limits[limits < math.inf], -_FAR)
    return excess


def _joined(parts: Iterable[Floats]) -> Floats:
    excess = np.concatenate(list(parts))
    return excess if np.isfinite(excess).all() else np.array([math.nan])
