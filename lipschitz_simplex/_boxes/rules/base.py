"""What the searches on boxes share."""

import functools
import math
import time
from typing import Any, TypeVar

import attrs

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes import task
from lipschitz_simplex._request.objective import CALLS, Objective

Solution = TypeVar("Solution")

MOST_UNSETTLED = 20_000  # tasks with no prospect of a proof, before such tasks are set aside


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
        self.sign = 1.0 if self.sense == "min" else -1.0
        self._n, self.settings = dimension, settings
        self.examined = 0  # boxes, by this process

    def bound(self, tasks: Floats) -> Floats:
        return self.sign * tasks[:, task.BOUND]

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
    def best_cost(self) -> float:
        return self.sign * self.incumbent

    @property
    def cutoff_cost(self) -> float:
        return self.sign * self.cutoff

    def check_limits(self) -> None:
        """Leave the rule if the search must stop."""
        self.spend(CALLS, 0)

    def point_of(self, one_task: Floats) -> Floats:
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


def is_due(before: int, after: int, unit: int) -> bool:
    """Whether a count has just reached 1, 2, 4, 8 ... units. That keeps a costly check rare."""
    return (after // unit).bit_length() > (before // unit).bit_length()
