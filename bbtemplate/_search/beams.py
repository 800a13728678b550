"""Complete beam search: passes from the roots, each wider than the last, until one drops nothing.

A pass searches copies. The open tasks proper are those of the *main* search, so what a pass drops
is never lost. Under `selection="beam"` the main search only keeps the roots. Under `"auto"` the
two take turns, and whichever ends first has the proof.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from bbtemplate._options import Settings
from bbtemplate._search.base import Search
from bbtemplate._search.block import Parcel
from bbtemplate._search.ledger import Ledger
from bbtemplate._search.loop_search import MOST_WIDTHS, Beam, LoopSearch

_FIRST_TURN = 2048  # tasks that the main search bounds before any pass
_FIRST_WIDTH = 8
_FAVOUR = 4  # how much more effort goes to the search that is doing better


@attrs.frozen
class _Schedule:
    """Where the passes stand. It is the same on all ranks."""

    width: int
    """Of the pass under way, or else of the next."""
    begins_at: float
    """The count of the job's tasks at which that pass began, or is due."""
    is_under_way: bool = False
    cutoff_before: float = math.inf
    proved: float = -math.inf
    """No solution that is still to be found costs less."""


class _Report(NamedTuple):
    """One rank's state. Bounds are costs."""

    schedule: _Schedule
    nodes: int
    cutoff: float
    main_tasks: int
    is_short_of_memory: bool
    pass_tasks: int
    is_in_layer: bool
    lowest_dropped: float
    leftover_bound: float


class WithBeams(Search):
    """A main search, and the passes of a beam beside it."""

    def __init__(
        self, new_search: Callable[[Beam | None], LoopSearch], ledger: Ledger, settings: Settings
    ) -> None:
        self._new_search, self._ledger = new_search, ledger
        self._only_beams = settings.selection == "beam"
        self._schedule = _Schedule(*((1, 0) if self._only_beams else (_FIRST_WIDTH, _FIRST_TURN)))
        self._beam = Beam(1)
        self._main, self._pass = new_search(None), new_search(self._beam)
        self._leftover_bound = math.inf  # of the pass's indivisible tasks, on any rank
        self._is_shared = False
        self._has_roots = True  # whether passes begin on this rank

    @property
    def _active(self) -> LoopSearch:
        return self._pass if self._schedule.is_under_way else self._main

    def advance(self, seconds: float, nodes: float = math.inf) -> None:
        if self._is_shared:
            self._active.advance(seconds, nodes)
            return
        if self._schedule.is_under_way or self._main.lacks_roots:
            self._active.advance(seconds, nodes)
        elif not self._only_beams:
            left = self._schedule.begins_at - self._ledger.nodes
            self._main.advance(seconds, min(nodes, max(left, 0)))
            if self._main and not self._main.has_unbounded():
                return  # a turn ends just before a task is bounded, wherever the time ran out
        self.agree([self.report()])

    def report(self) -> _Report:
        return _Report(
            self._schedule,
            self._ledger.nodes,
            self._ledger.incumbents.cutoff,
            len(self._main),
            self._main.is_short_of_memory(),
            len(self._pass),
            self._pass.has_work() or bool(self._pass and self._beam.layers_allowed),
            self._beam.lowest_dropped,
            self._ledger.leftover_bound,
        )

    def agree(self, reports: Sequence[_Report]) -> None:
        self._schedule = reports[0].schedule
        nodes = sum(report.nodes for report in reports)
        cutoff = min(report.cutoff for report in reports)
        if not any(report.main_tasks for report in reports):
            self._finish(math.inf)
        elif self._schedule.proved >= cutoff:
            self._finish(self._schedule.proved)
        elif self._schedule.is_under_way:
            self._follow_pass(reports)
            if not any(report.pass_tasks for report in reports):
                self._end_pass(reports, nodes, cutoff)
        if not self._schedule.is_under_way and nodes >= self._schedule.begins_at:
            self._begin_pass(nodes, cutoff)
        self._beam.width = math.ceil(self._schedule.width / len(reports))

    def _begin_pass(self, nodes: int, cutoff: float) -> None:
        self._schedule = _Schedule(self._schedule.width, nodes, True, cutoff, self._schedule.proved)
        self._ledger.leftovers = []  # the pass meets them again
        self._ledger.leftover_bound = self._leftover_bound = self._beam.lowest_dropped = math.inf
        self._pass.forget_states()
        if self._has_roots:
            self._pass.plant()

    def _follow_pass(self, reports: Sequence[_Report]) -> None:
        """Ranks learn what the others have dropped, and begin a layer when all have ended one."""
        known = min(report.lowest_dropped for report in reports)
        self._beam.lowest_dropped = min(self._beam.lowest_dropped, known)  # arrivals may drop more
        self._leftover_bound = min(report.leftover_bound for report in reports)
        if self._is_shared and not any(report.is_in_layer for report in reports):
            self._beam.layers_allowed = 1 if self._pass else 0

    def _end_pass(self, reports: Sequence[_Report], nodes: int, cutoff: float) -> None:
        """If it dropped a task that is needed, the main search has a turn before a wider pass.

        Best first proves with the fewest tasks. So its turn is long if the pass found nothing
        better, and short once it is out of memory and has to go depth first.
        """
        last, dropped = self._schedule, self._beam.lowest_dropped
        if dropped == math.inf and last.width == _FIRST_WIDTH and not self._only_beams:
            # So narrow a tree needs no beams. Or the rules refuse all that they have seen before.
            self._schedule = _Schedule(last.width, math.inf, proved=last.proved)
            return
        if dropped >= cutoff:
            self._finish(dropped)
            return
        proved = max(last.proved, min(dropped, self._leftover_bound))
        is_short = any(report.is_short_of_memory for report in reports)
        has_paid = cutoff < last.cutoff_before or cutoff == math.inf
        effort, width = nodes - last.begins_at, 2 * last.width
        if self._only_beams:
            turn: float = 0
        elif is_short and MOST_WIDTHS * width > sum(report.main_tasks for report in reports):
            turn = math.inf  # a wider pass would not fit in memory either
        elif is_short:
            turn = effort // _FAVOUR
        else:
            turn = effort if has_paid else effort * _FAVOUR
        self._schedule = _Schedule(width, nodes + turn, proved=proved)

    def _finish(self, bound: float) -> None:
        """Drop all open tasks, since no solution that is still to be found beats `bound`."""
        self._ledger.dropped = min(self._ledger.dropped, bound)
        for block in self._main.snapshot() + self._pass.snapshot() if self._ledger.watch else ():
            if block.bounded:
                self._ledger.note("pruned", block, "dominated")
        if self:  # ranks come here in every round until the job ends
            self._main, self._pass = self._new_search(None), self._new_search(self._beam)
        self._schedule = _Schedule(1, math.inf)

    def plant(self, bound: float = -math.inf) -> None:
        self._schedule = attrs.evolve(self._schedule, proved=bound)
        self._main.plant(bound)

    @property
    def lacks_roots(self) -> bool:
        return self._main.lacks_roots

    def __len__(self) -> int:
        return len(self._main) + len(self._pass)

    def open_bound(self) -> float:
        """A pass covers the whole problem too, but all ranks must speak of the same search."""
        if self._only_beams and self._schedule.is_under_way:
            bound = min(self._pass.open_bound(), self._beam.lowest_dropped)
        else:
            bound = self._main.open_bound()
        return max(bound, self._schedule.proved)

    def give(self) -> Parcel:
        return []

    def take(self, parcel: Parcel) -> None:
        """Under `"beam"`, a pass that was saved with a checkpoint goes on."""
        self._main.take([block for block in parcel if not block.beam])
        if self._only_beams and (saved := [block.beam for block in parcel if block.beam]):
            width, self._beam.lowest_dropped, proved = min(saved)
            self._schedule = _Schedule(width, 0, is_under_way=True, proved=proved)
            self._beam.width = width
            self._resume_layers([block for block in parcel if block.beam])

    def _resume_layers(self, blocks: Parcel) -> None:
        current = min(min(block.depths) - (not block.bounded) for block in blocks)
        for block in blocks:
            is_next = [block.bounded and depth > current for depth in block.depths]
            if tasks := block.take([i for i in range(len(block)) if is_next[i]]):
                self._pass.receive(tasks)
            if tasks := block.take([i for i in range(len(block)) if not is_next[i]]):
                self._pass.take([tasks])

    def snapshot(self) -> Parcel:
        """A resumed pass would not meet its indivisible tasks again, so they count as dropped."""
        dropped = min(self._beam.lowest_dropped, self._leftover_bound, self._ledger.leftover_bound)
        beam = self._schedule.width, dropped, self._schedule.proved
        copies = self._pass.snapshot() if self._only_beams else []
        return self._main.snapshot() + [attrs.evolve(block, beam=beam) for block in copies]

    def hold(self) -> None:
        self._is_shared, self._has_roots = True, bool(self._main)
        self._beam.layers_allowed = 0
        self._main.hold()
        self._pass.hold()

    def packing(self) -> object:
        packing = self._main.packing()
        return packing if self._pass.packing() == packing else None

    def send(self, rank: int, size: int, packed: bool) -> Mapping[int, object]:
        return self._active.send(rank, size, packed)

    def receive(self, tasks: Any) -> None:
        self._active.receive(tasks)
