"""When the default selection leaves best first, to plunge towards a leaf."""

import math

from bbtemplate._search.incumbents import Incumbents

_LONGEST = 12  # steps without a better solution that end a plunge, plus a share of all steps
_LONGEST_SHARE = 0.25
_FIRST_REST = 0.5  # the steps between two plunges, as a multiple of the first one's
_REST_GROWTH = 1.02


class Plunges:
    """Best first proves a bound with the fewest tasks, but good solutions are found at leaves.

    So the search plunges: until it has a solution, and after that from time to time. A plunge
    goes on while it finds better solutions, and ends when it has to turn back. Each one that finds
    none is followed by a longer rest. A *step* is a task that was branched and left a child.
    """

    def __init__(self, incumbents: Incumbents) -> None:
        self.steps = 0
        """The pool counts them."""
        self.rest_until = 0.0
        """Before so many steps there is no need to ask."""
        self._incumbents = incumbents
        self._best = math.inf
        self._began: int | None = 0  # None during a rest
        self._give_up_at = 0.0
        self._depth = -1
        self._rest = _FIRST_REST

    def goes_deeper(self, depth: int) -> bool:
        """Whether to go on from the tasks just made, which are at this depth."""
        if self.steps < self.rest_until:
            return False
        best = min(self._incumbents.best, self._incumbents.limit)
        has_turned_back, self._depth = depth <= self._depth, depth
        has_improved, self._best = best < self._best, best
        longest = _LONGEST + _LONGEST_SHARE * self.steps
        if has_improved:
            self._rest = _FIRST_REST
        if self._began is None or has_improved or best == math.inf:
            self._began = self.steps if self._began is None else self._began
            self._give_up_at = self.steps + longest
        elif has_turned_back or self.steps >= self._give_up_at:
            self.rest_until = self.steps + self._rest * min(longest, self.steps - self._began)
            self._began, self._rest = None, self._rest * _REST_GROWTH
        return self._began is not None
