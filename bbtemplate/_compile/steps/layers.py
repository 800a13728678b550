"""The pool under a beam: the current layer is the dive, and the next one gathers in the heap."""

from math import inf
from typing import Any

from bbtemplate._compile.steps import dominance, pool, records
from bbtemplate._compile.steps.primitives import free_scratch, run
from bbtemplate._compile.steps.records import label_of
from bbtemplate._compile.values.primitives import plus
from bbtemplate._compile.values.sequences import peek
from bbtemplate._search.dominance import STATES_PER_LAYER
from bbtemplate._search.loop_search import MOST_WIDTHS


def turns_away(state: Any, bound: float) -> bool:
    """Whether the next layer is known to be full of better tasks. That saves copying this one."""
    if bound < state.too_bad:
        return False
    state.lowest_dropped = min(state.lowest_dropped, bound)
    return True


def queue_survivors(state: Any) -> None:
    pool.file_survivors(state, state.dive_size)
    state.peak_pool = max(state.peak_pool, plus(state.dive_size, state.heap_size))
    if state.heap_size > MOST_WIDTHS * state.width:
        run("cut_layer", 0)
        pool.file_survivors(state, state.dive_size)


def begin_pass(state: Any, _: int) -> None:
    state.layers, state.too_bad = 0, inf
    records.release_all(state)
    dominance.forget_older(state)
    dominance.forget_older(state)


def begin_layer(state: Any, _: int) -> None:
    run("cut_layer", 0)
    pool.extend_dive(state)
    state.too_bad = inf
    state.layers, state.layers_allowed = state.layers + 1, state.layers_allowed - 1
    if state.recent.states > STATES_PER_LAYER * state.layers:
        dominance.forget_older(state)


def cut_layer(state: Any, _: int) -> None:
    """Make survivors of the best tasks of the next layer, in order, and drop the others."""
    while state.heap_size and state.stack_size - state.dive_size < state.width:
        pool.add_survivor(state, task := run("pop_heap", 0))
        if _is_beaten(state, task):
            state.stack_size = plus(state.stack_size, -1)
            records.release(state, task)
    lowest = inf
    while state.heap_size:
        task = peek(state.heap, plus(state.heap_size, -1))[2]
        if (bound := label_of(state, task).bound) < lowest and not _is_beaten(state, task):
            lowest, state.lowest_dropped = bound, min(state.lowest_dropped, bound)
        state.heap_size = plus(state.heap_size, -1)
        records.release(state, task)
    if state.priority_rule is None:
        state.too_bad = min(state.too_bad, lowest)


def _is_beaten(state: Any, task: int) -> bool:
    is_beaten = dominance.has_beaten(state, dominance.reached_by(state, task))
    free_scratch()
    return is_beaten
