"""What one rank has learned and spent, apart from its open tasks."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bbtemplate._incumbents import Found, Incumbents
from bbtemplate._numbers import flip
from bbtemplate._options import Settings, sign_of
from bbtemplate._problem import RUN, AnyProblem
from bbtemplate._search.block import Block, Parcel
from bbtemplate._search.dominance import DominanceTable

NODES = "<nodes>"  # the name under which `node_limit` is a budget like any other


class Pause(BaseException):
    """Leaves a rule that may not go on. Not an `Exception`, so that no rule swallows it."""


class Ledger:
    """The accounts of one rank. The rules read and spend through it."""

    def __init__(
        self,
        problem: AnyProblem[Any],
        settings: Settings,
        clock: Callable[[], float],
        must_stop: Callable[[], bool],
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.sign = sign_of(problem)
        self._clock = clock
        self._must_stop = must_stop

        self.incumbents = Incumbents(settings)
        self.dominance = DominanceTable(settings)
        self.dropped: float = math.inf
        """The lowest bound of the tasks dropped for not beating the cutoff."""
        self.leftovers: Parcel = []
        """The indivisible tasks."""
        self.leftover_bound: float = math.inf

        self.nodes = 0
        self.branched = 0
        self.peak_pool = 0
        self.counts: Counter[str] = Counter()
        self._ceilings: dict[str, float] = {}
        self.wanted: tuple[str, int] | None = None
        """The budget, and the amount of it, that this rank needs before it can go on."""

    def offer(self, cost: float, solution: object) -> bool:
        """Keep a solution found on this rank if it is wanted, and say whether it was."""
        return self.incumbents.offer(Found(cost, solution, self._clock(), self.nodes + 1))

    def set_aside(self, block: Block, lowest_bound: float) -> None:
        self.leftovers.append(block)
        self.leftover_bound = min(self.leftover_bound, lowest_bound)

    def spent(self) -> Counter[str]:
        return Counter({**self.counts, NODES: self.nodes})

    def allow(self, amounts: Mapping[str, float]) -> None:
        """Replace what this rank may spend from now on."""
        spent = self.spent()
        self._ceilings = {name: spent[name] + amount for name, amount in amounts.items()}
        self.wanted = None

    def remaining(self, name: str) -> float:
        spent = self.nodes if name == NODES else self.counts[name]
        return self._ceilings.get(name, math.inf) - spent

    def spend(self, name: str, amount: int) -> None:
        if amount < 0:
            raise ValueError(f"spend({name!r}, {amount}): the amount cannot be negative.")
        if self._must_stop():
            raise Pause
        if amount > self.remaining(name):
            self.wanted = name, int(amount)
            raise Pause
        self.counts[name] += int(amount)

    def value_of(self, name: str) -> float:
        """`problem.incumbent` or `problem.cutoff`."""
        cost = self.incumbents.cutoff if name == "cutoff" else self.incumbents.threshold
        return flip(self.sign, cost)

    @contextmanager
    def attached(self) -> Iterator[None]:
        """Let the problem's rules see this ledger, even if the problem is frozen."""
        outer = getattr(self.problem, RUN, None)
        object.__setattr__(self.problem, RUN, self)
        try:
            yield
        finally:
            if outer is None:
                object.__delattr__(self.problem, RUN)
            else:
                object.__setattr__(self.problem, RUN, outer)

    def __reduce__(self) -> tuple[Any, ...]:
        """A problem that is pickled or copied in mid-run leaves its run behind."""
        return type(None), ()
