"""The optional rules of a `BatchProblem`. Each method returns the tasks that are left."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from bbtemplate._problem import Array, BatchProblem, overrides
from bbtemplate._search import checks
from bbtemplate._search.block import Block
from bbtemplate._search.dominance import DominanceTable, Reached
from bbtemplate._search.ledger import Ledger


class OptionalRules:
    """A rule that the problem does not have is never called."""

    def __init__(self, table: DominanceTable, ledger: Ledger) -> None:
        self._table, self._ledger = table, ledger
        self._problem = cast(BatchProblem[Any], ledger.problem)
        self._has_prune = overrides(ledger.problem, "prune")
        self._has_dominance = overrides(ledger.problem, "dominance")
        self._has_indivisible = overrides(ledger.problem, "indivisible")

    def without_pruned(self, block: Block) -> Block:
        if not (self._has_prune and block):
            return block
        pruned = checks.checked_mask("prune", block.tasks, self._problem.prune(block.tasks))
        return self._without(block, pruned, "pruned", "rule")

    def states(self, block: Block) -> Sequence[Reached]:
        returned = self._problem.dominance(block.tasks) if self._has_dominance else None
        return checks.checked_states(block.tasks, returned, self._ledger.sign)

    def without_dominated(self, block: Block, queued: bool) -> Block:
        if not (self._has_dominance and block):
            return block
        if queued:
            dominated = np.array(list(map(self._table.has_beaten, self.states(block))))
        else:
            dominated = ~np.array(list(map(self._table.admits, self.states(block))))
        return self._without(block, dominated, "pruned", "dominated")

    def without_indivisible(self, block: Block) -> Block:
        if not (self._has_indivisible and block):
            return block
        returned = self._problem.indivisible(block.tasks)
        indivisible = checks.checked_mask("indivisible", block.tasks, returned)
        if not np.count_nonzero(indivisible):
            return block
        aside = block.take(indivisible.nonzero()[0])
        self._ledger.set_aside(aside, float(aside.bounds.min()))
        return self._without(block, indivisible, "set_aside")

    def _without(self, block: Block, gone: Array, kind: str, reason: str | None = None) -> Block:
        if self._ledger.watch:
            self._ledger.note(kind, block.where(gone), reason)
        return block.where(~gone)
