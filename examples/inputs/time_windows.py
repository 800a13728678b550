"""The travelling salesman with time windows: a count, a matrix of travel times, and the windows."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

from inputs.lines import Lines

_MOST_TICKS = 2**53  # in a whole tour, so that sums stay exact


@attrs.frozen(eq=False)
class Instance:
    """Place 0 is the depot. Times are whole numbers of ticks, so that they compare exactly."""

    travel: NDArray[np.int64]
    opens: NDArray[np.int64]
    closes: NDArray[np.int64]
    ticks: int = 1
    """How many make one unit of the file."""

    def evaluate(self, tour: Sequence[int]) -> float | None:
        """The travel time, or None unless the tour meets every customer and window."""
        if sorted(tour) != list(range(1, len(self.travel))):
            return None
        now, total = int(self.opens[0]), 0
        for here, there in pairwise([0, *tour, 0]):
            total += int(self.travel[here, there])
            now = max(now + int(self.travel[here, there]), int(self.opens[there]))
            if now > self.closes[there]:
                return None
        return total / self.ticks


def generate(places: int = 20, width: int = 300, seed: int = 0) -> Instance:
    """Windows of about `width` around the times of a random tour, which is therefore feasible."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (places, 2))
    travel = np.linalg.norm(points[:, None] - points, axis=2).round().astype(np.int64)
    tour, times = [0, *rng.permutation(places - 1) + 1], np.zeros(places, dtype=np.int64)
    times[tour[1:]] = np.cumsum(travel[tour[:-1], tour[1:]])
    opens = np.maximum(0, times - rng.integers(0, width, places))
    closes = times + rng.integers(0, width, places)
    closes[0] = closes.max() + travel.max()
    return Instance(travel, opens, closes)


def read(path: Path) -> Instance:
    lines = Lines(path)
    n = lines.integer(lines.take("the number of places", 1)[0], least=2)
    table = []
    for row in range(2 * n):
        what = f"the travel times from place {row}" if row < n else f"the window of place {row - n}"
        table.append([lines.number(word) for word in lines.take(what, n if row < n else 2)])
        if min(table[-1]) < 0:
            raise lines.error(f"{what} cannot be negative")
    lines.finish(f"{n} windows")
    ticks = math.lcm(*(number.denominator for row in table for number in row))
    if n * ticks * max(map(max, table)) >= _MOST_TICKS:
        raise lines.error("the times have too many digits to be added exactly. Round them")
    whole = [[int(number * ticks) for number in row] for row in table]
    opens, closes = np.array(whole[n:], dtype=np.int64).T.copy()
    return Instance(np.array(whole[:n], dtype=np.int64), opens, closes, ticks)
