"""Gathering the small tasks that may hold a global optimiser into separate regions."""

import attrs
import numpy as np

from lipschitz_simplex._arrays import Flags, Floats, Integers

_REACH = 0.25  # of a region's width: it takes in the fragments along its ragged edge


@attrs.frozen(eq=False)
class Region:
    """A box that may hold global optimisers, as `all_optima=True` finds them.

    It may hold several, or only points whose values are within the accuracy of the optimum. A
    connected line of optimisers is one region.

    Attributes:
        lower: The box's lower corner.
        upper: Its upper corner.
        bound: No point in it is better than this.

    >>> import lipschitz_simplex as ls
    >>> result = ls.minimize(lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 3)], all_optima=True)
    >>> sorted(round(float(region.lower[0]), 2) for region in result.regions)
    [-1.0, 1.0]
    """

    lower: Floats
    upper: Floats
    bound: float


def cluster(lower: Floats, upper: Floats, bounds: Floats) -> tuple[Region, ...]:
    """Disjoint boxes that cover the given ones. Both come in order, the best bound first."""
    ranks: Integers = np.arange(len(bounds))
    count = 0
    while count != len(ranks):  # a region that grew may now meet an earlier one
        count = len(ranks)
        lower, upper, ranks = _merge_neighbours(lower, upper, ranks)
    return tuple(map(Region, lower, upper, bounds[ranks].tolist()))


def _merge_neighbours(
    lower: Floats, upper: Floats, ranks: Integers
) -> tuple[Floats, Floats, Integers]:
    merged = []
    while len(ranks):
        low, high, rank = lower[0], upper[0], ranks[0]
        while (near := _are_near(lower, upper, low, high)).any():
            low = np.minimum(low, lower[near].min(axis=0))
            high = np.maximum(high, upper[near].max(axis=0))
            lower, upper, ranks = lower[~near], upper[~near], ranks[~near]
        merged.append((low, high, rank))
    lows, highs, firsts = map(np.array, zip(*merged, strict=True))
    return lows, highs, firsts


def _are_near(lower: Floats, upper: Floats, low: Floats, high: Floats) -> Flags:
    """Whether each box is within its own width of the region, or within the region's reach."""
    reach = np.maximum(upper - lower, _REACH * (high - low))
    are_near: Flags = np.all((lower <= high + reach) & (low - reach <= upper), axis=1)
    return are_near
