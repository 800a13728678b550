"""A little local search from good midpoints. It is not part of the paper's method.

Bisection comes upon good points only as its mesh gets fine, and until then it prunes against a
poor incumbent. Climbing to the nearest peak early costs few calls and can save most of the tree.
"""

import math

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._request.objective import CALLS
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.rounding import EPSILON
from lipschitz_simplex._simplicial.values import Sampler

_SHARE_OF_CALLS = 0.05
_MOST_STRIDES = 6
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

    def values_and_climb(
        self, midpoints: Floats, accuracy: float, problem: bb.BatchProblem[Floats]
    ) -> Floats:
        """The values at the midpoints. The trials of one step go with them, so no rank waits."""
        count = len(midpoints)
        if self._stride and len(strides := self._affordable(problem.remaining(CALLS) - count)):
            trials = self._trials(strides)
            values = self._sampler.values(np.concatenate([midpoints, trials]), problem)
            self._step(strides, trials, values[count:], accuracy)
        else:
            values = self._sampler.values(midpoints, problem)
        self._consider_starting(midpoints, values[:count])
        return values[:count]

    def _affordable(self, budget: float) -> Floats:
        """The stride, and in a large search some shorter ones too."""
        allowance = min(_SHARE_OF_CALLS * self._sampler.calls - self._calls, budget)
        affordable = int(allowance // len(self._targets))
        count = min(affordable, 1 + affordable // 8, _MOST_STRIDES)
        return self._stride * 0.5 ** np.arange(count)

    def _trials(self, strides: Floats) -> Floats:
        """Points between the present one and others of the domain. It is convex, so inside."""
        domain, ways = self._instance.domain, self._moves * (self._targets - self._point)
        trials = self._point + np.multiply.outer(strides, ways).reshape(-1, self._instance.n)
        return self._instance.margin.pull_in(trials.clip(domain.lower, domain.upper))

    def _step(self, strides: Floats, trials: Floats, values: Floats, accuracy: float) -> None:
        self._calls += len(trials)
        if values[best := values.argmax()] > self._value:
            self._point, self._value = trials[best], values[best]
            self._stride = strides[best // len(self._targets)]
        else:
            self._stride = strides[-1] / 2
        if self._stride * self._full_rise <= accuracy / 100 or self._stride < EPSILON:
            self._stride = 0.0

    def _consider_starting(self, starts: Floats, values: Floats) -> None:
        """Start from a new record, or when the search has doubled in size since the last climb."""
        sampler, best = self._sampler, int(values.argmax())
        is_due = self._stride == 0 and sampler.calls >= self._next_start
        is_record = sampler.best is not None and self._value < values[best] == sampler.best[-1]
        if is_due or is_record:
            self._point, self._value, self._stride = starts[best], values[best], _FIRST_STRIDE
            self._next_start = 2 * sampler.calls
