"""The salesman of lesson 5, whose customers keep opening hours."""

import random
from collections.abc import Iterator, Sequence

from coursekit.tour import Path, Table, Tour


class Deliveries(Tour):
    """The shortest tour that reaches each city before it closes. If he is early, he waits."""

    def __init__(self, distance: Table, hours: Sequence[tuple[int, int]]) -> None:
        super().__init__(distance)
        self.hours = hours

    def branch(self, path: Path) -> Iterator[Path]:
        for child in super().branch(path):
            if self.time(child) <= self.hours[child[-1]][1]:
                yield child

    def time(self, path: Path) -> int:
        """When he can leave the last city of the path. A unit of distance takes a unit of time."""
        now = 0
        for i in range(1, len(path)):
            now = max(now + self.distance[path[i - 1]][path[i]], self.hours[path[i]][0])
        return now


def opening_hours(count: int, seed: int = 0) -> list[tuple[int, int]]:
    """When each city opens and closes. City 0 is home, whose hours do not matter."""
    chance = random.Random(seed)
    openings = [chance.randint(0, 30 * count) for _ in range(count)]
    return [(opening, opening + 30 * count) for opening in openings]
