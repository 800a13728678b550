"""One MPI program that solves many problems which differ between its two ranks."""

import itertools
import os
import random
import time
import warnings

import numpy as np
from mpi4py import MPI

import bbtemplate as bb

from .jobs import say
from .trees import Batch, Tree

ME = MPI.COMM_WORLD.rank
NAMES = "delay", "lag"
WEIGHTS = [3.0, 5.0, 7.5, 11.0, 13.25, 17.0, 19.5]


class Subsets(bb.Problem):
    """The heaviest subset within a limit, which only `branch` reads."""

    sense = "max"

    def __init__(self, weights=WEIGHTS, limit=40.1, **more):
        self.weights, self.limit = weights, limit
        vars(self).update(more)

    def roots(self):
        return [(0, 0.0)]

    def bound(self, task):
        return task[1] + sum(self.weights[task[0] :]) + 1e-9

    def branch(self, task):
        index, total = task
        extras = [0.0, self.weights[index]] if index < len(self.weights) else []
        return [(index + 1, total + extra) for extra in extras if total + extra <= self.limit]

    def candidate(self, task):
        return task[1], task


def optimum():
    subsets = itertools.product(*([0, weight] for weight in WEIGHTS))
    return max(total for total in map(sum, subsets) if total <= 40.1)


class Logging(Subsets):
    def branch(self, task):
        print(self.rank, time.time() - self.started, file=self.out)
        children = super().branch(task)
        self.generator.shuffle(children)
        return children


class Forgetting(Subsets):
    """A trial that left its tasks in `seen` would make the search skip them."""

    def branch(self, task):
        is_new = (self.rank, task) not in self.seen
        self.seen.add((self.rank, task))
        return super().branch(task) if is_new else []


class Seeded(Subsets):
    def candidate(self, task):
        is_skipped = task[0] < len(self.weights) and random.Random(self.seed).random() < 0.5
        return None if is_skipped else super().candidate(task)


class Counting(Subsets):
    def bound(self, task):
        self.work += 1
        return super().bound(task)


class Sweep(Subsets):
    def candidate(self, task):
        return task[1] - self.rank, task


class Sleeping(Subsets):
    """Reads one attribute, under whatever name it is given."""

    def branch(self, task):
        time.sleep(1e-9 * np.sum(getattr(self, self.name)))
        return super().branch(task)


def sleeping(name, value):
    return Sleeping(name=name, **{name: value})


class Looser(Subsets):
    def bound(self, task):
        return 1000


class Remembering(Subsets):
    def dominance(self, task):
        return task, None


class Halved(Subsets):
    def candidate(self, task):
        return task[1] / 2, task


class Minimising(Subsets):
    sense = "min"


class Unprintable(Subsets):
    def fingerprint(self):
        return {"rank": 1 / (1 - ME)}


class BlackBox(Subsets):
    def fingerprint(self):
        def probe():
            self.spend("calls", 2)
            return [self.function(0), self.function(1)]

        return bb.Fingerprint({"function": self.function}, probes={"function": probe})


class Library(Subsets):
    """Its rules may keep any state, so there is no trial."""

    def fingerprint(self):
        return bb.Fingerprint({"weights": self.weights}, library="bbtemplate")

    def roots(self):
        self.spend("roots")
        return super().roots() if self.rank >= 0 else []


def black_box(rank, effect):
    return BlackBox(function=lambda x: x + (effect and effect * rank))


def one_leaf_differs():
    tree = Tree(0)
    tree.value[-1] = -60 - ME
    return Batch(tree)


def cases(out):
    noise = {"rank": ME, "started": time.time(), "generator": random.Random(), "out": out}
    return {
        "unseeded": (Subsets(np.random.default_rng(ME).uniform(1, 20, 7)), {}),
        "limit": (Subsets(limit=40.1 + ME), {}),
        "limit, a little": (Subsets(limit=40.1 + ME / 1000), {}),
        "two selections": (Remembering(), {"selection": ("auto", "depth")[ME]}),
        "one beam": (Subsets(), {"selection": ("auto", "beam")[ME]}),
        "sweep": (Sweep(rank=ME), {}),
        "declared": (one_leaf_differs(), {}),
        "objective": ((Subsets, Halved)[ME](), {}),
        "sense": ((Subsets, Minimising)[ME](), {}),
        "black box": (black_box(ME, 1), {}),
        "gap": (Subsets(), {"abs_gap": 5 * ME}),
        "keep": (Subsets(), {"keep": 1 + ME}),
        "logging": (Logging(**noise), {}),
        "seen": (Forgetting(rank=ME, seen=set()), {}),
        "counter": (Counting(work=10 + ME), {}),
        "last bit": (Subsets([np.nextafter(w, w + ME) for w in WEIGHTS]), {}),
        "other bound": ((Subsets, Looser)[ME](), {}),
        "strategy": (Subsets(), {"balancing": ("calls", "static")[ME], "time_limit": 100 + ME}),
        "logging black box": (black_box(ME, 0), {}),
        "scratch file": (black_box(f"/scratch/{os.getpid()}.txt", 0), {}),
        "library": (Library(rank=ME), {}),
        "seed": (Seeded(seed=10 + ME), {}),
        "failing fingerprint": (Unprintable(), {}),
        **{f"number {name}": (sleeping(name, 0.5 * ME), {}) for name in NAMES},
        **{f"table {name}": (sleeping(name, [1.0, 2.0 + ME]), {}) for name in NAMES},
    }


if __name__ == "__main__":
    with open(os.devnull, "w") as out:
        for name, (problem, options) in cases(out).items():
            with warnings.catch_warnings(record=True) as seen:
                warnings.simplefilter("always")
                try:
                    result = bb.solve(problem, **options)
                    is_right = result.status == "optimal" and abs(result.value - optimum()) < 1e-9
                    outcome = {"right": is_right, "counts": result.stats.counts}
                except bb.ParallelError as error:
                    outcome = {"refusal": str(error)}
            say(name=name, rank=ME, warnings=[str(w.message) for w in seen], **outcome)
