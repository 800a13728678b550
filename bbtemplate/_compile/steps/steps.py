"""The steps that the loop is given, and the routines through which Python starts it."""

from collections.abc import Callable, Iterator
from typing import Any

from bbtemplate._compile.steps import dominance, layers, owners, pool, records
from bbtemplate._compile.steps.primitives import (
    address_of,
    ask,
    at,
    cost_below,
    free_scratch,
    pause,
    row_at,
    run,
    scratch_end,
)
from bbtemplate._compile.steps.records import label_of
from bbtemplate._compile.values.cursors import cursor
from bbtemplate._compile.values.primitives import plus
from bbtemplate._compile.values.requests import ask_python
from bbtemplate._loop import evaluate


class CompiledSteps:
    """The methods of the state, which serves the loop as its steps, its pool and its incumbents.

    Any rule may fail. What the loop has in hand at that moment is `selected` or `children`.
    """

    @property
    def pool(self: Any) -> Any:
        return self

    incumbents = pool

    @property
    def size(self: Any) -> Any:
        return plus(self.dive_size, 0 if self.selection == pool.BEAM else self.heap_size)

    def select(self: Any) -> tuple[float, int, int]:
        free_scratch()
        self.selected = task = pool.pop(self)
        self.work = plus(self.work, 1)
        label = label_of(self, task)
        return label.bound, label.depth, task

    def prune_overtaken(self: Any, task: int, bound: float) -> None:
        self.prune(task, bound)
        _discard_selected(self)
        pool.clear_if_all_reach(self, self.cutoff)

    def branch(self: Any, parent: tuple[float, int, int]) -> Any:
        bound, depth, task = parent
        if _is_settled(self, task, bound, depth):
            _discard_selected(self)
            return None
        children = ask(self.branch_rule, task)
        self.branched = plus(self.branched, 1)
        if not children:
            _discard_selected(self)
            return None
        self.parent, self.selected = task, 0  # its children may still point into it
        self.children, self.floor, self.depth = children, bound, plus(depth, 1)
        self.nodes_before, self.has_more_children = self.nodes, False
        return _within_limits(self)

    def bound(self: Any, task: int) -> Any:
        return cost_below(ask(self.bound_rule, task), self.sense)

    def candidate(self: Any, task: int) -> Any:
        return ask(self.candidate_rule, task)

    def offer(self: Any, value: Any, task: int, bound: float) -> None:
        if cost_below(value, self.sense) < self.threshold:
            ask_python("confirm", task, value, bound)

    def prune(self: Any, task: int, bound: float) -> None:
        if bound < self.dropped:
            self.dropped = bound

    def keep(self: Any, entry: tuple[float, int, int]) -> None:
        bound, depth, task = entry
        if self.prune_rule is not None and ask(self.prune_rule, task):
            return
        if not layers.turns_away(self, bound) and _admits(self, task):
            kept = records.store(self, task, bound, depth)
            if self.is_holding:
                owners.hold(self, kept)
            else:
                pool.add_survivor(self, kept)

    def queue(self: Any) -> None:
        _release_parent(self)
        if self.selection == pool.DEPTH:
            pool.extend_dive(self)
        elif self.stack_size > self.dive_size:
            run("queue", 0)


def _admits(state: Any, task: int) -> bool:
    return dominance.admits(state, dominance.reached_by(state, task))


def _is_settled(state: Any, task: int, bound: float, depth: int) -> bool:
    if dominance.has_beaten(state, dominance.reached_by(state, task)):
        return True
    if state.indivisible_rule is not None and ask(state.indivisible_rule, task):
        ask_python("set_aside", task, bound, depth)
        return True
    return False


def _discard_selected(state: Any) -> None:
    records.release(state, state.selected)
    state.selected = 0


def _release_parent(state: Any) -> None:
    if state.parent:
        records.release(state, state.parent)
        state.parent = 0


def _within_limits(state: Any) -> Any:
    """The children, as long as the limits allow. Only a large family is left for lack of time."""
    return cursor(_next_child, 0, state, state.children, scratch_end())


def _next_child(place: int, state: Any, children: Any, end: int) -> tuple[int, int] | None:
    free_scratch(end)
    if place < len(children):
        if state.nodes >= state.last_node or place >= state.most_children:
            state.work = plus(state.work, place)
            pause()
        return address_of(children, place), plus(place, 1)
    state.work, state.children = plus(state.work, place), ()
    if state.has_more_children:
        pause()
    return None


def finish_family(state: Any, _: int) -> None:
    """Bound the children that Python has put in the state."""
    _release_parent(state)
    evaluate(_within_limits(state), state.floor, state.depth, state, state)


def adopt(state: Any, address: int) -> None:
    """Take in a tuple of `(bound, depth, task)` as survivors."""
    for bound, depth, task in _entries(state, address):
        pool.add_survivor(state, records.store(state, task, bound, depth))


def admit(state: Any, address: int) -> None:
    """The same for tasks that another rank has made, as far as they are needed here."""
    for bound, depth, task in _entries(state, address):
        if not layers.turns_away(state, bound) and owners.accepts(state, task):
            pool.add_survivor(state, records.store(state, task, bound, depth))
        free_scratch()


def _entries(state: Any, address: int) -> Iterator[tuple[float, int, int]]:
    first, count = at(state.word_type, address), at(state.word_type, address + 1)
    entries = row_at(state.entry_type, first, count)
    for place, (bound, depth, _) in enumerate(entries):
        yield bound, depth, address_of(entries, place) + 2


def _queue(state: Any, _: int) -> None:
    if state.selection == pool.BEAM:
        layers.queue_survivors(state)
    else:
        pool.queue_survivors(state)


def goes_on_to_next_layer(state: Any) -> bool:
    """When the loop has ended, a beam may have more for it."""
    if state.dive_size or not (state.layers_allowed and state.heap_size):
        return False
    run("begin_layer", 0)
    return bool(state.work < state.deadline)


ROUTINES: dict[str, Callable[[Any, int], Any]] = {
    "finish_family": finish_family,
    "adopt": adopt,
    "admit": admit,
    "queue": _queue,
    "release": records.release,
    "pop_heap": lambda state, _: pool.pop_heap(state),
    "push_heap": pool.push_heap,
    "begin_layer": layers.begin_layer,
    "begin_pass": layers.begin_pass,
    "cut_layer": layers.cut_layer,
    "assign": owners.assign,
    "pack": owners.pack,
    "keep_own": owners.keep_own,
}
"""Besides "search", which is the loop itself."""
