"""What checkpoints cost at the default interval, with the default pool as full as it gets.

Each search runs for one interval, 60 s, and saves at its end. The cost is all of the run's time
that was not spent searching.
"""

import tempfile
from pathlib import Path

from overhead import NoisyBatchTree, NoisyTree

import bbtemplate as bb


def main() -> None:
    print("\n| checkpoints | tasks saved | file, MB | time not searching | target |")
    print("|---|--:|--:|--:|---|")
    for kind, problem in (("Problem", NoisyTree(60)), ("BatchProblem", NoisyBatchTree(60))):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "search.ckpt"
            stats = bb.solve(problem, checkpoint=path, time_limit=59.9, progress=False).stats
            share = 1 - stats.ranks[0].busy_seconds / stats.seconds
            size = path.stat().st_size / 1e6
        print(f"| {kind} | {stats.peak_pool:,} | {size:.0f} | {share:.2%} | < 2% |", flush=True)


if __name__ == "__main__":
    main()
