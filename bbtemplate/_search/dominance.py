"""The memory of states behind the optional `dominance` rule."""

import math
import numbers
import zlib
from collections.abc import Hashable, Iterable
from itertools import islice
from operator import le
from typing import TypeAlias

from bbtemplate._errors import RuleError, brief
from bbtemplate._options import Settings
from bbtemplate._values.digest import digest
from bbtemplate._values.memory import bytes_each

Costs: TypeAlias = tuple[float, ...]
Reached: TypeAlias = tuple[Hashable, Costs] | None
"""The state of a task and its costs so far, of which there may be none. None exempts the task."""
Front: TypeAlias = tuple[Costs, ...]

STATES_PER_LAYER = 256
_DICT_BYTES = 100  # what a dict takes for an item at worst, just after it has grown


class DominanceTable:
    """For each state, its Pareto front: the costs at which it was reached, and that still count.

    Forgetting a state only means pruning less. So checkpoints store no table, and one that fills
    its memory budget forgets the half that it has used least lately.
    """

    def __init__(self, settings: Settings) -> None:
        self._keep = settings.capacity
        self._budget = settings.memory_budget
        self.clear()

    def clear(self) -> None:
        self._layers = 0
        self._recent: dict[Hashable, Front] = {}
        self._older: dict[Hashable, Front] = {}
        self._review_at = 16

    def admits(self, reached: Reached) -> bool:
        """Remember a new task, and say whether it is still needed."""
        if reached is None:
            return True
        state, costs = reached
        if costs and self._keep == math.inf:  # any completion of any task may be wanted
            return True
        front = self._recall(state)
        if not (costs and front):
            self._remember(state, front or ((costs,) if costs else ()))
            return front is None or bool(costs)
        if len(costs) != len(front[0]):
            raise RuleError(
                f"dominance() gave {len(front[0])} and then {len(costs)} values for the state "
                f"{brief(state)}. Tasks in one state must have as many values."
            )
        if self._is_beaten(costs, front):
            return False
        if costs in front:
            return self._keep > 1  # a tie adds nothing to the best, but may be second best
        front = *front, costs
        kept = (c for c in front if not (_beats(costs, c) and self._is_beaten(c, front)))
        self._remember(state, tuple(kept))
        return True

    def has_beaten(self, reached: Reached) -> bool:
        """Whether better tasks have arrived since this one was admitted."""
        if reached is None:
            return False
        state, costs = reached
        return self._is_beaten(costs, self._recent.get(state) or self._older.get(state) or ())

    def forget(self, tasks: Iterable[Reached]) -> None:
        for state, _ in filter(None, tasks):
            self._recent.pop(state, None)
            self._older.pop(state, None)

    def begin_layer(self) -> None:
        """A beam seldom meets the states of earlier layers again, so it forgets them.

        The deeper it is, the more it remembers. That ends a beam which goes round in a circle.
        """
        self._layers += 1
        if len(self._recent) > STATES_PER_LAYER * self._layers:
            self._older, self._recent = self._recent, {}

    def _is_beaten(self, costs: Costs, front: Front) -> bool:
        """It takes as many better tasks as there are solutions to keep."""
        better = 0
        for other in front:
            better += _beats(other, costs)
        return better >= self._keep

    def _recall(self, state: Hashable) -> Front | None:
        front = self._recent.get(state)
        if front is None and (front := self._older.get(state)) is not None:
            self._remember(state, front)
        return front

    def _remember(self, state: Hashable, front: Front) -> None:
        self._recent[state] = front
        if len(self._recent) >= self._review_at:
            self._review_size()

    def _review_size(self) -> None:
        sample = list(islice(reversed(self._recent.items()), 16))
        room = self._budget // 2 // (bytes_each(sample) + _DICT_BYTES)
        if len(self._recent) >= room:
            self._older, self._recent = self._recent, {}
        self._review_at = min(room, max(16, 2 * len(self._recent)))


def _beats(costs: Costs, other: Costs) -> bool:
    return costs < other and all(map(le, costs, other))


def owner_of(state: Hashable, ranks: int) -> int:
    """The rank that keeps the tasks in this state. Every process works out the same one."""
    return (hash((_stable_hash(state), 0)) >> 16) % ranks


def _stable_hash(value: object) -> int:
    """Python's own hash of text and of objects differs between processes; that of numbers not."""
    if isinstance(value, tuple):
        return hash(tuple([part if type(part) is int else _stable_hash(part) for part in value]))
    if isinstance(value, frozenset):
        return hash(frozenset(map(_stable_hash, value)))
    if isinstance(value, numbers.Real):
        return hash(value)
    if isinstance(value, bytes):
        return zlib.crc32(value)
    return zlib.crc32((value if isinstance(value, str) else digest(value)).encode(errors="replace"))
