"""The inner loops of tsp.py, compiled by numba: least 1-trees, and a good first tour."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True)(function))


@compiled
def least_one_tree(costs: Floats, penalties: Floats) -> Integers:
    """A least spanning tree of cities 1, 2, ... (Prim) and city 0's two cheapest edges.

    Edge (i, j) costs costs[i, j] + penalties[i] + penalties[j]. Returns the edges as rows (i, j),
    or no rows if it takes an edge of infinite cost.
    """
    cities = len(costs)
    edges = np.zeros((cities, 2), np.int64)  # row j ties city j to the tree; rows 0, 1 tie city 0
    link = np.full(cities, np.inf)
    outside = np.arange(2, cities)
    newest = 1
    for remaining in range(cities - 2, 0, -1):
        nearest, least = 0, np.inf
        for place in range(remaining):
            city = outside[place]
            cost = costs[newest, city] + penalties[newest] + penalties[city]
            if cost < link[city]:
                link[city], edges[city, 0], edges[city, 1] = cost, newest, city
            if link[city] < least:
                nearest, least = place, link[city]
        if least == np.inf:
            return edges[:0]
        newest, outside[nearest] = outside[nearest], outside[remaining - 1]

    from_first = costs[0] + penalties
    for row in range(2):
        city = from_first.argmin()
        if from_first[city] == np.inf:
            return edges[:0]
        edges[row, 1], from_first[city] = city, np.inf
    return edges


@compiled
def two_opt(distances: Integers, tour: Integers) -> None:
    """Reverse stretches of the tour, in place, for as long as that shortens it."""
    improved = True
    while improved:
        improved = False
        for start in range(1, len(tour)):
            for end in range(start + 1, len(tour)):
                a, b, c = tour[start - 1], tour[start], tour[end]
                d = tour[end + 1 - len(tour)]
                if distances[a, c] + distances[b, d] < distances[a, b] + distances[c, d]:
                    for k in range((end - start + 1) // 2):
                        tour[start + k], tour[end - k] = tour[end - k], tour[start + k]
                    improved = True


def good_tour(distances: Integers, effort: int = 50_000_000) -> Integers:
    """A short tour's edges: swap two stretches, repair by 2-opt, keep it if no longer, repeat."""
    cities = len(distances)
    rng = np.random.default_rng(0)
    best, shortest = np.arange(cities), np.inf
    for _ in range(1 + min(cities**2, effort // cities**2)):
        i, j, k = np.sort(rng.integers(1, cities + 1, 3))
        tour = np.concatenate([best[:i], best[j:k], best[i:j], best[k:]])
        two_opt(distances, tour)
        length = distances[tour, np.roll(tour, 1)].sum()
        if length <= shortest:
            best, shortest = tour, length
    return np.column_stack([best, np.roll(best, 1)])
