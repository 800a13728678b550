"""A little local search from good midpoints. It is not part of the paper's method.

Bisection comes upon good points only as its mesh gets fine, and until then it prunes against a
poor incumbent. Climbing to the nearest peak early costs few calls and can save most of the tree.
"""

import math

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._objective import CALLS
from lipschitz_simplex._simplicial.rounding import EPSILON
from lipschitz_simplex._simplicial.sampler import Account, Sampler

_SHARE_OF_CALLS = 0.05
_MOST_STEPS_AT_ONCE = 4
_FIRST_STRIDE = 0.25


class Climber:
    """A pattern search: try a stride towards each side or vertex; if none is better, halve it."""

    def __init__(self, sampler: Sampler, domain: Domain, linf: float) -> None:
        self._sampler = sampler
        self._domain = domain
        self._corners = domain.corners()
        self._full_rise = linf * float((domain.upper - domain.lower).sum())
        self._point, self._value, self._stride = domain.lower, -math.inf, 0.0
        self._calls = self._next_start = 0

    def climb(self, starts: Floats, values: Floats, accuracy: float, account: Account) -> None:
        """Take a few steps, if they are affordable. Between climbs, the search doubles in size."""
        sampler, best = self._sampler, int(values.argmax())
        is_due = self._stride == 0 and sampler.calls >= self._next_start
        is_record = sampler.best is not None and self._value < values[best] == sampler.best[-1]
        if is_due or is_record:
            self._point, self._value, self._stride = starts[best], values[best], _FIRST_STRIDE
            self._next_start = 2 * sampler.calls
        for _ in range(_MOST_STEPS_AT_ONCE):
            if self._stride == 0 or not self._step(account):
                return
            if self._stride * self._full_rise <= accuracy / 100 or self._stride < EPSILON:
                self._stride = 0.0

    def _step(self, account: Account) -> bool:
        trials = self._trials(self._point)
        allowance = _SHARE_OF_CALLS * self._sampler.calls - self._calls
        if len(trials) > min(allowance, account.remaining(CALLS)):
            return False
        self._calls += len(trials)
        values = self._sampler.values(trials, account)
        if values.max() > self._value:
            self._point, self._value = trials[values.argmax()], values.max()
        else:
            self._stride /= 2
        return True

    def _trials(self, start: Floats) -> Floats:
        """Points between `start` and others of the domain. It is convex, so they are inside."""
        lower, upper = self._domain.lower, self._domain.upper
        targets = self._corners
        if self._domain.simplices is None:
            along = np.eye(len(start), dtype=bool)[lower < upper]
            targets = np.vstack([np.where(along, side, start) for side in (lower, upper)])
        trials: Floats = np.clip(start + self._stride * (targets - start), lower, upper)
        return trials
