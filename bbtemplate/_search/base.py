"""The small interface that limits, progress, checkpoints and distribution are written against."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from bbtemplate._search.block import Parcel


class Search(ABC):
    """The open tasks of one rank, and the loop that works them off."""

    @abstractmethod
    def plant(self, bound: float = -math.inf) -> None:
        """Begin with the problem's roots, for which `bound` is already proved."""

    @property
    @abstractmethod
    def lacks_roots(self) -> bool:
        """Whether it is planted, but has not yet asked for the roots."""

    @abstractmethod
    def advance(self, seconds: float, nodes: float = math.inf) -> None:
        """Search for about `seconds` or `nodes`, and for one step at least.

        Where a call ends has no effect on the order of the search.
        """

    @abstractmethod
    def __len__(self) -> int:
        """The number of open tasks."""

    @abstractmethod
    def open_bound(self) -> float:
        """The lowest bound of the open tasks."""

    @abstractmethod
    def give(self) -> Parcel:
        """Remove up to half of the open tasks, those most worth a journey to another rank."""

    @abstractmethod
    def take(self, parcel: Parcel) -> None:
        """Add open tasks."""

    @abstractmethod
    def snapshot(self) -> Parcel:
        """All open tasks, which stay open here too."""

    # The rest is for a job in which each state has an owner; see `_job/rounds.py`.

    @abstractmethod
    def hold(self) -> None:
        """From now on, hold new tasks for `send`, instead of queueing them."""

    def packing(self) -> object:
        """If this is equal on all ranks, they can read each other's packed tasks."""
        return None

    @abstractmethod
    def send(self, rank: int, size: int, packed: bool) -> Mapping[int, object]:
        """Queue the held tasks that `rank` owns. Returns the others by their owners."""

    @abstractmethod
    def receive(self, tasks: Any) -> None:
        """Add what another rank has sent, as far as it is not dominated here."""

    def report(self) -> Any:
        """What the other ranks must know, to take the same next step."""
        return None

    def agree(self, reports: Sequence[Any]) -> None:  # noqa: B027
        """Take that step, given the reports of all ranks."""
