"""Parallel efficiency on 16 and 1,024 SIMULATED ranks: the real protocol, in virtual time.

Each task of the tree gives a tenth of its work to one child, and the rest to the other. All costs
are fixed, so the figures are the same on any machine. A task takes 4 µs. A message takes 10 µs,
which is charged three times: to the sender, the network and the receiver. Each look for messages
costs the same again. The ideal time is that of the tasks alone, divided by the ranks. Efficiency is
the ideal time divided by the simulated time.
"""

from lopsided import Lopsided
from report import print_table

import bbtemplate as bb

BALANCINGS = "steal", "static", "static-shared"
TREES = [(16, 100_000), (16, 1_000_000), (1024, 100_000)]  # ranks, and tasks for each
TASK, MESSAGE = 4e-6, 10e-6


def compare(ranks: int, tasks: int) -> list[str]:
    cluster = bb.SimulatedCluster(ranks, task_seconds=TASK, latency=MESSAGE, overhead=MESSAGE)
    ideal = tasks * TASK
    cells = [f"{ranks:,}", f"{ranks * tasks:,}", f"{ideal:.2f} s"]
    for balancing in BALANCINGS:
        tree = Lopsided(ranks * tasks // 2)
        stats = bb.solve(tree, comm=cluster, balancing=balancing, progress=False).stats
        cells.append(f"{ideal / stats.seconds:.3f}")
    return cells


def main() -> None:
    print_table(
        ["simulated ranks", "tasks", "ideal time", *BALANCINGS],
        (compare(ranks, tasks) for ranks, tasks in TREES),
    )


if __name__ == "__main__":
    main()
