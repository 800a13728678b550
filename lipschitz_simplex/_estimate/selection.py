"""Which task is next: the boxes that some Lipschitz constant would choose, and the descents."""

import bisect
import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import TypeAlias

import bbtemplate as bb
from lipschitz_simplex._estimate.boxes import Box, diameter
from lipschitz_simplex._estimate.descent import Descent

Task: TypeAlias = Box | Descent
Node: TypeAlias = bb.Node[Task]

_SHARE_OF_BEST_DESCENT = 4  # calls for descents, for each call for boxes
_SHARE_OF_OTHER_DESCENTS = 1


class Selection(bb.Queue[Task]):
    """Descents go first, as far as their share of the calls allows. Boxes go in rounds."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._announced: deque[Node] = deque()
        self._descents: list[Node] = []  # sorted, with the lowest cost last
        self._round: deque[Node] = deque()
        self._boxes: dict[int, list[Node]] = {}  # for each depth, sorted like the descents
        self._count = self._rounds = self._calls_of_boxes = self._calls_of_descents = 0
        self._least_cost = math.inf

    def push(self, node: Node, /) -> None:
        task = node.task
        nodes = self._boxes.setdefault(task.depth, []) if isinstance(task, Box) else self._descents
        bisect.insort(nodes, node, key=lambda other: (-other.task.cost, -other.id))
        self._least_cost = min(self._least_cost, task.cost)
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
        """Whether a descent, waiting or just selected, has the least cost of all tasks."""
        tasks = [selected, *(node.task for node in self._descents[-1:])]
        return any(isinstance(task, Descent) and task.cost <= self._least_cost for task in tasks)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Node]:
        return itertools.chain(self._announced, self._descents, self._round, *self._boxes.values())

    def _choose(self) -> Node:
        if self._descents and (self._is_descent_due() or not (self._round or self._boxes)):
            node = self._descents.pop()
            assert isinstance(node.task, Descent)
            self._calls_of_descents += len(node.task.trials)
            return node
        if not self._round:
            self._start_round()
        self._calls_of_boxes += 2
        return self._round.popleft()

    def _is_descent_due(self) -> bool:
        task = self._descents[-1].task
        if isinstance(task, Descent) and not task.is_measuring:
            return True  # a move is one call, and the gradient for it is already paid for
        is_best = task.cost <= self._least_cost
        share = _SHARE_OF_BEST_DESCENT if is_best else _SHARE_OF_OTHER_DESCENTS
        return self._calls_of_descents <= share * self._calls_of_boxes

    def _start_round(self) -> None:
        """Take the potentially optimal boxes, of those that are not too small for this round."""
        self._rounds += 1
        deepest = min(self._boxes) + self._dimension * _levels(self._rounds)
        depths = [depth for depth in sorted(self._boxes) if depth <= deepest]
        sizes = [diameter(depth, self._dimension) for depth in depths]
        costs = [self._boxes[depth][-1].task.cost for depth in depths]
        for index in potentially_optimal(sizes, costs):
            nodes = self._boxes[depths[index]]
            self._round.append(nodes.pop())
            if not nodes:
                del self._boxes[depths[index]]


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
