"""A problem whose calls go through `map`: the highest point of a line of whole numbers."""

import os
import time

import numpy as np

import bbtemplate as bb


class Line:
    """A random walk, so neighbours differ by at most 1. It can log, sleep and fail."""

    def __init__(self, length=300, seed=0, pause=0.0, log=None, fail_at=None):
        self.heights = np.random.default_rng(seed).integers(-1, 2, length + 1).cumsum().tolist()
        self.pause, self.log, self.fail_at = pause, log, fail_at

    def height(self, place):
        if place == self.fail_at:
            raise KeyError("planted failure")
        time.sleep(self.pause)
        if self.log is not None:
            with open(self.log, "a") as log:
                log.write(f"{place} {os.getpid()}\n")
        return self.heights[place]


def logged(log):
    """The places that were asked for, and the processes that answered."""
    rows = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
    return [int(place) for place, _ in rows], {process for _, process in rows}


class Highest(bb.BatchProblem):
    """A task is an interval with the heights at its ends. `slope` overstates the real one."""

    sense = "max"

    def __init__(self, line, slope=50):
        self.line, self.slope = line, slope

    def fingerprint(self):
        return {"heights": self.line.heights}

    def heights_at(self, places):
        known = self.memo("heights")
        missing = sorted(set(places.tolist()) - known.keys())
        for index, height in self.map(self.line.height, missing, spend="calls"):
            known[missing[index]] = height
        return np.array([known[place] for place in places.tolist()], dtype=int)

    def roots(self):
        ends = np.linspace(0, len(self.line.heights) - 1, 5).astype(int)
        heights = self.heights_at(ends)
        return np.column_stack([ends[:-1], heights[:-1], ends[1:], heights[1:]])

    def bound(self, tasks):
        return tasks[:, [1, 3]].max(axis=1) + self.slope * (tasks[:, 2] - tasks[:, 0] - 1)

    def branch(self, tasks):
        parents = (tasks[:, 2] - tasks[:, 0] > 1).nonzero()[0]
        middles = tasks[parents][:, [0, 2]].sum(axis=1) // 2
        middle = np.column_stack([middles, self.heights_at(middles)])
        halves = np.hstack([tasks[parents, :2], middle, middle, tasks[parents, 2:]])
        return halves.reshape(-1, 4), parents.repeat(2)

    def candidate(self, tasks):
        return tasks[:, [1, 3]].ravel(), tasks[:, [0, 2]].ravel().tolist()
