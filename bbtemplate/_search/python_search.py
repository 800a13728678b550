"""What the two searches in Python do with tasks that they hold: send them, or make a layer."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bbtemplate._options import Settings, orders_by_priority
from bbtemplate._search.block import Block, Parcel, join
from bbtemplate._search.dominance import DominanceTable, Reached, owner_of
from bbtemplate._search.ledger import Ledger, Pause, Watch
from bbtemplate._search.loop_search import Beam, LoopSearch


class PythonSearch(LoopSearch):
    """Accounts for the tasks that are held or are of the next layer. A subclass adds the rest."""

    def __init__(
        self, ledger: Ledger, settings: Settings, watch: Watch | None, beam: Beam | None
    ) -> None:
        super().__init__(ledger, settings, watch, beam)
        self._table = DominanceTable(settings)
        self._held: Parcel = []
        self._next_layer: Parcel = []
        self._in_both = 0
        self._turn = 0  # of the owners, for tasks that have no state

    def _loop(self) -> None:
        if self._beam and self._beam.layers_allowed and self._in_both and not self.has_work():
            self._begin_layer(self._beam)
        try:
            self._run_loop()
        finally:
            self._extend(self._held, self._take_kept())

    def _begin_layer(self, beam: Beam) -> None:
        """Queue the best tasks of the next layer. The rules come first, since they may raise."""
        block = join(self._next_layer + self._held)
        beaten = list(map(self._table.has_beaten, self._states(block)))
        by_priority = orders_by_priority(self._ledger.problem, self._settings)
        keys = self._priority_keys(block) if by_priority else block.bounds
        order = sorted((i for i in range(len(block)) if not beaten[i]), key=keys.__getitem__)

        self._held, self._next_layer, self._in_both = [], [], 0
        self.take([block.take(order[: beam.width])])
        dropped = block.take(order[beam.width :])
        beam.lowest_dropped = min(beam.lowest_dropped, dropped.lowest_bound())
        beam.layers_allowed -= 1
        self._table.begin_layer()
        self._ledger.peak_pool = max(self._ledger.peak_pool, len(block))
        if self._ledger.watch:
            dominated = block.take([i for i in range(len(block)) if beaten[i]])
            self._ledger.note("pruned", dominated, "dominated")
            self._ledger.note("pruned", dropped, "beam")

    def send(self, rank: int, size: int, packed: bool) -> dict[int, Block]:
        if not self._held:
            return {}
        block, places = join(self._held), defaultdict(list)
        states = self._states_if_allowed(block)
        for place, reached in enumerate(states):
            if not self._table.has_beaten(reached):
                self._turn += 1
                owner = owner_of(reached[0], size) if reached else (rank + self._turn) % size
                places[owner].append(place)
        for owner in places.keys() - {rank}:
            # Equal objects may get different owners. Two ranks must not each rely on the other.
            self._table.forget(states[place] for place in places[owner])
        self._held, self._in_both = [], self._in_both - len(block)
        self._add(block.take(places.pop(rank, [])))
        return {owner: block.take(theirs) for owner, theirs in places.items()}

    def receive(self, tasks: Block) -> None:
        states = enumerate(self._states_if_allowed(tasks))
        self._add(tasks.take([place for place, reached in states if self._table.admits(reached)]))

    def _states_if_allowed(self, block: Block) -> Sequence[Reached]:
        """A rule that is out of budget must not hold up the other ranks."""
        try:
            return self._states(block)
        except Pause:
            self._table.clear()
            return [None] * len(block)

    def _add(self, block: Block) -> None:
        if self._beam:
            self._extend(self._next_layer, [block])
        elif block:
            self.take([block])

    def _extend(self, parcel: Parcel, blocks: Parcel) -> None:
        parcel += filter(None, blocks)
        self._in_both += sum(map(len, blocks))

    def forget_states(self) -> None:
        self._table.clear()

    def has_work(self) -> bool:
        return len(self) > self._in_both

    def snapshot(self) -> Parcel:
        return self._next_layer + self._held

    def _count(self) -> int:
        return self._in_both

    def _lowest_bound(self) -> float:
        return min(map(Block.lowest_bound, self._next_layer + self._held), default=math.inf)

    @abstractmethod
    def _run_loop(self) -> None: ...

    @abstractmethod
    def _take_kept(self) -> Parcel:
        """The tasks that the loop has kept, if it is holding them."""

    @abstractmethod
    def _states(self, block: Block) -> Sequence[Reached]: ...

    @abstractmethod
    def _priority_keys(self, block: Block) -> Any:
        """For each task, a key that is lower if its `priority` is larger."""
