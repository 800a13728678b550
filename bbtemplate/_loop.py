"""The template method: the loop that every search runs. Start reading here.

The numbers are the lines of Algorithm 1 of Paulavičius, Žilinskas and Grothey. Bounds and values
are costs, so lower is better. Limits, checkpoints and messages are handled between calls.
"""

from collections.abc import Iterable
from time import perf_counter
from typing import Any

from bbtemplate._search.steps import BatchSteps, LoopSteps, State


def branch_and_bound(steps: LoopSteps, state: State) -> None:
    """Work off the pool, until it is empty or it is time for a pause."""
    while steps.pool.size:  # 4
        selected = bound, depth, task = steps.select()  # 5
        if bound >= state.incumbents.cutoff:  # 9: the incumbent has improved since it was queued
            steps.prune_overtaken(task, bound)
        elif children := steps.branch(selected):  # 10
            evaluate(children, bound, depth + 1, steps, state)
        if perf_counter() >= state.deadline:
            return


def evaluate(
    tasks: Iterable[Any], floor: float, depth: int, steps: LoopSteps, state: State
) -> None:
    """Bound the roots (1), or the children of a task whose bound was `floor`."""
    incumbents = state.incumbents
    for task in tasks:
        bound = steps.bound(task)  # 8
        if bound < floor:  # what holds for the parent holds for its child
            bound = floor
        if bound < incumbents.threshold and (found := steps.candidate(task)) is not None:  # 6
            steps.offer(found, task, bound)  # 7
        if bound >= incumbents.cutoff:  # 9
            steps.prune(task, bound)
        else:
            steps.keep((bound, depth, task))
        state.nodes += 1
    steps.queue()  # 11


def branch_and_bound_in_batches(steps: BatchSteps, state: State) -> None:
    """The same loop for a `BatchProblem`. Each step takes many tasks, as arrays."""
    while steps.pool.size:  # 4
        selected = steps.select()  # 5
        selected = steps.prune_overtaken(selected)  # 9
        children = steps.branch(selected)  # 10
        evaluate_in_batches(children, steps)
        if perf_counter() >= state.deadline:
            return


def evaluate_in_batches(batches: Iterable[Any], steps: BatchSteps) -> None:
    """Bound the roots (1), or the children of a batch."""
    for tasks in batches:
        tasks = steps.bound(tasks)  # 8
        if (found := steps.candidate(tasks)) is not None:  # 6
            steps.offer(found, tasks)  # 7
        steps.keep(steps.prune(tasks))  # 9
    steps.queue()  # 11
