"""How many tasks go into one call of a rule."""

import math

from bbtemplate._search.ledger import NODES, Ledger

MOST_AT_ONCE = 2**16  # tasks bounded in one call, or given away in one message
_RAMP = 8  # a batch is at most this fraction of the tasks seen
_RANKS_PER_TASK = 3  # for costly calls; larger first batches would waste calls on sharp peaks
_DIVE_BATCHES = 16  # in the first dive, its size doubles once in so many batches
_WIDE_BATCHES = 32  # and in a wide tree, once in so many
_NARROWER = 8  # than its other batches, those of a plunge in a wide tree
_WIDE = 4  # children of each task


class BatchSizes:
    """Batches start at one task, grow with the search, and shrink to fit a budget."""

    def __init__(self, largest: int, ledger: Ledger) -> None:
        self.in_hand = 0
        """The size of the batch that the rules are working on."""
        self._largest, self._ledger = largest, ledger
        self._batches = 0
        self._is_wide = False
        self._affordable: float = math.inf  # the size that the budgets seem to allow

    def to_branch(self, seen: int, is_plunging: bool) -> int:
        """A batch is a small part of the work so far, so that a small search wastes little."""
        ramp = self._slowed(1 + seen // _RAMP, is_plunging)
        enough_for_all_ranks = self._ledger.map_width // _RANKS_PER_TASK
        return int(min(max(ramp, enough_for_all_ranks), self._largest, self._affordable))

    def _slowed(self, ramp: int, is_plunging: bool) -> int:
        """Growing at full speed, some searches would fill whole levels before they saw a leaf."""
        if self._is_wide:
            ramp = min(ramp, self._largest, 1 << self._batches // _WIDE_BATCHES)
            return math.ceil(ramp / _NARROWER) if is_plunging else ramp
        incumbents = self._ledger.incumbents
        is_first_dive = incumbents.threshold == math.inf and not incumbents.found
        return min(ramp, 1 << self._batches // _DIVE_BATCHES) if is_first_dive else ramp

    def to_bound(self) -> int:
        return int(min(MOST_AT_ONCE, self._ledger.remaining(NODES), self._affordable))

    def grow(self, children: int) -> None:
        """The batch in hand has been branched."""
        self._is_wide |= children >= _WIDE * self.in_hand
        self._affordable *= 2
        self._batches += 1

    def shrink(self) -> None:
        """If a budget does not cover the batch in hand, half of it may do."""
        if self._ledger.wanted and self.in_hand > 1:
            self._ledger.wanted = None
            self._affordable = float(self.in_hand // 2)
