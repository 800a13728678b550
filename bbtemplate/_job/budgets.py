"""Limits on counted work, kept exactly although no rank knows what the others have spent.

A rank spends only what it was granted. When one runs short, a survey first recalls every grant,
which makes its counts exact; the next shares out what is left.
"""

from collections import Counter

from bbtemplate._job.messages import Grant, Survey, Tally
from bbtemplate._options import Settings
from bbtemplate._result import Status
from bbtemplate._search.ledger import NODES


def _limits(settings: Settings) -> dict[str, float]:
    limits: dict[str, float] = dict(settings.budgets or {})
    if settings.node_limit is not None:
        limits[NODES] = settings.node_limit
    return limits


def no_allowance(settings: Settings) -> dict[str, float]:
    return dict.fromkeys(_limits(settings), 0)


class Budgets:
    """What rank 0 has granted to the ranks. At first, rank 0 holds everything."""

    def __init__(self, settings: Settings, ranks: int) -> None:
        self.limits = _limits(settings)
        self._ranks = ranks
        self._recall = Grant(no_allowance(settings))
        self._wanted: tuple[int, str, int] | None = None
        self.next_grant: Grant | None = None

    def review(self, survey: Survey, tally: Tally) -> Status | None:
        """Plan the next survey's grant, or say which limit has been reached."""
        self.next_grant = None
        if survey.grant is self._recall and self._wanted:
            return self._share_out(tally.spent, *self._wanted)
        if tally.wanted:
            self._wanted, self.next_grant = tally.wanted, self._recall
        return None

    def _share_out(self, spent: Counter[str], rank: int, name: str, amount: int) -> Status | None:
        left = {budget: limit - spent[budget] for budget, limit in self.limits.items()}
        if left[name] < amount:
            return Status.NODE_LIMIT if name == NODES else Status.BUDGET_LIMIT
        shares = {budget: _share(rest, self._ranks) for budget, rest in left.items()}
        is_enough = shares[name] >= amount and all(shares[b] >= min(left[b], 1) for b in left)
        self.next_grant = Grant(shares) if is_enough else Grant(left, only=rank)
        return None


def _share(amount: float, ranks: int) -> float:
    return amount if amount == float("inf") else amount // ranks
