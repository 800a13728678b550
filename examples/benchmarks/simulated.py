"""Parallel efficiency on 16 and 1,024 SIMULATED ranks: the real protocol, in virtual time.

Each task of the tree gives a tenth of its work to one child, and the rest to the other. The costs
of a task and of a message are first measured on this machine. A message's time is charged three
times: to the sender, the network and the receiver. The ideal time is that of the tasks alone,
divided by the ranks. Efficiency is the ideal time divided by the simulated time.
"""

import json
import pickle
import subprocess
import sys
import time

from lopsided import Lopsided, seconds_per_task, work_for
from report import print_table
from speedup import under_mpi

import bbtemplate as bb

BALANCINGS = "steal", "static", "static-shared"
TREES = [(16, 100_000), (16, 1_000_000), (1024, 100_000)]  # ranks, and tasks for each


def measure_network() -> None:
    """On two ranks: print what messages cost, as keywords of `SimulatedCluster`."""
    from mpi4py import MPI

    comm, other = MPI.COMM_WORLD, 1 - MPI.COMM_WORLD.rank

    def one_way(message: object, trips: int) -> float:
        comm.barrier()
        began = time.perf_counter()
        for _ in range(trips):
            sending = comm.isend(pickle.dumps(message), other)
            pickle.loads(comm.recv(source=other))
            sending.wait()
        return (time.perf_counter() - began) / trips

    small = min(one_way(bb.Node(1, 2.0, 3, 4), 2000) for _ in range(5))
    large = min(one_way(bytes(2**20), 20) for _ in range(5))
    if comm.rank == 0:
        # The whole time of a small message is charged three times over: to its sender, on the
        # wire, and to its receiver. Each look for messages is charged the same again.
        print(json.dumps({"latency": small, "overhead": small, "bandwidth": 2**20 / large}))


def compare(cluster: bb.SimulatedCluster, tasks: int) -> list[str]:
    assert cluster.task_seconds is not None
    ranks, ideal = cluster.ranks, tasks * cluster.task_seconds
    cells = [f"{ranks:,}", f"{ranks * tasks:,}", f"{ideal:.2f} s"]
    for balancing in BALANCINGS:
        tree = Lopsided(ranks * tasks // 2)
        stats = bb.solve(tree, comm=cluster, balancing=balancing, progress=False).stats
        cells.append(f"{ideal / stats.seconds:.3f}")
    return cells


def main() -> None:
    costs = json.loads(subprocess.check_output(under_mpi(__file__, "network"), timeout=120))
    costs["task_seconds"] = seconds_per_task(work_for(5e-6))
    print(
        f"\nMeasured: a task {costs['task_seconds'] * 1e6:.1f} µs, a message "
        f"{costs['latency'] * 1e6:.1f} µs and {costs['bandwidth'] / 1e9:.1f} GB/s."
    )
    print_table(
        ["simulated ranks", "tasks", "ideal time", *BALANCINGS],
        (compare(bb.SimulatedCluster(ranks, **costs), tasks) for ranks, tasks in TREES),
    )


if __name__ == "__main__":
    measure_network() if sys.argv[1:] else main()
