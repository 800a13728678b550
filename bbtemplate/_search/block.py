"""Tasks in bulk: how they sit in array pools, travel between ranks and go into checkpoints."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, TypeAlias, cast

import attrs
import numpy as np

from bbtemplate._problem import Array


@attrs.define(eq=False)
class Block:
    """Tasks and what is known of them, column by column: lists, or arrays for a `BatchProblem`."""

    tasks: Any
    bounds: Any
    depths: Any
    ids: Any
    bounded: bool = True
    """False while the tasks wait to be bounded: `bounds` and `ids` are then their parents'."""
    beam: tuple[int, float, float] | None = None
    """For copies in a pass of a beam: its width, what it has dropped, and what is proved."""

    def __len__(self) -> int:
        return len(self.tasks)

    def __getitem__(self, places: slice) -> "Block":
        part = self.tasks[places]
        if isinstance(part, np.ndarray):  # compiled rules are made for one layout
            part = np.ascontiguousarray(part)
        return Block(part, self.bounds[places], self.depths[places], self.ids[places], self.bounded)

    @property
    def columns(self) -> tuple[Any, Any, Any, Any]:
        return self.tasks, self.bounds, self.depths, self.ids

    def take(self, places: Array | list[int]) -> "Block":
        """A copy of the tasks at the given places."""
        if isinstance(self.tasks, np.ndarray):
            tasks, bounds, depths, ids = [column.take(places, 0) for column in self.columns]
        else:
            tasks, bounds, depths, ids = ([column[i] for i in places] for column in self.columns)
        return Block(tasks, bounds, depths, ids, self.bounded)

    def lowest_bound(self) -> float:
        if isinstance(self.bounds, np.ndarray):
            return least(self.bounds) if len(self.bounds) else math.inf
        lowest: float = min(self.bounds, default=math.inf)
        return lowest

    def where(self, mask: Array) -> "Block":
        """The tasks of an array block where `mask` holds, copied only if some are left out."""
        places = mask.nonzero()[0]
        return self if len(places) == len(self) else self.take(places)


Parcel: TypeAlias = list[Block]


def least(numbers: Array) -> float:
    """`numbers.min()`, which takes several times as long on a small batch."""
    return cast(float, numbers.item(numbers.argmin()))


def join(blocks: Sequence[Block]) -> Block:
    """Blocks that are all bounded, or all not, as one."""
    if len(blocks) == 1:
        return blocks[0]
    tasks, bounds, depths, ids = (
        np.concatenate(parts) if isinstance(parts[0], np.ndarray) else list(chain(*parts))
        for parts in zip(*[block.columns for block in blocks], strict=True)
    )
    return Block(tasks, bounds, depths, ids, blocks[0].bounded)


def compact(parcel: Parcel) -> Parcel:
    """The same tasks in at most two blocks."""
    kinds = [[block for block in parcel if block.bounded == bounded] for bounded in (True, False)]
    return [join(blocks) for blocks in kinds if blocks]


def deal(parcel: Parcel, hands: int) -> list[Parcel]:
    """Deal tasks round like cards, so that no hand has two more than another."""
    dealt: list[Parcel] = [[] for _ in range(hands)]
    turn = 0
    for block in parcel:
        for first in range(min(hands, len(block))):
            dealt[(turn + first) % hands].append(block[first::hands])
        turn += len(block)
    return dealt
