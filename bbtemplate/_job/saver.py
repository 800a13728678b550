"""When rank 0 writes the checkpoint."""

import copy
import math
import threading
from collections import Counter
from collections.abc import Mapping
from time import thread_time
from typing import Any

import attrs
import numpy as np

from bbtemplate._checkpoint.checkpoint import Checkpoint
from bbtemplate._checkpoint.contents import Saved
from bbtemplate._search.ledger import Ledger
from bbtemplate._transport.base import Transport

_MOST_TASKS_KEPT = 100_000  # a search of slow rules or costly calls has far fewer
_SNAPSHOT_COST = 0.002  # the share of the time that may go into snapshots that are not written


class Saver:
    """Writes what a survey brings when that is due, and keeps the latest snapshot in between.

    A survey has to wait for the rules. The kept snapshot does not: it can be written in mid-map,
    with the memos that have come since, or at once when a signal says that time is short.
    """

    def __init__(self, ledger: Ledger, transport: Transport) -> None:
        settings = ledger.settings
        self._checkpoint = Checkpoint(ledger.problem, settings)
        self._ledger = ledger
        self._clock = transport.clock
        self._is_file = settings.saves_to_file
        self._every = settings.checkpoint_every if self._is_file else math.inf
        self.due_at = 0.0 if self._is_file else math.inf
        """When to ask for the tasks. A new run asks at once, to see whether they can be saved."""
        self._snapshot_at = 0.0 if self._is_file and not transport.simulated else math.inf
        self._written_at = 0.0
        self._facts_written = 0
        self._kept: Saved | None = None
        self._is_kept_newer = False
        self._earlier_counts: Counter[str] = Counter()
        self._writing = threading.Lock()

    def load(self) -> Saved | None:
        if saved := self._checkpoint.load():
            self.due_at = self._every
            self._facts_written = _facts(saved.memos)
            self._earlier_counts.update(saved.stats.counts)
            self._keep(saved)
        return saved

    def wants_snapshot(self) -> bool:
        return self._clock() >= min(self.due_at, self._snapshot_at)

    def save(self, saved: Saved, *, final: bool, began: float) -> None:
        """`began` is when, by `thread_time`, the work on this snapshot did."""
        with self._writing:
            self._kept, self._is_kept_newer = None, not saved.from_roots
            if not final:
                self._keep(saved)
            now, cost = self._clock(), thread_time() - began
            self._snapshot_at = max(self._snapshot_at, now + cost / _SNAPSHOT_COST)
            # Without roots, only new memos make it worth replacing what is there.
            if (final or now >= self.due_at) and (self._is_kept_newer or self.has_new_facts(saved)):
                self._write(saved, final=final)
                self.due_at = self._clock() + self._every

    def has_new_facts(self, saved: Saved) -> bool:
        return _facts(saved.memos) > self._facts_written

    def after_call(self, _: Ledger) -> None:
        if self._clock() >= self._written_at + self._every:
            self.write_kept()

    def write_kept(self) -> None:
        """From any thread. Memos are true whatever tasks are open, so the newest can join them."""
        with self._writing:
            if (kept := self._kept) is None:
                return
            own = dict(self._ledger.memos)
            memos = kept.memos | {name: kept.memos.get(name, {}) | own[name] for name in own}
            spent = self._earlier_counts + self._ledger.counts.copy()
            stats = attrs.evolve(kept.stats, counts=dict(Counter(kept.stats.counts) | spent))
            saved = attrs.evolve(kept, memos=memos, stats=stats)
            if self._is_kept_newer or self.has_new_facts(saved):
                self._write(saved, final=False)
            self._written_at = self._clock()

    def _keep(self, saved: Saved) -> None:
        """The search reuses its arrays, so they are copied."""
        if self._is_file and sum(map(len, saved.tasks)) <= _MOST_TASKS_KEPT:
            tasks = [copy.deepcopy(b) if type(b.tasks) is np.ndarray else b for b in saved.tasks]
            self._kept = attrs.evolve(saved, tasks=tasks, finished=False)

    def _write(self, saved: Saved, *, final: bool) -> None:
        self._checkpoint.save(saved, final=final)
        self._written_at, self._facts_written = self._clock(), _facts(saved.memos)
        self._is_kept_newer = False


def _facts(memos: Mapping[str, Mapping[Any, Any]]) -> int:
    return sum(map(len, memos.values()))
