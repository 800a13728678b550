"""The permutation flow shop as a `BatchProblem`: each rule treats thousands of tasks at once.

Schedules grow from both ends, and each task picks the end that raises its children's bounds most.

Usage: python examples/flowshop.py [FILE] [--json] [solver options]
"""

import sys

import command
import numpy as np
from inputs import taillard
from numpy.typing import NDArray

import bbtemplate as bb

Tasks = NDArray[np.void]
Times = NDArray[np.signedinteger]  # a row for each machine, a column for each schedule
Indices = NDArray[np.intp]
Order = tuple[int, ...]


class FlowShop(bb.BatchProblem[Order]):
    """Order the jobs so that the last one ends soonest. The solution counts jobs from 0."""

    sense = "min"

    def __init__(self, instance: taillard.Instance) -> None:
        # No time exceeds the sum of all, and narrow integers are faster.
        self.times = instance.times.astype(np.min_scalar_type(-1 - instance.times.sum()))

    def roots(self) -> Tasks:
        machines, jobs = self.times.shape
        time, place = self.times.dtype, np.min_scalar_type(jobs)
        layout = [
            ("order", place, (jobs,)),  # final but for order[start:stop], the open jobs
            ("start", place),
            ("stop", place),
            ("heads", time, (machines,)),  # when each machine can begin on the open jobs
            ("work", time, (machines,)),  # how long they occupy it
            ("tails", time, (machines,)),  # how long the schedule lasts after that
        ]
        root = np.zeros(1, layout)
        root["order"], root["stop"] = np.arange(jobs), jobs
        root["heads"] = (self.times.cumsum(axis=0) - self.times).min(axis=1)
        root["work"] = self.times.sum(axis=1)
        root["tails"] = (self.times.sum(axis=0) - self.times.cumsum(axis=0)).min(axis=1)
        return root

    def bound(self, tasks: Tasks) -> Times:
        return machine_bound(tasks["heads"].T, tasks["work"].T, tasks["tails"].T)

    def branch(self, tasks: Tasks) -> tuple[Tasks, Indices]:
        """Try each open job at both ends of the open stretch, and keep the better end."""
        places = np.arange(self.times.shape[1])
        is_open = (tasks["start"][:, None] <= places) & (places < tasks["stop"][:, None])
        parents, places = np.nonzero(is_open)
        times = self.times.take(tasks["order"][is_open], axis=1)
        heads, work, tails = (
            tasks[key].T.take(parents, axis=1) for key in ("heads", "work", "tails")
        )
        work -= times
        new_heads = append_job(heads, times)
        new_tails = append_job(tails[::-1], times[::-1])[::-1]  # the same shop, run backwards
        front_bounds = machine_bound(new_heads, work, tails)
        back_bounds = machine_bound(heads, work, new_tails)
        at_front = self.prefers_front(front_bounds, back_bounds, parents)
        bounds = np.where(at_front, front_bounds, back_bounds)

        # Build only the children that can beat the incumbent, the most promising first.
        kept = np.flatnonzero(bounds < self.incumbent)
        kept = kept[bounds[kept].argsort(kind="stable")]
        parents, places, at_front = parents[kept], places[kept], at_front[kept]
        children = tasks.take(parents)
        children["heads"] = np.where(at_front, new_heads[:, kept], heads[:, kept]).T
        children["tails"] = np.where(at_front, tails[:, kept], new_tails[:, kept]).T
        children["work"] = work[:, kept].T
        fix_jobs(children, places, at_front)
        return children, parents

    def candidate(self, tasks: Tasks) -> tuple[Times, list[Order]]:
        """With no open job left, the bound is the makespan."""
        complete = tasks[tasks["start"] == tasks["stop"]]
        return self.bound(complete), [tuple(order) for order in complete["order"].tolist()]

    def prefers_front(self, front: Times, back: Times, parents: Indices) -> NDArray[np.bool_]:
        """For each child, whether its family's bounds add up to more at the front."""
        ceiling = float(self.incumbent)  # a higher bound is of no more use: the child goes anyway
        lead = np.minimum(front, ceiling) - np.minimum(back, ceiling)
        return (np.bincount(parents, lead) >= 0)[parents]


def machine_bound(heads: Times, work: Times, tails: Times) -> Times:
    """Even if it never idles, each machine needs its head, its work and its tail."""
    return np.asarray((heads + work + tails).max(axis=0))


def append_job(free_at: Times, times: Times) -> Times:
    """When one more job leaves each machine: C[k] = max(C[k - 1], free_at[k]) + times[k]."""
    done = np.empty_like(free_at)
    done[0] = free_at[0] + times[0]
    for machine in range(1, len(done)):
        done[machine] = np.maximum(done[machine - 1], free_at[machine]) + times[machine]
    return done


def fix_jobs(tasks: Tasks, places: Indices, at_front: NDArray[np.bool_]) -> None:
    """Swap the job at each place to the front or back of the open stretch, and close it there."""
    order, rows = tasks["order"], np.arange(len(tasks))
    ends = np.where(at_front, tasks["start"], tasks["stop"] - 1)
    order[rows, ends], order[rows, places] = order[rows, places], order[rows, ends]
    tasks["start"] += at_front
    tasks["stop"] -= ~at_front


if __name__ == "__main__":
    sys.exit(command.run(FlowShop, taillard.read, taillard.generate))
