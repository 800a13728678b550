"""What a single point costs, where its enclosure does not say it plainly."""

import itertools
import math
from collections.abc import Callable

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import ObjectiveError, format_point
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._expression.sums import Enclosure
from lipschitz_simplex._request.objective import CALLS, Objective
from lipschitz_simplex._tracing.points import scattered_points

_NEARBY = 1e-7  # of the way to a point well inside the domain
_MOST_CORNERS = 64


@attrs.define
class PointCosts:
    """Each method returns a cost and a point that has it; an infinite cost if there is none."""

    enclose: Enclosure
    domain: Domain
    objective: Objective | None
    spend: Callable[[str, int], None]
    is_literal: bool
    """The graph is the objective's own arithmetic: no limit filled in, and no digits lost."""
    rounding: float = 0.0
    """How wide the enclosure was at the point that was confirmed last."""

    def confirmed(
        self, cost: float, x: Floats, atol: float, is_upper: bool
    ) -> tuple[float, Floats]:
        """A new best point, with the objective's own word where rounding makes a difference.

        That is where the enclosure is wide for the accuracy wanted, or where an argument may have
        been rounded out of its operation's domain. If it was, a point slightly inward is tried.
        With `is_upper`, the cost is never less than the exact one.
        """
        for share in 0.0, 1e-15, 1e-14, 1e-13, 1e-12:
            moved = self._towards_inside(x, share)[0] if share else x
            costs, regularity = self.enclose(moved, moved)
            most = max(cost, costs.imag)
            width = most - costs.real
            self.rounding = width if width < math.inf and regularity < Regularity.JUMP else 0.0
            is_clear = self.is_literal and regularity < Regularity.CLIPPED and width < 0.1 * atol
            if is_clear or self.objective is None:
                return most, moved
            if math.isfinite(own := self._own_cost(moved)):
                return most if is_upper else own, moved
        return math.inf, x

    def in_doubt(self, x: Floats) -> tuple[float, Floats]:
        """Ask the objective. One bad point is passed over, but NaN all around it is an error."""
        if self.objective is None:
            return math.inf, x
        own = self._own_cost(x)
        if own > -math.inf:
            return own, x
        is_regular = self.enclose(x, x)[1] < Regularity.SINGULAR
        if (own == -math.inf and is_regular) or self.diverges(x):
            return -math.inf, x
        nearby = self._towards_inside(x, _NEARBY)
        costs = np.array([self._own_cost(point) for point in nearby])
        if np.isnan(costs).all():
            raise ObjectiveError(
                f"the objective is undefined, or overflows to NaN, at x = "
                f"{format_point(nearby[0])} and around it. Narrow the bounds, or define it there; "
                "an infinitely bad value will do."
            )
        return (-math.inf, nearby[0]) if np.all(costs == -math.inf) else (math.inf, x)

    def diverges(self, x: Floats) -> bool:
        """Whether the cost falls without slowing, as a line from inside the domain comes to x.

        The distance shrinks by a constant factor. A logarithm then falls by equal steps, and a
        pole by growing ones. The steps of a bounded function shrink.
        """
        for start in *scattered_points(self.domain), self.domain.lower, self.domain.upper:
            way = start - x
            floats = 256 * np.spacing(abs(x))[way != 0] / abs(way[way != 0])
            nearest = floats.max(initial=2.0**-44)
            points = x + np.outer(nearest ** np.array([0.6, 0.8, 1.0]), way)
            doubt = nearest / 256 * (self.domain.upper - self.domain.lower)  # as to where x is
            lower, upper = (
                np.clip(points + e, self.domain.lower, self.domain.upper) for e in (-doubt, doubt)
            )
            if nearest < 1e-3 and _falls_ever_faster(*map(self.enclose, lower, upper)):
                return True
        return False

    def best_corner(self, lower: Floats, upper: Floats) -> tuple[float, Floats]:
        """The ends of a side that is too short to halve may lie on either side of a jump."""
        middle = 0.5 * lower + 0.5 * upper
        choices = [
            {a, b} if m in (a, b) else {m} for a, m, b in zip(lower, middle, upper, strict=True)
        ]
        corners = [*itertools.islice(itertools.product(*map(sorted, choices)), _MOST_CORNERS)]
        found = [(self._own_cost(x), x) for x in np.array([*corners, [*map(max, choices)]])]
        finite = [pair for pair in found if math.isfinite(pair[0])]
        return min(finite, key=lambda pair: pair[0], default=(math.inf, middle))

    def _towards_inside(self, x: Floats, share: float) -> Floats:
        return x + share * (scattered_points(self.domain) - x)

    def _own_cost(self, x: Floats) -> float:
        if self.objective is None:
            return self.enclose(x, x)[0].imag
        self.spend(CALLS, 1)
        value = self.objective.value_or_nan(x)
        return value if self.objective.sense == "min" else -value


def _falls_ever_faster(*enclosures: tuple[complex, Regularity]) -> bool:
    (far, middle, near), regularities = zip(*enclosures, strict=True)
    is_falling = middle.imag < far.real
    keeps_pace = middle.real - near.imag >= 0.97 * (far.imag - middle.real)
    return bool(max(regularities) < Regularity.SINGULAR and is_falling and keeps_pace)
