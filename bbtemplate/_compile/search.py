"""The search under `compile=True`. It runs `bbtemplate._loop`, compiled with the rules.

The loop has to be compiled too. In Python it costs about 1,000 ns a task, and over arrays 20 to 200
ns before any rule runs. A whole knapsack search in a loop written for it takes about 30.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from time import perf_counter, thread_time
from typing import Any, TypeAlias

from bbtemplate._compile.pool import CompiledPool, float_below
from bbtemplate._compile.runtime.crosscheck import CrossCheck
from bbtemplate._compile.runtime.probe import Probe, first_tasks
from bbtemplate._compile.runtime.rules import load
from bbtemplate._compile.runtime.writers import Misfit
from bbtemplate._errors import warn
from bbtemplate._options import Settings
from bbtemplate._rules.tracked import untracked
from bbtemplate._search.block import Block, Parcel
from bbtemplate._search.checks import checked_roots
from bbtemplate._search.ledger import Ledger
from bbtemplate._search.loop_search import Beam, LoopSearch
from bbtemplate._values.numbers import float_above

Family: TypeAlias = tuple[float, int, Sequence[Any]]
"""Tasks that are not yet bounded, after the bound of their parent and their own depth."""

_MOST_GIVEN = 4096
_MOST_ADDED = 2**16  # in one call, which needs scratch space for them all
_TURN = 0.005  # seconds that the loop is meant to run between two looks at the clock
_MOST_WORK = 2**17  # tasks in one turn, in case they suddenly get slow
_FEW = 2  # so many children are always bounded in one turn
_NO_TIME_LEFT = (
    "Compiling the rules took longer than time_limit, so nothing was left for the search. "
    "Allow a few seconds more, or leave out compile=True."
)


class CompiledSearch(LoopSearch):
    """Between two turns of the loop, every open task is in the pool or in a waiting family."""

    def __init__(self, ledger: Ledger, settings: Settings, beam: Beam | None) -> None:
        super().__init__(ledger, settings, beam=beam)
        self._is_holding = False
        self._pool: CompiledPool | None = None
        self._waiting: deque[Family] = deque()
        self._arrived: list[tuple[float, int, Any]] = []  # bounded, and not yet in the pool
        self._roots: list[Any] | None = None
        self._check = CrossCheck(ledger)
        self._work = 1
        self._turns = 0

    def _add_roots(self, bound: float) -> None:
        self._roots = checked_roots(self._ledger.roots())
        if self._roots:
            self._waiting.append((bound, 0, self._roots))

    def _loop(self) -> None:
        while self.has_work() or (self._beam and self._beam.layers_allowed and self._count()):
            try:
                self._take_turn(self._ready_pool())
            except Misfit:
                self._compile()
                continue
            is_stuck = self._waiting and self._ledger.nodes >= self._ledger.last_node
            if is_stuck or perf_counter() >= self._ledger.deadline:
                return

    def _ready_pool(self) -> CompiledPool:
        return self._compile() if self._pool is None else self._pool

    def _compile(self, others: Sequence[Any] = ()) -> CompiledPool:
        """Compile for the tasks at hand: at first, and if a task of a new type ever arrives."""
        if self._pool is not None:
            block, self._pool = self._pool.snapshot(), None
            self._arrived += zip(block.bounds, block.depths, block.tasks, strict=True)
        if self._roots is None:
            self._roots = first_tasks(self._ledger)
        tasks = [task for _, _, family in self._waiting for task in family]
        tasks += [task for _, _, task in self._arrived]
        began, limit = perf_counter(), self._settings.time_limit
        rules = load(self._ledger, self._roots, [*tasks, *others], with_loop=True)
        if limit is not None and perf_counter() - began > limit:
            warn(_NO_TIME_LEFT, RuntimeWarning)
        self._pool = CompiledPool(rules, self._settings, is_beam=self._beam is not None)
        self._pool.state.is_holding = self._is_holding
        return self._pool

    def _take_turn(self, pool: CompiledPool) -> None:
        self._take_in(pool)
        began, state = thread_time(), pool.state
        if self._waiting:
            self._lay_out_family(pool)
            self._run(pool, "finish_family")
        elif state.stack_size > state.dive_size:
            self._run(pool, "queue")
        else:
            self._run(pool, "search")
        seconds = thread_time() - began
        if seconds > _TURN:
            self._work = max(1, int(self._work * _TURN / seconds))
        elif state.work >= self._work and seconds < _TURN / 2:
            self._work = min(2 * self._work, _MOST_WORK)
        if self._check.is_due_after(seconds) and len(pool):
            self._turns += 1
            self._check.sample(pool.rules, pool.any_task(self._turns))

    def _take_in(self, pool: CompiledPool) -> None:
        while self._arrived:
            count = len(pool)
            try:
                pool.add(self._arrived[:_MOST_ADDED])
            finally:
                del self._arrived[: len(pool) - count]

    def _lay_out_family(self, pool: CompiledPool) -> None:
        """Hand over as many waiting tasks as one turn can bound."""
        (bound, depth, tasks), state = self._waiting[0], pool.state
        first, rest = tasks[: self._work], tasks[self._work :]
        state.children = pool.rules.lay_out(first), len(first)
        state.floor, state.depth = float_below(bound), depth
        state.nodes_before, state.has_more_children = self._ledger.nodes, bool(rest)
        self._waiting.popleft()
        if rest:
            self._waiting.appendleft((bound, depth, rest))

    def _run(
        self, pool: CompiledPool, routine: str, argument: int = 0, listener: Any = None
    ) -> None:
        ledger, state, rules, beam = self._ledger, pool.state, pool.rules, self._beam
        state.nodes, state.branched, state.peak_pool = ledger.nodes, ledger.branched, 0
        state.last_node, state.dropped = ledger.last_node, math.inf
        state.work, state.deadline, state.most_children = 0, self._work, max(_FEW, self._work)
        if beam:
            state.width, state.layers_allowed = beam.width, beam.layers_allowed
            state.lowest_dropped = math.inf
        own = _Listener(ledger, pool, self._check)
        own.show_incumbent()
        try:
            end = rules.run(routine, argument, listener or own)
        finally:
            ledger.nodes, ledger.branched = state.nodes, state.branched
            ledger.peak_pool = max(ledger.peak_pool, state.peak_pool)
            ledger.dropped = min(ledger.dropped, pool.cost(state.dropped))
            if beam:
                beam.layers_allowed = state.layers_allowed
                beam.lowest_dropped = min(beam.lowest_dropped, pool.cost(state.lowest_dropped))
            pool.put_back_selected()
            self._put_back_children(pool)
        if end < 0:
            rules.raise_fault(end)

    def _put_back_children(self, pool: CompiledPool) -> None:
        state, size = pool.state, pool.rules.program.task.words
        (first, count), state.children = state.children, (0, 0)
        places = range(state.nodes - state.nodes_before, count)
        if count and (tasks := [pool.rules.read_task(first + size * place) for place in places]):
            if state.has_more_children:
                tasks += self._waiting.popleft()[2]
            self._waiting.appendleft((pool.cost(state.floor), state.depth, tasks))

    def give(self) -> Parcel:
        if self._count() < 2:
            return []
        if self._pool:
            return [self._pool.spare(min(_MOST_GIVEN, max(1, len(self._pool) // 2)))]
        if self._arrived:
            spared = self._arrived[::2]
            del self._arrived[::2]
            return [_bounded(spared)]
        bound, depth, tasks = self._waiting.pop()
        if len(tasks) > 1:
            self._waiting.append((bound, depth, tasks[1::2]))
        return [_unbounded((bound, depth, tasks[::2]))]

    def take(self, parcel: Parcel) -> None:
        for block in parcel:
            entries = zip(block.bounds, block.depths, map(untracked, block.tasks), strict=True)
            if block.bounded:
                self._arrived += entries
            else:
                for (bound, depth), family in groupby(entries, key=itemgetter(0, 1)):
                    self._waiting.append((bound, depth, [task for _, _, task in family]))

    def hold(self) -> None:
        self._is_holding = True
        if self._pool is not None:
            self._pool.state.is_holding = True

    def packing(self) -> int:
        return self._ready_pool().packing()

    def send(self, rank: int, size: int, packed: bool) -> dict[int, bytes | Block]:
        pool = self._ready_pool()
        pool.state.rank, pool.state.ranks = rank, size
        if not pool.state.held_size:
            return {}
        self._between_turns("assign")
        packets = {owner: pool.pack(owner, packed) for owner in range(size) if owner != rank}
        self._between_turns("keep_own")
        return {owner: packet for owner, packet in packets.items() if packet}

    def receive(self, tasks: bytes | Block) -> None:
        if isinstance(tasks, bytes):
            self._between_turns("admit", self._ready_pool().unpack(tasks))
            return
        plain = list(map(untracked, tasks.tasks))
        entries = list(zip(tasks.bounds, tasks.depths, plain, strict=True))
        try:
            address = self._ready_pool().lay_out(entries)
        except Misfit:
            address = self._compile(plain).lay_out(entries)
        self._between_turns("admit", address)

    def _between_turns(self, routine: str, argument: int = 0) -> None:
        """Run a routine whose rules have no effect on the search, and queue what it adds."""
        pool, probe = self._ready_pool(), Probe(self._ledger)
        queued = pool.state.stack_size
        self._run(pool, routine, argument, probe)
        if pool.state.stack_size > queued:
            self._run(pool, "queue", 0, probe)

    def has_work(self) -> bool:
        outside = self.lacks_roots or self._waiting or self._arrived
        return bool(outside or (self._pool is not None and self._pool.has_work()))

    def forget_states(self) -> None:
        if self._pool is not None:
            self._run(self._pool, "begin_pass")

    def is_short_of_memory(self) -> bool:
        return self._pool is not None and self._pool.is_short_of_memory()

    def snapshot(self) -> Parcel:
        blocks = [_bounded(self._arrived), *([self._pool.snapshot()] if self._pool else [])]
        return [block for block in (*blocks, *map(_unbounded, self._waiting)) if block]

    def _count(self) -> int:
        unbounded = sum([len(tasks) for _, _, tasks in self._waiting])
        return len(self._pool or ()) + len(self._arrived) + unbounded

    def has_unbounded(self) -> bool:
        return bool(self._waiting)

    def _lowest_bound(self) -> float:
        others = [bound for bound, _, _ in (*self._arrived, *self._waiting)]
        return min([self._pool.lowest_bound() if self._pool else math.inf, *others])


class _Listener:
    """Answers the requests of compiled code during one turn."""

    def __init__(self, ledger: Ledger, pool: CompiledPool, check: CrossCheck) -> None:
        self._ledger, self._pool, self._check = ledger, pool, check
        self.spend, self.remaining = ledger.spend, ledger.remaining

    def show_incumbent(self) -> None:
        incumbents, state = self._ledger.incumbents, self._pool.state
        state.threshold, state.cutoff = map(float_above, (incumbents.threshold, incumbents.cutoff))
        state.best, state.limit = map(float_above, (incumbents.best, incumbents.limit))
        self._pool.rules.board.show_incumbent()

    def offer_value(self, value: Any, solution: object) -> bool:
        self._ledger.nodes = self._pool.state.nodes
        is_kept = self._check.offer_value(value, solution)
        self._after_offer()
        return is_kept

    def confirm(self, address: int, value: Any, bound: float) -> None:
        ledger, task = self._ledger, self._pool.rules.read_task(address)
        ledger.nodes = self._pool.state.nodes
        found = self._check.confirm(task, value)
        if found and (cost := ledger.sign * found[0]) < ledger.incumbents.threshold:
            ledger.compare_with_bound(cost, self._pool.cost(bound), task)
            ledger.offer(cost, found[1])
        self._after_offer()

    def _after_offer(self) -> None:
        self.show_incumbent()
        if self._ledger.deadline == -math.inf:  # someone wants to hear of it at once
            self._pool.state.deadline, self._pool.state.most_children = 0, _FEW

    def set_aside(self, address: int, bound: float, depth: int) -> None:
        task, cost = self._pool.rules.read_task(address), self._pool.cost(bound)
        self._ledger.set_aside(Block([task], [cost], [depth], [0]), cost)


def _bounded(entries: list[tuple[float, int, Any]]) -> Block:
    bounds, depths, tasks = (list(map(itemgetter(column), entries)) for column in range(3))
    return Block(tasks, bounds, depths, range(len(entries)))


def _unbounded(family: Family) -> Block:
    (bound, depth, tasks), count = family, len(family[2])
    return Block(list(tasks), [bound] * count, [depth] * count, range(count), False)
