"""Two single-purpose compiled depth-first loops, which the other benchmarks measure against.

Each maximises Rosenbrock's function, and returns the best value and the number of bisections.
"""

import math

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._lipschitz import Constants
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


@kernel
def enumerating_loop(roots: Floats, n: int, constants: Constants, atol: float) -> tuple[float, int]:
    """The baseline: the aggregate bound, trying cells for phi1 until the decision is known."""
    m = n + 1
    stack = np.empty((len(roots) + _DEEPEST, roots.shape[1]))
    top, bisections, best = len(roots), 0, roots[:, m * n : m * n + m].max()
    stack[:top] = roots
    cuts, counts, cell = np.empty((n, m)), np.empty(n, np.int64), np.empty(n, np.int64)
    tableau = np.empty((m + 1, m + 1))
    while top > 0:
        top -= 1
        vertices, values = stack[top, : m * n].reshape(m, n), stack[top, m * n : m * n + m]
        mu2, i, j = _mu2_and_longest_edge(vertices, values, constants)
        if mu2 <= best + atol:
            continue
        _list_cuts(vertices, cuts, counts, cell)
        while _cell_value(vertices, values, constants[2], cuts, cell, tableau) <= best + atol:
            if not _next_cell(cell, counts):
                break
        else:
            best = max(best, _bisect(stack, top, n, i, j))
            top, bisections = top + 2, bisections + 1
    return best, bisections


@subkernel
def _mu2_and_longest_edge(
    vertices: Floats, values: Floats, constants: Constants
) -> tuple[float, int, int]:
    m, n = vertices.shape
    bound, longest, edge = math.inf, 0.0, (0, 0)
    for i in range(m):
        squares = side = 0.0
        for j in range(m):
            length = 0.0
            for k in range(n):
                length += (vertices[i, k] - vertices[j, k]) ** 2
                side = max(side, abs(vertices[i, k] - vertices[j, k]))
            squares = max(squares, length)
            if length > longest:
                longest, edge = length, (i, j)
        bound = min(bound, values[i] + min(constants[0] * side, constants[1] * math.sqrt(squares)))
    return bound, edge[0], edge[1]


@subkernel
def _list_cuts(vertices: Floats, cuts: Floats, counts: Integers, cell: Integers) -> None:
    """In each coordinate, the lower ends of the intervals between the vertices' values."""
    m, n = vertices.shape
    for k in range(n):
        counts[k] = cell[k] = 0
        for i in range(m):
            is_new, has_higher = True, False
            for j in range(m):
                is_new &= j >= i or vertices[j, k] != vertices[i, k]
                has_higher |= vertices[j, k] > vertices[i, k]
            if is_new and has_higher:
                cuts[k, counts[k]] = vertices[i, k]
                counts[k] += 1


@subkernel
def _next_cell(cell: Integers, counts: Integers) -> bool:
    for k in range(len(cell)):
        cell[k] += 1
        if cell[k] < counts[k]:
            return True
        cell[k] = 0
    return False


@subkernel
def _cell_value(
    vertices: Floats, values: Floats, linf: float, cuts: Floats, cell: Integers, tableau: Floats
) -> float:
    m, n = vertices.shape
    low, high = math.inf, -math.inf
    for i in range(m):
        for j in range(m):
            step = 0.0
            for k in range(n):
                side = vertices[j, k] - vertices[i, k]
                step += side if vertices[i, k] <= cuts[k, cell[k]] else -side
            tableau[j, i] = values[i] + linf * step
            low, high = min(low, tableau[j, i]), max(high, tableau[j, i])
    scale = 1 / (high - low)
    for i in range(m):
        for j in range(m):
            tableau[i, j] = 1 + (tableau[i, j] - low) * scale
        tableau[i, m], tableau[m, i] = 1.0, -1.0
    tableau[m, m] = 0.0
    while _pivot(tableau):
        pass
    return float(low + (1 / tableau[m, m] - 1) * (high - low))


@subkernel
def _pivot(tableau: Floats) -> bool:
    """One step of the textbook simplex method. False at the optimum."""
    m = len(tableau) - 1
    row, column, lowest, ratio = 0, -1, -1e-11, math.inf
    for j in range(m):
        if tableau[m, j] < lowest:
            column, lowest = j, tableau[m, j]
    if column < 0:
        return False
    for i in range(m):
        if tableau[i, column] > 1e-9 and tableau[i, m] < ratio * tableau[i, column]:
            row, ratio = i, tableau[i, m] / tableau[i, column]
    scale, tableau[row, column] = 1 / tableau[row, column], 1.0
    for j in range(m + 1):
        tableau[row, j] *= scale
    for i in range(m + 1):
        if i != row:
            factor, tableau[i, column] = tableau[i, column], 0.0
            for j in range(m + 1):
                tableau[i, j] -= factor * tableau[row, j]
    return True


@subkernel
def _bisect(stack: Floats, top: int, n: int, i: int, j: int) -> float:
    for column in range(stack.shape[1]):
        stack[top + 1, column] = stack[top, column]
    for k in range(n):
        middle = 0.5 * (stack[top, i * n + k] + stack[top, j * n + k])
        stack[top, i * n + k] = stack[top + 1, j * n + k] = middle
    value = _rosenbrock(stack, top, i * n, n)
    stack[top, (n + 1) * n + i] = stack[top + 1, (n + 1) * n + j] = value
    return value


@kernel
def bare_loop(
    roots: Floats, n: int, constants: Constants, atol: float, batch: int, most_points: int
) -> tuple[float, int]:
    """The package's own kernels for the `game` rule, around a stack instead of the template."""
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
        branching._fill_midpoints(selected, edges, midpoints)
        bits, first_new = midpoints[:count].view(np.uint64), known
        known = table._enter(index, samples.view(np.uint64), known, bits, numbers)
        for row in range(first_new, known):
            samples[row, n] = _rosenbrock(samples, row, 0, n)
        for row in range(count):
            values[row] = samples[numbers[row], n]
        branching._fill_halves(selected, m, constants[2], edges, midpoints, values, tasks)


@subkernel
def _push_survivors(stack: Floats, top: int, tasks: Floats, bounds: Floats, cutoff: float) -> int:
    for row in range(len(tasks)):
        if bounds[row] > cutoff:
            for column in range(tasks.shape[1]):
                stack[top, column] = tasks[row, column]
            top += 1
    return top
