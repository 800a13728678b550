"""Seeded schedules of the real protocol: `python -m tests.template.schedules COUNT [FIRST_SEED]`.

A schedule is one run on a simulated cluster with random delays. It is stopped by a limit, a
callback or a crash, and the next one resumes it on another number of ranks, until the tree is
done. No task may be lost or held twice, and no run may hang.
"""

import contextlib
import io
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import bbtemplate as bb
from bbtemplate._checkpoint.identity import identify

from .trees import SELECTIONS, SENSES, Batch, Single, Tree, assert_solved

BALANCINGS = "auto", "auto", "steal", "steal", "static", "static-shared"
STOPS = "node_limit", "node_limit", "time_limit", "time_limit", "budgets", "callback"
HANG = 30  # virtual seconds, which no search here needs


class Light:
    """Spares each rank the time to copy the tree."""

    def __deepcopy__(self, memo):
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


class OneByOne(Light, Single):
    pass


class InBatches(Light, Batch):
    pass


class WithStates(OneByOne):
    """Its tasks travel to the owners of their states. None dominates another."""

    def dominance(self, task):
        return task, 0


class Crash(Exception):
    pass


def cluster(rng):
    """Delays range from far below a task to far above. More than nine ranks relay messages."""
    ranks = rng.randint(10, 20) if rng.random() < 0.02 else rng.choice([1, 2, 2, 3, 3, 4, 5])
    unit = 2e-4
    return bb.SimulatedCluster(
        ranks,
        task_seconds=unit * 10 ** rng.uniform(-0.5, 0.5),
        latency=unit * 10 ** rng.uniform(-1, 0.5),
        jitter=unit * 10 ** rng.uniform(-1, 1),
        overhead=unit / 4,
        seed=rng.getrandbits(32),
    )


def options(rng):
    chosen = {"selection": rng.choice(SELECTIONS), "balancing": rng.choice(BALANCINGS)}
    return chosen | {"comm": cluster(rng), "progress": False, "time_limit": HANG}


def stopping(rng, stop):
    count, seen = rng.randrange(50), []

    def is_enough(progress):
        seen.append(progress.nodes)
        return progress.nodes - seen[0] >= count // 2

    def crash(progress):
        if is_enough(progress):
            raise Crash

    return {
        "node_limit": {"node_limit": count},
        "time_limit": {"time_limit": 2e-4 * count},
        "budgets": {"budgets": {"branchings": count}},
        "callback": {"callback": is_enough, "report_every": 2e-3},
        "crash": {"callback": crash, "report_every": 2e-3, "checkpoint_every": 2e-3},
        "nothing": {},
    }[stop]


def search(seed, folder):
    """Search one tree to its end. Returns what its schedules have exercised."""
    rng, seen = random.Random(seed), Counter(trees=1)
    size, is_whole, crashes = rng.randint(1, 90), seed % 4 != 0, seed % 9 == 0
    tree = Tree(seed, size=size, sense=rng.choice(SENSES), slack=90)
    problem = rng.choice([OneByOne] * 5 + [InBatches] * 2 + [WithStates])(tree)
    if is_whole:
        tree.unprunable()
    path = Path(folder, "search.ckpt")
    checkpoint = path if crashes else bb.MemoryCheckpoint()

    for stop in [*rng.choices(["crash"] if crashes else STOPS, k=2 if crashes else 6), "nothing"]:
        seen["schedules"] += 1
        try:
            result = bb.solve(problem, checkpoint=checkpoint, **options(rng) | stopping(rng, stop))
        except Crash:
            seen["crash"] += 1
            continue
        seen += {str(result.status): 1, "steals": sum(r.steals for r in result.stats.ranks)}
        assert tree.covers(result.bound)
        assert result.stats.seconds < HANG
        if result.status in ("optimal", "infeasible"):
            break
    path.unlink(missing_ok=True)

    assert_solved(result, tree)
    if not crashes:  # after which the work since the last save is done again
        assert len(set(problem.bounded)) == len(problem.bounded) == result.stats.nodes
    if is_whole:  # the counts add up only if no snapshot has lost a task, or held one twice
        assert result.stats.nodes == result.stats.branched == len(set(problem.branched)) == size
    return seen


def check(schedules, first_seed=0):
    """All problems are taken to be the same one, which saves the time to compare them."""
    identity, seen = identify(OneByOne(Tree(0))), Counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stderr(io.StringIO()),  # each resume from a file says so
        mock.patch("bbtemplate._checkpoint.recognition.identify", return_value=identity),
        mock.patch("bbtemplate._job.agreement.identify", return_value=identity),
    ):
        while seen["schedules"] < schedules:
            seed = first_seed + seen["trees"]
            try:
                seen += search(seed, folder)
            except Exception as error:
                error.add_note(f"This was the tree with seed {seed}.")
                raise
    return seen


if __name__ == "__main__":
    print(dict(check(*map(int, sys.argv[1:]))), f"in {time.process_time():.0f} s of CPU")
