"""The travelling salesman, on whom lessons 2, 3, 5 and 6 practise."""

import math
import random
from collections.abc import Iterator, Sequence

import bbtemplate as bb

Path = tuple[int, ...]
Table = Sequence[Sequence[int]]


class Tour(bb.Problem[Path, Path]):
    """The shortest round trip from city 0. A task is the path so far."""

    sense = "min"

    def __init__(self, distance: Table) -> None:
        self.distance = distance

    def roots(self) -> Iterator[Path]:
        yield (0,)

    def bound(self, path: Path) -> float:
        next_cities = self.unvisited(path) or [0]  # the last step goes home
        shortest_step = min(self.distance[path[-1]][city] for city in next_cities)
        return self.length(path) + shortest_step

    def branch(self, path: Path) -> Iterator[Path]:
        for city in self.unvisited(path):
            yield (*path, city)

    def candidate(self, path: Path) -> tuple[int, Path] | None:
        if self.unvisited(path):
            return None
        return self.length((*path, 0)), path

    def length(self, path: Path) -> int:
        return sum(self.distance[path[i - 1]][path[i]] for i in range(1, len(path)))

    def unvisited(self, path: Path) -> list[int]:
        return [city for city in range(len(self.distance)) if city not in path]


def places(count: int, seed: int = 0) -> list[tuple[float, float]]:
    """Random points in a square of side 100. The same seed gives the same points."""
    chance = random.Random(seed)
    return [(100 * chance.random(), 100 * chance.random()) for _ in range(count)]


def cities(count: int, seed: int = 0) -> list[list[int]]:
    """The distances between `places`. They are rounded up, so no detour is a short cut."""
    points = places(count, seed)
    return [[math.ceil(math.dist(a, b)) for b in points] for a in points]
