"""The optional rules of a `BatchProblem`. Each method returns the tasks that are left."""

from typing import Any, cast

import numpy as np

from bbtemplate._problem import Array, BatchProblem, overrides
from bbtemplate._search import checks
from bbtemplate._search.block import Block
from bbtemplate._search.ledger import Ledger, Watch


class OptionalRules:
    """A rule that the problem does not have is never called."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._problem = cast(BatchProblem[Any], ledger.problem)
        self._has_prune = overrides(ledger.problem, "prune")
        self._has_dominance = overrides(ledger.problem, "dominance")
        self._has_indivisible = overrides(ledger.problem, "indivisible")

    def without_pruned(self, block: Block) -> Block:
        if not (self._has_prune and block):
            return block
        pruned = checks.checked_mask("prune", block.tasks, self._problem.prune(block.tasks))
        return self._without(block, pruned, "pruned", "rule")

    def without_dominated(self, block: Block, queued: bool) -> Block:
        tasks, table = block.tasks, self._ledger.dominance
        returned = self._problem.dominance(tasks) if self._has_dominance and block else None
        if returned is None:
            return block
        states, values = checks.checked_pair("dominance", tasks, returned, "(states, values)")
        checks.checked_length("dominance", tasks, states, len(tasks))
        states = np.asarray(states)
        keys = states.tolist() if states.ndim == 1 else [row.tobytes() for row in states]
        costs: list[Any] = [None] * len(tasks)
        if values is not None:
            numbers = checks.checked_numbers("dominance", tasks, values).tolist()
            costs = [self._ledger.sign * number for number in numbers]
        if queued:
            dominated = np.array(list(map(table.has_beaten, keys, costs)))
        else:
            dominated = ~np.array(list(map(table.admits, keys, costs)))
        return self._without(block, dominated, "pruned", "dominated")

    def without_indivisible(self, block: Block) -> Block:
        if not (self._has_indivisible and block):
            return block
        returned = self._problem.indivisible(block.tasks)
        indivisible = checks.checked_mask("indivisible", block.tasks, returned)
        if not indivisible.any():
            return block
        aside = block.take(indivisible.nonzero()[0])
        self._ledger.set_aside(aside, float(aside.bounds.min()))
        return self._without(block, indivisible, "set_aside")

    def _without(self, block: Block, gone: Array, kind: str, reason: str | None = None) -> Block:
        if self._ledger.watch:
            note(self._ledger.watch, kind, block.where(gone), reason)
        return block.where(~gone)


def note(watch: Watch | None, kind: str, block: Block, reason: str | None = None) -> None:
    """Tell whoever watches the same of every task in the block."""
    if watch:
        for id in block.ids.tolist():
            watch.note(kind, id, reason)
