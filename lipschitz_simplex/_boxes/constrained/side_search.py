"""Short searches that answer a question before the main search begins."""

import math
import time

import attrs

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.constrained.problem import ConstrainedProblem


@attrs.frozen
class SideSearch:
    """Each rank runs these on its own, and all reach the same answer if there is time."""

    deadline: float

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())

    def run(self, problem: ConstrainedProblem, nodes: int) -> bb.Result[Floats]:
        """A rough optimum, or what was found in so many tasks. Out of time, it is only the root."""
        seconds = self.seconds_left
        found = bb.solve(
            problem,
            rel_gap=0.1,
            abs_gap=1e-3,
            node_limit=nodes if seconds else 1,
            time_limit=seconds if 0 < seconds < math.inf else None,
            comm=None,
            progress=False,
        )
        if found.status == "interrupted":
            raise KeyboardInterrupt
        return found
