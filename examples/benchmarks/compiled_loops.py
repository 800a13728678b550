"""Single-purpose depth-first loops in numba, which search the same trees as the three problems.

Each returns the optimum and the number of tasks. They check no overflow and no index, and keep
only the value of the best solution.
"""

from typing import Any

import numba
import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

_ONE = np.uint64(1)


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def knapsack(items: Any, capacity: int) -> tuple[int, int]:
    stack = np.empty((len(items) + 2, 4), np.int64)  # bound, depth, room, value
    stack[0] = (2**62, 0, capacity, 0)
    size, best, tasks = 1, 0, 1
    while size:
        size -= 1
        bound, depth, room, value = stack[size, 0], stack[size, 1], stack[size, 2], stack[size, 3]
        if bound <= best or depth == len(items):
            continue
        for taken in range(2):  # the last to be pushed is the first to be branched
            left, worth = room - taken * items[depth, 1], value + taken * items[depth, 0]
            if left >= 0:
                tasks, best = tasks + 1, max(best, worth)
                rest, bound = left, worth
                for item in range(depth + 1, len(items)):
                    part = min(items[item, 1], rest)
                    rest, bound = rest - part, bound + items[item, 0] * part // items[item, 1]
                if bound > best:
                    stack[size, 0], stack[size, 1] = bound, depth + 1
                    stack[size, 2], stack[size, 3] = left, worth
                    size += 1
    return best, tasks


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def flow_shop(times: Any, tails: Any) -> tuple[int, int]:
    count, machines = times.shape
    stack = np.zeros((count * count, machines + 2), np.int64)  # when each is free, bound, jobs left
    stack[0, -1] = (1 << count) - 1
    parent, jobs = np.empty(machines, np.int64), np.empty(count, np.int64)
    size, best, tasks = 1, 2**62, 1
    while size:
        size -= 1
        floor, waiting = stack[size, machines], stack[size, machines + 1]
        if floor >= best:
            continue
        for machine in range(machines):
            parent[machine] = stack[size, machine]
        for job in range(count - 1, -1, -1):
            if not waiting >> job & 1:
                continue
            tasks, left, listed = tasks + 1, waiting ^ 1 << job, 0
            for other in range(count):
                if left >> other & 1:
                    jobs[listed], listed = other, listed + 1
            done, bound = 0, floor
            for machine in range(machines):
                done = stack[size, machine] = max(done, parent[machine]) + times[job, machine]
                work, tail = 0, 2**62 if listed else 0
                for place in range(listed):
                    work += times[jobs[place], machine]
                    tail = min(tail, tails[jobs[place], machine])
                bound = max(bound, done + work + tail)
            if not left:
                best = min(best, done)
            elif bound < best:
                stack[size, machines], stack[size, machines + 1] = bound, left
                size += 1
    return best, tasks


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def clique(neighbours: Any, everything: Any) -> tuple[int, int]:
    count, words = neighbours.shape
    free, labels = (
        np.empty((count * count, words), np.uint64),
        np.empty((count * count, 2), np.int64),
    )
    free[0], labels[0] = everything, (0, count)  # a label is the size so far, and the bound
    vertices, allowed = np.empty(words, np.uint64), np.empty(words, np.uint64)
    size, best, tasks = 1, 0, 1
    while size:
        size -= 1
        chosen, most = labels[size, 0], labels[size, 1]
        if most <= best:
            continue
        for word in range(words):
            vertices[word] = free[size, word]
        # A child may choose among the vertices coloured before its own.
        parent, colour, skipped, is_left = count * count - 1, 0, best - chosen, True
        for word in range(words):
            free[parent, word] = vertices[word]
        while is_left:
            colour, is_left = colour + 1, False
            for word in range(words):
                allowed[word] = vertices[word]
            for word in range(words - 1, -1, -1):
                while allowed[word]:
                    bit = 63 - np.int64(leading_zeros(allowed[word]))
                    vertex = 64 * word + bit
                    vertices[word] ^= _ONE << np.uint64(bit)
                    for lower in range(word + 1):
                        allowed[lower] &= vertices[lower] & ~neighbours[vertex, lower]
                    if colour > skipped:
                        for each in range(words):
                            earlier = free[parent, each] & ~vertices[each]
                            free[size, each] = earlier & neighbours[vertex, each]
                        labels[size, 0], labels[size, 1] = chosen + 1, min(most, chosen + colour)
                        size, tasks, best = size + 1, tasks + 1, max(best, chosen + 1)
                is_left |= vertices[word] != 0
    return best, tasks
