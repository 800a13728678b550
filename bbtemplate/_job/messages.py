"""What ranks say to each other, and the tree along which they say most of it.

Tasks and solutions travel sealed, as pickles within the message. So a message can always be sent,
relayed and read, and only the rank that opens a seal can fail on the user's data.
"""

import pickle
from collections import Counter
from typing import Any, TypeAlias

import attrs

from bbtemplate._job.failures import Failure
from bbtemplate._result import RankStats, Status

Sealed: TypeAlias = bytes | list[Any]
"""A pickled list, or the list itself if it is to stay on rank 0."""

_FAN_OUT = 8


def unseal(sealed: Sealed) -> list[Any]:
    return list(pickle.loads(sealed)) if isinstance(sealed, bytes) else sealed


def parent_of(rank: int) -> int:
    return (rank - 1) // _FAN_OUT


def children_of(rank: int, size: int) -> range:
    return range(_FAN_OUT * rank + 1, min(_FAN_OUT * (rank + 1) + 1, size))


def is_below(rank: int, ancestor: int) -> bool:
    """Whether `rank` is in the subtree of `ancestor`, which includes `ancestor` itself."""
    while rank > ancestor:
        rank = parent_of(rank)
    return rank == ancestor


@attrs.frozen
class StealRequest:
    """An idle rank asks any other for work."""

    epoch: int


@attrs.frozen
class StealReply:
    """The answer to a `StealRequest`; None is a refusal."""

    parcel: Sealed | None


@attrs.frozen
class Delivery:
    """What one rank sends to another in each round, if states have owners."""

    tasks: bytes | None
    report: list[Any] | None
    """Holds the sender's `Search.report`. None if it has failed."""
    has_survey: bool
    packing: object
    """Its `Search.packing`, in the first round."""


@attrs.frozen
class NewIncumbents:
    """Better solutions, for a neighbour in the tree."""

    found: Sealed


@attrs.frozen
class CallRequest:
    """Rank 0 asks a free rank to call a function. None stands for the same one as last time."""

    function: tuple[str, ...] | bytes | None
    item: bytes


@attrs.frozen
class CallReply:
    """What came of a `CallRequest`, and whether that rank has met a reason to stop."""

    outcome: bytes | Failure
    seconds: float
    stop: Status | None


@attrs.frozen
class Grant:
    """What ranks may spend from now on: each of them `amounts`, or `only` one of them."""

    amounts: dict[str, float]
    only: int | None = None

    def amounts_for(self, rank: int) -> dict[str, float]:
        return self.amounts if self.only in (None, rank) else dict.fromkeys(self.amounts, 0)


@attrs.frozen(kw_only=True)
class Survey:
    """Rank 0 asks every rank for its state. Goes down the tree."""

    wants_bound: bool = False
    wants_tasks: bool = False
    final: bool = False
    """Stop searching for good."""
    grant: Grant | None = None
    hands: dict[int, Sealed] | None = None
    """The first tasks of the ranks below, sent once."""
    found: Sealed | None = None
    """The solutions known when the hands were dealt."""
    memos: Sealed | None = None
    """The memos of rank 0 at that moment."""


@attrs.frozen
class RankDetail:
    """One rank's own figures and tasks, for a checkpoint or the result."""

    rank: int
    stats: RankStats
    leftovers: Sealed
    tasks: Sealed
    memos: Sealed


@attrs.frozen(kw_only=True)
class Tally:
    """The answer to a `Survey`, summed over a subtree. Goes up the tree. Bounds are costs."""

    open_tasks: int
    open_bound: float
    leftover_bound: float
    dropped: float
    spent: Counter[str]
    branched: int
    peak_pool: int
    lacks_roots: bool
    effort: float
    """The most seconds that a rank took to work out its answer."""
    found: list[Sealed]
    details: list[RankDetail]
    wanted: tuple[int, str, int] | None
    """`(rank, budget, amount)` of a rank that cannot go on without a grant."""
    stop: Status | None
    failure: Failure | None
    is_whole: bool
    """Whether every task is accounted for. It is, in spite of a failure within a rule."""

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            open_tasks=self.open_tasks + other.open_tasks,
            open_bound=min(self.open_bound, other.open_bound),
            leftover_bound=min(self.leftover_bound, other.leftover_bound),
            dropped=min(self.dropped, other.dropped),
            spent=self.spent + other.spent,
            branched=self.branched + other.branched,
            peak_pool=self.peak_pool + other.peak_pool,
            lacks_roots=self.lacks_roots or other.lacks_roots,
            effort=max(self.effort, other.effort),
            found=self.found + other.found,
            details=self.details + other.details,
            wanted=self.wanted or other.wanted,
            stop=self.stop or other.stop,
            failure=self.failure or other.failure,
            is_whole=self.is_whole and other.is_whole,
        )

    @property
    def bound(self) -> float:
        """The lowest bound of all that is not known to be exhausted."""
        return min(self.open_bound, self.leftover_bound, self.dropped)


@attrs.frozen
class Finish:
    """The outcome: a sealed result, or a failure. Goes down the tree, and is the last message."""

    outcome: Sealed | Failure
