"""What checkpoints cost at the default interval, with the default pool as full as it gets.

Each search runs for one interval, 60 s, and saves at its end. The cost is all of the run's time
that was not spent searching.
"""

import tempfile
from pathlib import Path

from overhead import NoisyBatchTree, NoisyTree
from report import print_table

import bbtemplate as bb


def measure(kind: str, problem: NoisyTree | NoisyBatchTree) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "search.ckpt"
        stats = bb.solve(problem, checkpoint=path, time_limit=59.9, progress=False).stats
        size = path.stat().st_size / 1e6
    share = 1 - stats.ranks[0].busy_seconds / stats.seconds
    return [kind, f"{stats.peak_pool:,}", f"{size:.0f} MB", f"{share:.2%}"]


def main() -> None:
    problems: dict[str, NoisyTree | NoisyBatchTree]
    problems = {"Problem": NoisyTree(60), "BatchProblem": NoisyBatchTree(60)}
    header = ["granularity", "peak pool", "file", "time not searching"]
    print_table(header, (measure(*each) for each in problems.items()))


if __name__ == "__main__":
    main()
