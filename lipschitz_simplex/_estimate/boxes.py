"""The global part of the search: boxes that are known by the sample at their centres."""

import math
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._estimate.samples import FAILED, NO_EXCESS, Observation, Rank
from lipschitz_simplex._estimate.space import Space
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
    """What it is ranked by, with `violation`: its own or, after a failure, a neighbour's."""
    is_polished: bool = False
    """Whether a local search has started from this centre."""
    violation: float = 0.0
    excess: Floats = NO_EXCESS

    @property
    def rank(self) -> Rank:
        return self.violation, self.cost

    @property
    def side(self) -> float:
        """The length of the longest side, which is the next to be cut."""
        return 2 * 3.0 ** -(self.depth // max(1, len(self.centre)))

    def sample(self, point: Floats) -> Observation:
        """That of its centre, which is this point."""
        if self.own_cost == math.inf and not len(self.excess):
            return Observation(point, *FAILED)
        return Observation(point, self.own_cost, self.violation, self.excess)

    def centres_of_thirds(self, space: Space) -> Floats:
        """The middle one first. Across an integer's axis, a third with no value is left out."""
        centres = self.centre[np.newaxis].repeat(3, axis=0)
        axis, step = self.depth % len(self.centre), self.side / 3
        centres[1, axis] -= step
        centres[2, axis] += step
        if not space.units[axis]:
            return centres
        occupied: Floats = centres[abs(space.rounded(centres) - centres)[:, axis] < step / 2]
        return occupied

    def thirds(self, centres: Floats, samples: list[Observation], own: Floats) -> list["Box"]:
        """The parts. One whose centre failed is ranked like the worst that did not.

        So it is not put off for long: the optimum is often near the edge of what can be simulated.
        """
        worst = max((sample.rank for sample in samples if sample.rank != FAILED), default=FAILED)
        parts = []
        for centre, sample in zip(centres, samples, strict=True):
            violation, cost = min(sample.rank, worst)
            is_polished = self.is_polished and np.array_equal(sample.point, own)
            parts.append(
                Box(
                    centre, self.depth + 1, sample.cost, cost, is_polished, violation, sample.excess
                )
            )
        return parts

    def narrowed(self, space: Space) -> "Box":
        """After those of the next cuts that need no call, as an integer has only one value left."""
        box = self
        while space.is_integral.any() and box.side >= space.resolution:
            centres = box.centres_of_thirds(space)
            if len(centres) > 1:
                break
            box = box._replace(centre=centres[0], depth=box.depth + 1)
        return box


def diameter(depth: int, dimension: int) -> float:
    """The diagonal of the boxes that so many cuts make."""
    level, shortened = divmod(depth, max(1, dimension))
    return 2 * 3.0**-level * math.sqrt(dimension - shortened + shortened / 9)
