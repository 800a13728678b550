"""A single-purpose compiled loop that maximises Rosenbrock's function, to measure against."""

import math

import numba
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import subkernel
from lipschitz_simplex._request.lipschitz import Constants
from lipschitz_simplex._simplicial import branching, pruning
from lipschitz_simplex._simplicial.bounding import cones
from lipschitz_simplex._simplicial.values import table

_DEEPEST = 200


@subkernel
def _rosenbrock(points: Floats, row: int, start: int, n: int) -> float:
    total = 0.0
    for k in range(start, start + n - 1):
        total -= 100 * (points[row, k + 1] - points[row, k] ** 2) ** 2 + (points[row, k] - 1) ** 2
    return total


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def bare_loop(
    roots: Floats, n: int, constants: Constants, atol: float, batch: int, most_points: int
) -> tuple[float, int]:
    """The package's own kernels for the `game` formula, around a stack instead of the template.

    It returns the best value and the number of bisections.
    """
    m, width = n + 1, roots.shape[1]
    stack = np.empty((len(roots) + _DEEPEST * batch, width))
    halves, bounds = np.empty((2 * batch, width)), np.empty(max(2 * batch, len(roots)))
    edges, midpoints, values = np.empty((batch, 2), np.int64), np.empty((batch, n)), np.empty(batch)
    samples, numbers = np.empty((most_points, n + 1)), np.empty(batch, np.int64)
    index, known = np.zeros(3 * most_points, np.uint32), 0
    tasks, top, bisections, best = roots, 0, 0, -math.inf
    while True:
        cones.cone_bounds(tasks, m, n, constants, cones.GAME, bounds[: len(tasks)])
        row, vertex = pruning._find_highest(tasks, m, n)
        best = max(best, tasks[row, m * n + vertex])
        top = _push_survivors(stack, top, tasks, bounds, best + atol)
        if top == 0:
            return best, bisections
        count = min(batch, top)
        top, bisections = top - count, bisections + count
        selected, tasks = stack[top : top + count], halves[: 2 * count]
        branching._fill_edges(selected, m, n, edges)
        branching._fill_midpoints(selected, n, edges, midpoints)
        bits, first_new = midpoints[:count].view(np.uint64), known
        known = table._enter(index, samples.view(np.uint64), n, known, bits, numbers)
        for row in range(first_new, known):
            samples[row, n] = _rosenbrock(samples, row, 0, n)
        for row in range(count):
            values[row] = samples[numbers[row], n]
        branching._fill_halves(selected, m, n, constants[2], edges, midpoints, values, tasks)


@subkernel
def _push_survivors(stack: Floats, top: int, tasks: Floats, bounds: Floats, cutoff: float) -> int:
    for row in range(len(tasks)):
        if bounds[row] > cutoff:
            for column in range(tasks.shape[1]):
                stack[top, column] = tasks[row, column]
            top += 1
    return top
