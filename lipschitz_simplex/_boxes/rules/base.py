"""What the searches on boxes share."""

import functools
import math
import time
from typing import Any, TypeVar

import attrs

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes import task
from lipschitz_simplex._request.objective import Objective

Solution = TypeVar("Solution")


@attrs.frozen(kw_only=True, eq=False)
class SearchSettings:
    """What a search needs to know of the user's request. A side search needs none of it."""

    objective: Objective | None = None
    atol: float = 0.0
    ctol: float = 0.0
    x0: Floats | None = None
    all_optima: bool = False
    has_checkpoint: bool = False
    time_limit: float = math.inf


class BoxProblem(bb.BatchProblem[Floats]):
    """Minimises a cost, and reports in the sign of the objective that it was traced from.

    Examining a box also shrinks it, and `bound` may not change a task. So `roots` and `branch`
    examine the tasks that they make, and the other rules read the findings from the task.
    """

    def __init__(self, dimension: int, settings: SearchSettings) -> None:
        self.sense = settings.objective.sense if settings.objective else "min"
        self._sign = 1.0 if self.sense == "min" else -1.0
        self._n, self._settings = dimension, settings
        self._examined = 0  # boxes, by this process

    def bound(self, tasks: Floats) -> Floats:
        return self._sign * tasks[:, task.BOUND]

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        """The lower and upper corners of each task."""
        return task.corners(tasks, self._n)

    def __getstate__(self) -> dict[str, Any]:
        """Scratch arrays and the like are made anew in each process."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }

    @property
    def _best_cost(self) -> float:
        return self._sign * self.incumbent

    @property
    def _cutoff_cost(self) -> float:
        return self._sign * self.cutoff

    def _point_of(self, one_task: Floats) -> Floats:
        return one_task[task.POINT : task.POINT + self._n]


def side_search(
    problem: bb.BatchProblem[Solution], nodes: int, deadline: float, **options: Any
) -> bb.Result[Solution]:
    """A short search that answers a question. Each rank runs it on its own."""
    seconds = None if deadline == math.inf else max(0.0, deadline - time.perf_counter())
    found = bb.solve(
        problem, node_limit=nodes, time_limit=seconds, comm=None, progress=False, **options
    )
    if found.status == "interrupted":
        raise KeyboardInterrupt
    return found
