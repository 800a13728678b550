"""The base of the rules in `problem`: values of the objective, limits, labels and checkpoints."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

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

Part = TypeVar("Part")


class SimplicialBase(bb.BatchProblem[Floats]):
    """The part of `SimplicialProblem` that is not in the paper."""

    def __init__(self, instance: Instance) -> None:
        l1, l2, linf = instance.constants
        self.sense = instance.objective.sense
        self.lipschitz = Lipschitz(l1=l1, l2=l2, linf=linf)
        self._instance = instance
        self._remote = RemoteObjective(instance.objective)  # `map` finds it here on every rank
        self._probes = Probes(instance)
        self._per_search = PerSearch()

    def fingerprint(self) -> Mapping[str, object]:
        """Formula, accuracy and selection may change on a resume: every old bound stays true."""
        return fingerprint(self._instance, self._probes, self, all_optima=False)

    @bb.task_label
    def _label(self, task: Floats) -> str:
        return hooks.describe(layout.vertices_of(task, self._instance.n))

    def _values_at(self, points: Floats) -> Floats:
        """The objective's values, as for a maximum."""
        return self._sampler.values(points, self)

    def _values_at_corners(self, corners: Floats) -> Floats:
        """The best is offered, so that "auto" does not plunge for leaves: this tree has none."""
        values = self._values_at(corners)
        self._offer_best()
        return values

    def _offer_best(self) -> None:
        if (best := self._sampler.best) is not None:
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
    def _sampler(self) -> Sampler:
        return self._per_search.get(self, "sampler", self._new_sampler)

    @property
    def _resolution(self) -> Resolution:
        return self._per_search.get(self, "resolution", lambda: Resolution(self._instance))

    def _new_sampler(self) -> Sampler:
        journal = Journal(_memo_of(self), self._instance.n, self.rank_count)
        sampler = Sampler(self._instance, self._remote, journal)
        sampler.learn(self._probes.hand_over())
        return sampler


class PerSearch:
    """Parts that last as long as one search in one process. A copy of the problem has none."""

    def __init__(self) -> None:
        self._memo: object = None
        self.parts: dict[str, object] = {}

    def get(self, problem: SimplicialBase, name: str, make: Callable[[], Part]) -> Part:
        if (memo := _memo_of(problem)) is not self._memo:  # each search has its own
            self._memo, self.parts = memo, {}
        if name not in self.parts:
            self.parts[name] = make()
        return cast(Part, self.parts[name])

    def __reduce__(self) -> tuple[Any, ...]:
        return PerSearch, ()


def instance_of(problem: SimplicialBase) -> Instance:
    return problem._instance


def _memo_of(problem: SimplicialBase) -> dict[Any, Any]:
    return bb.BatchProblem.memo(problem, MEMO)  # a subclass may have a `memo` of its own
