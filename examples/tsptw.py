"""The travelling salesman with time windows: a search over states, with two values so far.

Tours that have served the same customers and stand at the same one can be completed in the same
ways. So one is enough if it is no later and no dearer than the other.

Usage: python examples/tsptw.py [FILE] [--json] [--compile] [solver options]
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import command
import numpy as np
from inputs import time_windows

import bbtemplate as bb

Tour = tuple[int, ...]


class Trip(NamedTuple):
    left: int  # a bit for each customer still to be served
    here: int
    now: int
    cost: int
    tour: Tour


def members(bits: int) -> Iterator[int]:
    """The positions of the ones in an integer, lowest first."""
    while bits:
        rest = bits & bits - 1
        yield (bits ^ rest).bit_length() - 1
        bits = rest


class TimeWindows(bb.Problem[Trip, Tour]):
    """Serve each customer within its window, in the least travel time. Waiting is free."""

    sense = "min"

    def __init__(self, instance: time_windows.Instance) -> None:
        travel, self.ticks = instance.travel, instance.ticks
        self.travel, self.opens, self.closes = travel, instance.opens, instance.closes
        self.customers = (1 << len(travel)) - 2
        self.nearest = np.argsort(travel, axis=1, kind="stable")
        others = np.where(np.eye(len(travel), dtype=bool), travel.max(), travel)
        self.least_in, self.least_out = others.min(axis=0), others.min(axis=1)
        self.quickest = travel.copy()  # by Floyd and Warshall: a detour may be quicker
        for via in range(1, len(travel)):
            detour = self.quickest[:, via, None] + self.quickest[via]
            self.quickest = np.minimum(self.quickest, detour)

    def roots(self) -> Iterator[Trip]:
        yield Trip(self.customers, 0, int(self.opens[0]), 0, ())

    def bound(self, trip: Trip) -> float:
        """Each place that is left must still be entered once, and left once."""
        left, here, now, cost, _ = trip
        if not left:
            is_late = now + self.travel[here, 0] > self.closes[0]
            return math.inf if is_late else (cost + int(self.travel[here, 0])) / self.ticks
        entering, leaving = self.least_in[0], self.least_out[here]
        for place in members(left):
            if now + self.quickest[here, place] > self.closes[place]:
                return math.inf
            entering += self.least_in[place]
            leaving += self.least_out[place]
        return (cost + int(max(entering, leaving))) / self.ticks

    def branch(self, trip: Trip) -> Iterator[Trip]:
        left, here, now, cost, tour = trip
        for nearest in self.nearest[here]:
            place = int(nearest)
            leg = int(self.travel[here, place])
            if left >> place & 1 and now + leg <= self.closes[place]:
                start = max(now + leg, int(self.opens[place]))
                yield Trip(left ^ 1 << place, place, start, cost + leg, (*tour, place))

    def candidate(self, trip: Trip) -> tuple[float, Tour] | None:
        return None if trip.left else (self.bound(trip), trip.tour)

    def dominance(self, trip: Trip) -> tuple[tuple[int, int], tuple[int, int]]:
        return (trip.left, trip.here), (trip.now, trip.cost)


if __name__ == "__main__":
    sys.exit(command.run(TimeWindows, time_windows.read, time_windows.generate))
