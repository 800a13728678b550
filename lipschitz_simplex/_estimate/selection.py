"""Which task is next: the boxes that some Lipschitz constant would choose, and local searches."""

import bisect
import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import TypeAlias

import bbtemplate as bb
from lipschitz_simplex._estimate.boxes import Box, diameter
from lipschitz_simplex._estimate.descent import LocalSearchTask
from lipschitz_simplex._estimate.samples import FAILED

Task: TypeAlias = Box | LocalSearchTask
Node: TypeAlias = bb.Node[Task]

_SHARE_OF_BEST_DESCENT = 4  # calls for descents, for each call for boxes
_SHARE_OF_OTHER_DESCENTS = 1


class Selection(bb.Queue[Task]):
    """Local searches go first, as far as their share of the calls allows. Boxes go in rounds."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._announced: deque[Node] = deque()
        self._descents: list[Node] = []  # sorted, with the best rank last
        self._restarts: list[Node] = []  # one at most
        self._round: deque[Node] = deque()
        self._boxes: dict[int, list[Node]] = {}  # for each depth, sorted like the descents
        self._count = self._rounds = self._calls_of_boxes = self._calls_of_descents = 0
        self._calls_of_restarts = 0
        self._best_rank = FAILED

    def push(self, node: Node, /) -> None:
        task = node.task
        if isinstance(task, Box):
            nodes = self._boxes.setdefault(task.depth, [])
        else:
            nodes = self._restarts if task.restart else self._descents
        bisect.insort(
            nodes, node, key=lambda other: (-other.task.rank[0], -other.task.rank[1], -other.id)
        )
        self._best_rank = min(self._best_rank, task.rank)
        self._count += 1

    def pop(self) -> Node:
        self._count -= 1
        return self._announced.popleft() if self._announced else self._choose()

    def announce(self) -> Iterator[Task]:
        """The tasks that are next, for evaluating ahead. Those that are read keep their turn."""
        yield from [node.task for node in self._announced]
        while len(self._announced) < self._count:
            self._announced.append(self._choose())
            yield self._announced[-1].task

    def is_polishing_the_best(self, selected: Task) -> bool:
        """Whether a descent, waiting or just selected, has the best rank of all tasks."""
        tasks = [selected, *(node.task for node in self._descents[-1:])]
        return any(
            isinstance(task, LocalSearchTask) and task.rank <= self._best_rank for task in tasks
        )

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Node]:
        return itertools.chain(
            self._announced, self._descents, self._restarts, self._round, *self._boxes.values()
        )

    def _choose(self) -> Node:
        has_boxes = bool(self._round or self._boxes)
        if self._descents and (self._is_descent_due() or not has_boxes):
            self._calls_of_descents += _calls(self._descents[-1])
            return self._descents.pop()
        if self._restarts and (self._calls_of_restarts < self._calls_of_boxes or not has_boxes):
            self._calls_of_restarts += _calls(self._restarts[-1])
            return self._restarts.pop()
        if not self._round:
            self._start_round()
        self._calls_of_boxes += 2
        return self._round.popleft()

    def _is_descent_due(self) -> bool:
        task = self._descents[-1].task
        if isinstance(task, LocalSearchTask) and not task.trials.is_measuring:
            return True  # a move is one call, and the gradient for it is already paid for
        is_best = task.rank <= self._best_rank
        share = _SHARE_OF_BEST_DESCENT if is_best else _SHARE_OF_OTHER_DESCENTS
        return self._calls_of_descents <= share * self._calls_of_boxes

    def _start_round(self) -> None:
        """Take the potentially optimal boxes, of those that are not too small for this round.

        The infeasible ones are compared by their violations, and the others by their costs.
        """
        self._rounds += 1
        deepest = min(self._boxes) + self._dimension * _levels(self._rounds)
        depths = [depth for depth in sorted(self._boxes) if depth <= deepest]
        sizes = [diameter(depth, self._dimension) for depth in depths]
        ranks = [self._boxes[depth][-1].task.rank for depth in depths]
        costs = [math.inf if violation else cost for violation, cost in ranks]
        by_violation = potentially_optimal(sizes, [violation for violation, _ in ranks])
        for index in sorted({*by_violation, *potentially_optimal(sizes, costs)}):
            nodes = self._boxes[depths[index]]
            self._round.append(nodes.pop())
            if not nodes:
                del self._boxes[depths[index]]


def _calls(node: Node) -> int:
    assert isinstance(node.task, LocalSearchTask)
    return len(node.task.trials.points)


def potentially_optimal(sizes: list[float], costs: list[float]) -> list[int]:
    """The indices at which cost - L * size is least for some constant L. Sizes must descend.

    They form the lower right part of the convex hull of the points (size, cost).
    """

    def slope(larger: int, smaller: int) -> float:
        return (costs[larger] - costs[smaller]) / (sizes[larger] - sizes[smaller])

    hull = [0]
    for index in range(1, len(sizes)):
        if costs[index] < costs[hull[-1]]:
            while len(hull) > 1 and slope(hull[-2], hull[-1]) < slope(hull[-1], index):
                hull.pop()
            hull.append(index)
    return hull


def _levels(round_number: int) -> int:
    """How many times a box's sides may have been cut more than those of the largest box.

    It is 2, but 4 in every 4th round, 8 in every 16th, and so on. Descents do the fine work where
    the objective is smooth, so that very small boxes are needed only now and then.
    """
    return 2 if round_number % 4 else 2 * _levels(round_number // 4)
