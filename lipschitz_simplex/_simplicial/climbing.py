"""A little local search from good midpoints. It is not part of the paper's method.

Bisection comes upon good points only as its mesh gets fine, and until then it prunes against a
poor incumbent. Climbing to the nearest peak early costs few calls and can save most of the tree.
"""

import math

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._objective import CALLS
from lipschitz_simplex._simplicial.instance import Instance
from lipschitz_simplex._simplicial.rounding import EPSILON
from lipschitz_simplex._simplicial.stretches import Account
from lipschitz_simplex._simplicial.values import Sampler

_SHARE_OF_CALLS = 0.05
_MOST_STEPS_AT_ONCE = 4
_FIRST_STRIDE = 0.25


class Climber:
    """A pattern search: try a stride towards each side or vertex; if none is better, halve it."""

    def __init__(self, sampler: Sampler, instance: Instance) -> None:
        domain = instance.domain
        self._sampler = sampler
        self._instance = instance
        self._targets, self._moves = domain.corners(), np.ones(1)
        if domain.simplices is None:  # towards a side, only one coordinate moves
            along = np.eye(instance.n)[domain.lower < domain.upper]
            self._targets = self._targets.repeat(len(along), axis=0)
            self._moves = np.vstack([along, along])
        self._full_rise = instance.linf * float((domain.upper - domain.lower).sum())
        self._point, self._value, self._stride = domain.lower, -math.inf, 0.0
        self._calls = self._next_start = 0

    def values_and_climb(self, midpoints: Floats, accuracy: float, account: Account) -> Floats:
        """The values at the midpoints. A few steps are taken too, if they are affordable."""
        if account.map_width > 1:  # a step of its own would keep most ranks waiting
            trials = self._trials(account.remaining(CALLS) - len(midpoints))
            values = self._sampler.values(np.vstack([midpoints, trials]), account)
            self._step(trials, values[len(midpoints) :], accuracy)
            self._consider_starting(midpoints, values[: len(midpoints)])
            return values[: len(midpoints)]
        values = self._sampler.values(midpoints, account)
        self._consider_starting(midpoints, values)
        for _ in range(_MOST_STEPS_AT_ONCE):
            if not len(trials := self._trials(account.remaining(CALLS))):
                break
            self._step(trials, self._sampler.values(trials, account), accuracy)
        return values

    def _consider_starting(self, starts: Floats, values: Floats) -> None:
        """Start from a new record, or when the search has doubled in size since the last climb."""
        sampler, best = self._sampler, int(values.argmax())
        is_due = self._stride == 0 and sampler.calls >= self._next_start
        is_record = sampler.best is not None and self._value < values[best] == sampler.best[-1]
        if is_due or is_record:
            self._point, self._value, self._stride = starts[best], values[best], _FIRST_STRIDE
            self._next_start = 2 * sampler.calls

    def _trials(self, budget: float) -> Floats:
        """Points between the present one and others of the domain, so inside it; or none."""
        allowance = _SHARE_OF_CALLS * self._sampler.calls - self._calls
        if self._stride == 0 or len(self._targets) > min(allowance, budget):
            return self._targets[:0]
        trials = self._point + self._stride * self._moves * (self._targets - self._point)
        domain = self._instance.domain
        return self._instance.margin.pull_in(trials.clip(domain.lower, domain.upper))

    def _step(self, trials: Floats, values: Floats, accuracy: float) -> None:
        if not len(trials):
            return
        self._calls += len(trials)
        if values[best := values.argmax()] > self._value:
            self._point, self._value = trials[best], values[best]
        else:
            self._stride /= 2
        if self._stride * self._full_rise <= accuracy / 100 or self._stride < EPSILON:
            self._stride = 0.0
