"""The base of the rules in `problem`: values of the objective, limits, labels and checkpoints."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import interruptible
from lipschitz_simplex._request.lipschitz import Lipschitz
from lipschitz_simplex._request.objective import CALLS
from lipschitz_simplex._simplicial import bounding
from lipschitz_simplex._simplicial.adapter import hooks
from lipschitz_simplex._simplicial.adapter.fingerprint import Probes, fingerprint
from lipschitz_simplex._simplicial.pruning import Resolution
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.layout import flip
from lipschitz_simplex._simplicial.values import MEMO, RemoteObjective, Sampler, slopes
from lipschitz_simplex._simplicial.values.calls import chunks
from lipschitz_simplex._simplicial.values.journal import Journal

_MEMO_OF = bb.BatchProblem.memo  # a subclass may have a `memo` of its own


@attrs.define(eq=False)
class SearchState:
    """What lasts as long as one search in one process."""

    memo: dict[bytes, None]
    sampler: Sampler
    resolution: Resolution
    climber: Any = None
    offered: Floats | None = None


class StateHolder:
    """A copy of the problem starts with no state."""

    state: SearchState | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return StateHolder, ()


class SimplicialBase(bb.BatchProblem[Floats]):
    """The part of `SimplicialProblem` that is not in the paper."""

    def __init__(self, instance: Instance) -> None:
        l1, l2, linf = instance.constants
        self.sense = instance.objective.sense
        self.lipschitz = Lipschitz(l1=l1, l2=l2, linf=linf)
        self._instance = instance
        self._remote = RemoteObjective(instance.objective)  # `map` finds it here on every rank
        self._probes = Probes(instance)
        self._holder = StateHolder()

    def fingerprint(self) -> Mapping[str, object]:
        """Formula, accuracy and selection may change on a resume: every old bound stays true."""
        return fingerprint(self._instance, self._probes, self, all_optima=False)

    @bb.task_label
    def _label(self, task: Floats) -> str:
        return hooks.describe(layout.vertices_of(task, self._instance.n))

    def _values_at(self, points: Floats) -> Floats:
        """The objective's values, as for a maximum."""
        return self._state.sampler.values(points, self)

    def _values_at_corners(self, corners: Floats) -> Floats:
        """The best is offered, so that "auto" does not plunge for leaves: this tree has none."""
        values = self._values_at(corners)
        self._offer_best()
        return values

    def _offer_best(self) -> None:
        state = self._state
        if (best := state.sampler.best) is not None and best is not state.offered:
            state.offered = best
            self.offer(flip(self.sense, float(best[-1])), best[:-1].copy())

    def _values_at_midpoints(self, midpoints: Floats) -> Floats:
        if not self._instance.memory and len(midpoints) > self.remaining(CALLS):
            self.spend(CALLS, len(midpoints))  # refused now, before some of the calls are wasted
        return self._values_at(midpoints)

    @interruptible
    def _formula_bounds(self, tasks: Floats, cutoff: float, hasty: bool = False) -> Floats:
        """Bounds by the compiled formula, which also compares the values along each edge."""
        instance, bounds = self._instance, np.empty(len(tasks))
        size = bounding.chunk_size(layout.vertex_count(tasks, instance.n), instance.formula)
        for part in chunks(len(tasks), size, self):
            bounds[part], excess = bounding.upper_bounds(
                tasks[part], instance.n, instance.constants, instance.formula, cutoff, hasty
            )
            if excess > instance.noise:
                slopes.compare_vertices(tasks[part], instance)
        return bounds

    def _accuracy(self) -> float:
        """The gap that the search allows at present."""
        return abs(self.cutoff - self.incumbent) if math.isfinite(self.incumbent) else 0.0

    @property
    def _state(self) -> SearchState:
        """That of the search under way, which is known by its memo."""
        memo = _MEMO_OF(self, MEMO)
        if self._holder.state is None or self._holder.state.memo is not memo:
            self._holder.state = SearchState(
                memo, self._new_sampler(memo), Resolution(self._instance)
            )
        return self._holder.state

    def _new_sampler(self, memo: dict[bytes, None]) -> Sampler:
        journal = Journal(memo, self._instance.n, self.rank_count)
        sampler = Sampler(self._instance, self._remote, journal)
        sampler.learn(self._probes.hand_over())
        return sampler


def instance_of(problem: SimplicialBase) -> Instance:
    return problem._instance
