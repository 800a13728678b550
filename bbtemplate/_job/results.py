"""From a survey's answer and the earlier runs to a progress report, a checkpoint or the result."""

import math
from collections import Counter
from typing import Any

import attrs

from bbtemplate._checkpoint.contents import Saved
from bbtemplate._errors import CheckpointWarning, warn
from bbtemplate._job.messages import Tally, unseal
from bbtemplate._options import Settings, sign_of
from bbtemplate._problem import AnyProblem
from bbtemplate._result import Progress, Result, Stats, Status
from bbtemplate._rules.tracked import untracked
from bbtemplate._search.base import Search
from bbtemplate._search.block import Parcel
from bbtemplate._search.incumbents import Found, Incumbents
from bbtemplate._search.ledger import NODES, Ledger
from bbtemplate._values.numbers import as_number, distance, flip


class ResultBuilder:
    """Turns costs back into the problem's own sense, and is the one judge of "optimal"."""

    def __init__(self, problem: AnyProblem[Any], settings: Settings, simulated: bool) -> None:
        self.sign = sign_of(problem)
        self._settings = settings
        self._earlier = Stats(simulated=simulated)
        self._resumed = False
        self.incumbents = Incumbents(settings, self.sign)
        """The best solutions of all ranks, as far as surveys have told."""
        if (given := settings.incumbent) is not None:
            value, solution = given if isinstance(given, tuple | list) else (given, None)
            self.incumbents.offer(Found(self.sign * (as_number(value) or 0), solution))

    def resume(self, saved: Saved, ledger: Ledger, search: Search) -> None:
        """Go on from a checkpoint, or from the roots if it has dropped what this run wants."""
        self._resumed = True
        ledger.memos.update(saved.memos)
        earlier = self._earlier = attrs.evolve(saved.stats, simulated=self._earlier.simulated)
        self.incumbents.merge(_shifted(f, -earlier.seconds, -earlier.nodes) for f in saved.found)
        settings = self._settings
        within = math.inf if settings.within is None else settings.within
        asks_no_more = settings.capacity <= saved.capacity and within <= saved.within
        if saved.from_roots:
            search.plant(saved.bound)
            return
        if asks_no_more and saved.dropped >= self.incumbents.cutoff:
            ledger.dropped = saved.dropped
            search.take(saved.tasks)
            return
        warn(
            f"{settings.checkpoint} was written with a looser gap or for fewer solutions, and has "
            "dropped tasks that this run needs. The search starts again from the roots, with the "
            "solutions and the bound found so far.",
            CheckpointWarning,
        )
        search.plant(saved.bound)

    def progress(self, tally: Tally, seconds: float) -> Progress[Any]:
        return self._progress(tally, self._stats(tally, seconds))

    def _progress(self, tally: Tally, stats: Stats) -> Progress[Any]:
        found, bound = self.incumbents.found, self._bound(tally)
        return Progress(
            value=flip(self.sign, found[0].cost) if found else None,
            solution=found[0].solution if found else None,
            bound=flip(self.sign, bound),
            gap=distance(bound, self.incumbents.best),
            nodes=stats.nodes,
            branched=stats.branched,
            pool_size=tally.open_tasks,
            seconds=stats.seconds,
            counts=stats.counts,
        )

    def result(self, tally: Tally, reason: Status | None, seconds: float) -> Result[Any]:
        stats, incumbents = self._stats(tally, seconds), self.incumbents
        progress = self._progress(tally, stats)
        leftovers = [
            (as_number(bound) or 0.0, untracked(task))
            for block in _leftovers(tally)
            for bound, task in zip(block.bounds, block.tasks, strict=True)
        ]
        leftovers = sorted((x for x in leftovers if x[0] < incumbents.cutoff), key=lambda x: x[0])
        return Result(
            status=self._status(tally, reason),
            value=progress.value,
            solution=progress.solution,
            bound=progress.bound,
            gap=progress.gap,
            stats=stats,
            solutions=tuple((flip(self.sign, f.cost), f.solution) for f in incumbents.found),
            leftovers=tuple((flip(self.sign, bound), task) for bound, task in leftovers),
            resumed=self._resumed,
            path=incumbents.found[0].path if incumbents.found else None,
            memos=_memos(tally),
        )

    def to_save(self, tally: Tally, seconds: float) -> Saved:
        earlier, within = self._earlier, self._settings.within
        tasks = [block for detail in tally.details for block in unseal(detail.tasks)]
        return Saved(
            tasks=tasks + _leftovers(tally),
            found=[_shifted(f, earlier.seconds, earlier.nodes) for f in self.incumbents.found],
            dropped=min(tally.dropped, self.incumbents.limit),
            memos=_memos(tally),
            bound=self._bound(tally),
            finished=tally.open_bound >= self.incumbents.cutoff,
            capacity=self._settings.capacity,
            within=math.inf if within is None else within,
            stats=self._stats(tally, seconds),
        )

    def _bound(self, tally: Tally) -> float:
        return min(self.incumbents.best, self.incumbents.limit, tally.bound)

    def _status(self, tally: Tally, reason: Status | None) -> Status:
        """What was proved counts for more than why the run ended."""
        if self.incumbents.best == -math.inf:
            return Status.UNBOUNDED
        if tally.open_bound < self.incumbents.cutoff or (tally.lacks_roots and reason):
            assert reason is not None
            return reason
        if tally.leftover_bound < self.incumbents.proof:
            return Status.RESOLUTION_LIMIT
        if self.incumbents.found:
            return Status.OPTIMAL
        return Status.INFEASIBLE if self.incumbents.limit == math.inf else Status.CUTOFF

    def _stats(self, tally: Tally, seconds: float) -> Stats:
        earlier, counts = self._earlier, Counter(tally.spent)
        nodes = counts.pop(NODES, 0)
        best = next(iter(self.incumbents.found), None)
        return Stats(
            nodes=earlier.nodes + nodes,
            branched=earlier.branched + tally.branched,
            peak_pool=max(earlier.peak_pool, tally.peak_pool),
            seconds=earlier.seconds + seconds,
            best_found_at=max(0.0, earlier.seconds + best.seconds) if best else None,
            best_found_node=earlier.nodes + best.node if best else None,
            counts=dict(counts + Counter(earlier.counts)),
            simulated=earlier.simulated,
            ranks=tuple(detail.stats for detail in sorted(tally.details, key=lambda d: d.rank)),
        )


def _leftovers(tally: Tally) -> Parcel:
    return [block for detail in tally.details for block in unseal(detail.leftovers)]


def _memos(tally: Tally) -> dict[str, dict[Any, Any]]:
    """The union of the memos of all ranks."""
    memos: dict[str, dict[Any, Any]] = {}
    for detail in tally.details:
        for name, memo in unseal(detail.memos):
            memos.setdefault(name, {}).update(memo)
    return memos


def _shifted(found: Found, seconds: float, nodes: int) -> Found:
    """Ranks count from the start of this run, and checkpoints from the start of the first."""
    return attrs.evolve(found, seconds=found.seconds + seconds, node=found.node + nodes)
