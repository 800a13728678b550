"""The best solutions found so far, and every tolerance that is measured from them."""

import bisect
import math
from collections.abc import Iterable
from fractions import Fraction
from operator import attrgetter
from typing import Any

import attrs

from bbtemplate._options import Settings
from bbtemplate._values.digest import digest
from bbtemplate._values.numbers import difference_above, float_above, is_infinite

_EXACT_INTEGERS = 2**53  # up to this size, each whole number is also a float


@attrs.frozen(eq=False)
class Found:
    """A solution, with when this run found it."""

    cost: float
    solution: Any
    seconds: float = 0.0
    node: int = 0
    path: tuple[Any, ...] | None = None


class Incumbents:
    """The solutions that are still wanted, cheapest first."""

    def __init__(self, settings: Settings, sign: int) -> None:
        self._settings = settings
        self._by_digest: dict[str, Found] = {}  # all that were ever kept, if several are wanted
        self.found: list[Found] = []
        self.has_offers = False
        """Whether a rule has offered a solution that was kept."""
        self.limit = math.inf if settings.cutoff is None else sign * settings.cutoff
        """The option `cutoff`, as a cost: no solution is wanted unless it costs less."""
        self.threshold: float = self.limit
        """A solution is wanted if it costs less than this."""
        self.cutoff: float = self.limit
        """A task is worth branching if its bound is less than this."""

    @property
    def best(self) -> float:
        return self.found[0].cost if self.found else math.inf

    @property
    def proof(self) -> float:
        """The bound that indivisible tasks must reach for the result to count as optimal."""
        if self._settings.within is None:
            return self.cutoff
        return min(self._less_gap(self.best), self.limit)

    def offer(self, found: Found) -> bool:
        """Keep a solution if it is wanted, and say whether it was."""
        if found.cost >= self.threshold or self._is_repeat(found):
            return False
        bisect.insort(self.found, found, key=attrgetter("cost"))
        if len(self.found) > self._settings.capacity:
            self.found.pop()
        self._tighten()
        return True

    def merge(self, others: Iterable[Found]) -> None:
        for found in others:
            self.offer(found)

    def _is_repeat(self, found: Found) -> bool:
        """Several tasks, or several ranks, may show the same solution."""
        if self._settings.capacity == 1:
            return False
        key = digest(found.cost if found.solution is None else found.solution)
        if (known := self._by_digest.get(key)) is not None:
            if known.cost <= found.cost:
                return True
            self.found = [other for other in self.found if other is not known]
        self._by_digest[key] = found
        return False

    def _tighten(self) -> None:
        within = self._settings.within
        # The gap never cuts into `within`: all of those solutions were asked for.
        outside = math.inf if within is None else _just_above(self.best, within)
        while len(self.found) > 1 and self.found[-1].cost >= outside:
            self.found.pop()
        last = self.found[-1].cost if len(self.found) == self._settings.capacity else math.inf
        self.threshold = min(last, outside, self.limit)
        self.cutoff = min(self._less_gap(last), outside, self.limit)

    def _less_gap(self, cost: float) -> float:
        """The lowest bound that is within the gap of `cost`, rounded to the safe side."""
        abs_gap, rel_gap = self._settings.abs_gap, self._settings.rel_gap
        if is_infinite(cost) or abs_gap == rel_gap == 0:
            return cost
        if is_infinite(abs_gap):
            return -math.inf
        if rel_gap == 0 and abs(rounded := difference_above(cost, abs_gap)) < _EXACT_INTEGERS:
            return min(cost, rounded)
        gap = max(Fraction(abs_gap), Fraction(rel_gap) * abs(Fraction(cost)))
        lowest = Fraction(cost) - gap
        return min(cost, float_above(lowest), math.ceil(lowest))


def _just_above(cost: float, within: float) -> float:
    """The first cost that is more than `within` above `cost`."""
    if is_infinite(cost) or is_infinite(within):
        return math.inf if is_infinite(within) else cost
    if isinstance(cost, float):
        return math.nextafter(cost + within, math.inf)
    last = Fraction(cost) + Fraction(within)
    return min(math.floor(last) + 1, math.nextafter(float_above(last), math.inf))
