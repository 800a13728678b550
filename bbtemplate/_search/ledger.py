"""What one rank has learned and spent, apart from its open tasks."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any, Protocol

from bbtemplate._errors import RuleWarning, warn
from bbtemplate._options import Settings, has_beams, sign_of
from bbtemplate._problem import AnyProblem, BatchProblem
from bbtemplate._rules.run import Run, attached
from bbtemplate._rules.tracked import tracker_for
from bbtemplate._search import contradictions
from bbtemplate._search.block import Block, Parcel
from bbtemplate._search.calls import Calls
from bbtemplate._search.checks import checked_offer
from bbtemplate._search.incumbents import Found, Incumbents
from bbtemplate._values.numbers import clearly_beats, flip

NODES = "<nodes>"  # the name under which `node_limit` is a budget like any other


class Pause(BaseException):
    """Leaves a rule that may not go on. Not an `Exception`, so that no rule swallows it."""


class Watch(Protocol):
    """Is told of each step of a search. `bound` and `cost` are costs."""

    def bounded(self, id: int, parent: int, depth: int, bound: float, task: object) -> None: ...
    def note(self, kind: str, id: int, reason: str | None = None) -> None: ...
    def found(self, cost: float, solution: object, id: int | None) -> None:
        """A solution was kept. Without an id, it belongs to the task that is told of next."""


class Ledger(Run):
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

        self.incumbents = Incumbents(settings, self.sign)
        self.dropped: float = math.inf
        """The lowest bound of the tasks dropped for not beating the cutoff."""
        self.leftovers: Parcel = []
        """The indivisible tasks."""
        self.leftover_bound: float = math.inf

        is_batch = isinstance(problem, BatchProblem)  # `settle` has refused to track its tasks
        self.tracker = None if is_batch else tracker_for(problem, settings.record_path)
        self.calls = Calls()
        self.after_call: Callable[[Ledger], None] | None = None
        """Is told whenever a rule has dealt with an answer of `map`."""
        self.memos: dict[str, dict[Any, Any]] = {}
        self.deadline = math.inf
        """When, by `perf_counter`, the loop is to hand control back."""
        self.last_node = sys.maxsize
        """The value of `nodes` at which it is to do so."""
        self.watch: Watch | None = None
        # Someone wants to hear of each new incumbent before the search goes on.
        self._eager = settings.callback is not None or settings.target is not None
        self._roots: Any = None
        self._warned: set[str] = set()

        self.nodes = 0
        self.last_id = 0
        """Of the tasks of a `BatchProblem`, which get an id when they are bounded or taken in."""
        self.branched = 0
        self.peak_pool = 0
        self.counts: Counter[str] = Counter()
        self._ceilings: dict[str, float] = {}
        self.wanted: tuple[str, int] | None = None
        """The budget, and the amount of it, that this rank needs before it can go on."""

    def roots(self) -> Any:
        """Each pass of a beam needs them, but the rule is asked only once."""
        if self._roots is not None:
            return self._roots
        roots = self.problem.roots()
        if has_beams(self.problem, self.settings, self.rank_count):
            roots = self._roots = list(roots) if isinstance(roots, Iterator) else roots
        return roots

    def offer(self, cost: float, solution: object, id: int | None = None) -> bool:
        """Keep a solution found on this rank if it is wanted, and say whether it was."""
        path = self.tracker.path() if self.tracker else None
        if not self.incumbents.offer(Found(cost, solution, self._clock(), self.nodes + 1, path)):
            return False
        if self.watch:
            self.watch.found(cost, solution, id)
        if self._eager:
            self.deadline = -math.inf
        return True

    def compare_with_bound(self, cost: float, bound: float, task: object) -> None:
        """Warn if the candidate of a task is better than that task allows."""
        if clearly_beats(cost, bound, *contradictions.ROUNDING):
            value, allowed = flip(self.sign, cost), flip(self.sign, bound)
            message = contradictions.beaten_bound(task, value, allowed, self.problem.sense)
            self.warn_once("bound", message)

    def note(self, kind: str, block: Block, reason: str | None = None) -> None:
        """Tell whoever watches the same of every task in the block."""
        if self.watch:
            for id in block.ids:
                self.watch.note(kind, int(id), reason)

    def why_dropped(self, bound: float) -> str:
        if bound == math.inf:
            return "infeasible"
        return "bound" if bound >= self.incumbents.threshold else "gap"

    def offer_value(self, value: object, solution: object) -> bool:
        cost = self.sign * checked_offer(value)
        is_kept = cost < self.incumbents.threshold and self.offer(cost, solution)
        self.incumbents.has_offers |= is_kept
        return is_kept

    def warn_once(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warn(f"{type(self.problem).__name__}: {message}", RuleWarning)

    def note_assignment(self, name: str) -> None:
        if name == "incumbent":
            self.warn_once("assignment", contradictions.ASSIGNED_INCUMBENT)

    def set_aside(self, block: Block, lowest_bound: float) -> None:
        self.leftovers.append(block)
        self.leftover_bound = min(self.leftover_bound, lowest_bound)

    def spent(self) -> Counter[str]:
        return Counter({**self.counts, NODES: self.nodes})

    def allow(self, amounts: Mapping[str, float]) -> None:
        """Replace what this rank may spend from now on."""
        self._ceilings = {name: self._spent_on(name) + amount for name, amount in amounts.items()}
        self.wanted = None

    def remaining(self, name: str) -> float:
        ceiling = self._ceilings.get(name)
        return math.inf if ceiling is None else ceiling - self._spent_on(name)

    def _spent_on(self, name: str) -> int:
        return self.nodes if name == NODES else self.counts[name]

    def spend(self, name: str, amount: int) -> None:
        if amount < 0:
            raise ValueError(f"spend({name!r}, {amount}): the amount cannot be negative.")
        if self._must_stop():
            raise Pause
        if amount > self.remaining(name):
            self.wanted = name, int(amount)
            raise Pause
        self.counts[name] += int(amount)

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], spend: str | None
    ) -> Iterator[tuple[int, Any]]:
        def pay() -> None:
            if spend is not None:
                self.spend(spend, 1)
            elif self._must_stop():
                raise Pause

        for answer in self.calls.map(function, items, pay):
            yield answer
            if self.after_call:
                self.after_call(self)

    @property
    def map_width(self) -> int:
        return self.calls.width

    def memo(self, name: str) -> dict[Any, Any]:
        return self.memos.setdefault(name, {})

    def figure(self, name: str, sense: str | None) -> float:
        cost = self.incumbents.cutoff if name == "cutoff" else self.incumbents.threshold
        return flip(self.sign, cost)

    def attached(self) -> AbstractContextManager[None]:
        """Let the problem's rules see this ledger."""
        return attached(self.problem, self)
