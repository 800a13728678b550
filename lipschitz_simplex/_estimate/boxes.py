"""The global part of the search: boxes that are known by the cost at their centres."""

import math
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._stored import stored


@stored
class Box(NamedTuple):
    """A part of the cube [-1, 1]^d, cut in three across each axis in turn. Checkpoints hold it."""

    centre: Floats
    depth: int
    """How many cuts made it."""
    own_cost: float
    """At the centre; infinite if the simulation failed."""
    cost: float
    """What it is ranked by: its own cost or, after a failure, that of a neighbour."""
    is_polished: bool = False
    """Whether a descent has started from this centre."""

    @property
    def side(self) -> float:
        """The length of the longest side, which is the next to be cut."""
        return 2 * 3.0 ** -(self.depth // max(1, len(self.centre)))

    def centres_of_thirds(self) -> Floats:
        """Its own centre, and then the two new ones."""
        centres = self.centre[np.newaxis].repeat(3, axis=0)
        axis, step = self.depth % len(self.centre), self.side / 3
        centres[1, axis] -= step
        centres[2, axis] += step
        return centres

    def thirds(self, centres: Floats, costs: list[float]) -> list["Box"]:
        """The three parts. One whose centre failed is ranked like the worst that did not.

        So it is not put off for long: the optimum is often near the edge of what can be simulated.
        """
        worst = max((cost for cost in costs if cost < math.inf), default=math.inf)
        return [
            Box(centres[i], self.depth + 1, cost, min(cost, worst), self.is_polished and i == 0)
            for i, cost in enumerate(costs)
        ]


def diameter(depth: int, dimension: int) -> float:
    """The diagonal of the boxes that so many cuts make."""
    level, shortened = divmod(depth, max(1, dimension))
    return 2 * 3.0**-level * math.sqrt(dimension - shortened + shortened / 9)
