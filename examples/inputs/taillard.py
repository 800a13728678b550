"""Flow shop instances, in the layout of Taillard's: `jobs machines`, then a row per machine."""

from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

from inputs.lines import Lines, quote


@attrs.frozen(eq=False)
class Instance:
    times: NDArray[np.int64]  # times[machine, job]

    def evaluate(self, order: Sequence[int]) -> int | None:
        """When the last job leaves the last machine, or None if this is no order of the jobs."""
        machines, jobs = self.times.shape
        if sorted(order) != list(range(jobs)):
            return None
        free_at = [0] * machines
        for job in order:
            done = 0
            for machine in range(machines):
                done = free_at[machine] = max(done, free_at[machine]) + self.times[machine, job]
        return int(free_at[-1])


def generate(jobs: int = 14, machines: int = 8, seed: int = 0) -> Instance:
    return Instance(np.random.default_rng(seed).integers(1, 100, (machines, jobs)))


def read(path: Path) -> Instance:
    lines = Lines(path)
    _skip_captions(lines)
    header = lines.take("the numbers of jobs and machines")
    if not 2 <= len(header) <= 5:  # a seed and two bounds may follow, and are not to be trusted
        raise lines.error(f"expected the numbers of jobs and machines, found {quote(header)}")
    jobs, machines = (lines.integer(word, least=1) for word in header[:2])
    _skip_captions(lines)
    times = []
    for machine in range(1, machines + 1):
        words = lines.take(f"the times on machine {machine} of {machines}", jobs)
        times.append([lines.integer(word) for word in words])
    lines.finish(f"{machines} machines (a file holds one instance)")
    return Instance(np.array(times, dtype=np.int64))


def _skip_captions(lines: Lines) -> None:
    """A caption is mostly text, unlike a row with a typing error."""
    while 2 * sum(word[-1].isdigit() for word in lines.peek()) < len(lines.peek()):
        lines.take("a caption")
