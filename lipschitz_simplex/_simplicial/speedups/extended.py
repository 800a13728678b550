"""What `minimize` and `maximize` add to the paper's rules."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._simplicial.adapter.base import SimplicialBase
from lipschitz_simplex._simplicial.adapter.fingerprint import fingerprint
from lipschitz_simplex._simplicial.problem import SimplicialProblem
from lipschitz_simplex._simplicial.speedups.climbing import Climber
from lipschitz_simplex._simplicial.speedups.outer_edges import outer_edges
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.values import Sampler


@attrs.frozen(eq=False, kw_only=True)
class Extras:
    atol: float
    rtol: float
    x0: Floats | None
    evaluations: Floats
    """Rows of a point and the objective's own value, from earlier work."""
    all_optima: bool
    climbs: bool
    """Whether to seek a good incumbent early. Bounds need then only say what it prunes."""
    halves_outer_edges: bool
    offers_records: bool
    """Whether a best point counts at once. In the paper it must be a task's vertex first."""


class ExtendedProblem(SimplicialProblem):
    """The paper's problem with its `Extras`."""

    def __init__(self, instance: Instance, extras: Extras) -> None:
        SimplicialBase.__init__(self, instance)  # the arguments are checked already
        self._extras = extras

    def roots(self) -> Floats:
        if self._extras.x0 is not None:
            self._values_at(self._instance.margin.pull_in(self._extras.x0[np.newaxis]))
            self._offer_best()
        return super().roots()

    def candidate(self, tasks: Floats) -> tuple[Floats, Floats] | None:
        """While it climbs, every record has been offered already."""
        return None if self._extras.climbs else super().candidate(tasks)

    def indivisible(self, tasks: Floats) -> Flags:
        """For `all_optima`, also the simplices that are near-optimal all over."""
        marks = super().indivisible(tasks)
        if self._extras.all_optima:
            lowest = layout.values_of(tasks, self._instance.n).min(axis=1)
            marks |= self._upper_bounds(tasks, -math.inf) - lowest <= self._accuracy()
        return marks

    def fingerprint(self) -> Mapping[str, object]:
        return fingerprint(self._instance, self._probes, self, self._extras.all_optima)

    def last_sampler(self) -> Sampler | None:
        """That of this process in the search that has ended, if it asked for any value."""
        return None if self._holder.state is None else self._holder.state.sampler

    def _edges(self, tasks: Floats) -> Integers:
        if self._extras.halves_outer_edges:
            return outer_edges(tasks, self._instance.n)
        return super()._edges(tasks)

    def _upper_bounds(self, tasks: Floats, cutoff: float) -> Floats:
        return self._formula_bounds(tasks, cutoff, hasty=self._extras.climbs)

    def _values_at_corners(self, corners: Floats) -> Floats:
        if self._extras.offers_records:
            return super()._values_at_corners(corners)
        return self._values_at(corners)

    def _values_at_midpoints(self, midpoints: Floats) -> Floats:
        if self._extras.climbs:
            state = self._state
            climber = state.climber = state.climber or Climber(state.sampler, self._instance)
            values: Floats = climber.values_and_climb(midpoints, self._accuracy(), self)
        else:
            values = super()._values_at_midpoints(midpoints)
        if self._extras.offers_records:
            self._offer_best()
        return values

    def _accuracy(self) -> float:
        """Under `all_optima` the template allows no gap, but the user's accuracy still applies."""
        size = abs(self.incumbent) if math.isfinite(self.incumbent) else 0.0
        return max(self._extras.atol, self._extras.rtol * size)

    def _new_sampler(self, memo: dict[bytes, None]) -> Sampler:
        sampler = super()._new_sampler(memo)
        sampler.learn(self._extras.evaluations)
        return sampler


ExtendedProblem.__name__ = SimplicialProblem.__name__  # as checkpoints and messages know it
