"""When rank 0 writes the checkpoint."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from bbtemplate._checkpoint.checkpoint import Checkpoint
from bbtemplate._checkpoint.contents import Saved
from bbtemplate._options import Settings
from bbtemplate._problem import AnyProblem
from bbtemplate._search.ledger import Ledger

_MOST_TASKS_KEPT = 100_000  # a search of costly calls has far fewer


class Saver:
    """Saves what surveys bring, and also new memos in mid-map, as one map may take hours."""

    def __init__(self, problem: AnyProblem[Any], settings: Settings, clock: Callable[[], float]):
        self._checkpoint = Checkpoint(problem, settings)
        self._clock = clock
        self._is_file = settings.saves_to_file
        self._every = settings.checkpoint_every if self._is_file else math.inf
        self.due_at = 0.0 if self._is_file else math.inf
        """When to ask for the tasks. A new run asks at once, to see whether they can be saved."""
        self._written_at = 0.0
        self._facts_written = 0
        self._last: Saved | None = None
        self._earlier_counts: Counter[str] = Counter()
        self._has_seen_a_map = False

    def load(self) -> Saved | None:
        if saved := self._checkpoint.load():
            self.due_at = self._every
            self._facts_written = _facts(saved.memos)
            self._earlier_counts.update(saved.stats.counts)
            if saved.memos:
                self._keep(saved)
        return saved

    def save(self, saved: Saved, *, final: bool) -> None:
        """Without roots, only new memos make it worth replacing what is there."""
        self._last = None
        if saved.from_roots or self._has_seen_a_map or saved.stats.nodes == 0:
            self._keep(saved)
        if not saved.from_roots or self.has_new_facts(saved):
            self._write(saved, final=final)
            self.due_at = self._clock() + self._every

    def has_new_facts(self, saved: Saved) -> bool:
        return _facts(saved.memos) > self._facts_written

    def after_call(self, ledger: Ledger) -> None:
        """Memos are true whatever tasks are open, so they can join the last save at any time."""
        self._has_seen_a_map = True
        if (last := self._last) is None or self._clock() < self._written_at + self._every:
            return
        memos = last.memos | {n: last.memos.get(n, {}) | memo for n, memo in ledger.memos.items()}
        counts = Counter(last.stats.counts) | (self._earlier_counts + ledger.counts)
        saved = attrs.evolve(last, memos=memos, stats=attrs.evolve(last.stats, counts=dict(counts)))
        if self.has_new_facts(saved):
            self._write(saved, final=False)
        self._written_at = self._clock()

    def _keep(self, saved: Saved) -> None:
        """The search reuses its arrays, so they are copied."""
        if self._is_file and sum(map(len, saved.tasks)) <= _MOST_TASKS_KEPT:
            tasks = [copy.deepcopy(b) if type(b.tasks) is np.ndarray else b for b in saved.tasks]
            self._last = attrs.evolve(saved, tasks=tasks, finished=False)

    def _write(self, saved: Saved, *, final: bool) -> None:
        self._checkpoint.save(saved, final=final)
        self._written_at, self._facts_written = self._clock(), _facts(saved.memos)


def _facts(memos: Mapping[str, Mapping[Any, Any]]) -> int:
    return sum(map(len, memos.values()))
