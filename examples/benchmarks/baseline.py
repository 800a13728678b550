"""The paper's algorithm as one plain compiled loop: a yardstick for the simplicial method.

It maximises Rosenbrock's function depth first, from the incumbent 0. Its bound is the aggregate,
equation (11), and it finds phi1 by trying every cell. It takes no care of rounding, remembers no
values, and has no limits or checkpoints.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Array = np.ndarray[Any, Any]

DEEPEST = 500


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(function))


@compiled
def rosenbrock(x: Array) -> float:
    total = 0.0
    for k in range(len(x) - 1):
        total -= 100 * (x[k + 1] - x[k] ** 2) ** 2 + (x[k] - 1) ** 2
    return total


def triangulate(lower: float, upper: float, n: int) -> Array:
    """The n! simplices of a cube."""
    steps = np.tril(np.ones((n + 1, n)), -1)
    orders = itertools.permutations(range(n))
    return np.array([lower + (upper - lower) * steps[:, np.argsort(order)] for order in orders])


@compiled
def game_value(payoff: Array, m: int, tableau: Array) -> float:
    """The largest least entry of `payoff @ mix` over all mixes, by the simplex method."""
    high, low = -1e300, 1e300
    for i in range(m):
        for j in range(m):
            high, low = max(high, payoff[i, j]), min(low, payoff[i, j])
    span = high - low
    if span == 0:
        return high
    for i in range(m):
        for j in range(m):
            tableau[i, j] = (high - payoff[i, j]) / span + 1.0
        tableau[i, m], tableau[m, i] = 1.0, -1.0
    tableau[m, m] = 0.0
    for _ in range(200):
        column, cost = -1, -1e-12
        for j in range(m):
            if tableau[m, j] < cost:
                cost = tableau[m, j]
                column = j
        if column < 0:
            break
        row, least = -1, 1e300
        for i in range(m):
            if tableau[i, column] > 1e-12:
                ratio = tableau[i, m] / tableau[i, column]
                if ratio < least:
                    least = ratio
                    row = i
        scale = 1.0 / tableau[row, column]
        for j in range(m + 1):
            tableau[row, j] *= scale
        tableau[row, column] = scale
        for i in range(m + 1):
            if i != row:
                factor, tableau[i, column] = tableau[i, column], 0.0
                for j in range(m + 1):
                    tableau[i, j] -= factor * tableau[row, j]
    return float(high - (1.0 / tableau[m, m] - 1.0) * span)


@compiled
def phi1(
    vertices: Array,
    values: Array,
    linf: float,
    enough: float,
    payoff: Array,
    tableau: Array,
    cuts: Array,
    counts: Array,
    cell: Array,
) -> float:
    """Equation (10), or the first value found above `enough`. The last five arrays are scratch."""
    m, n = vertices.shape
    for k in range(n):  # the distinct coordinates along each axis, in order
        count = 0
        for i in range(m):
            x, is_new = vertices[i, k], True
            for place in range(count):
                if cuts[k, place] == x:
                    is_new = False
            if is_new:
                place = count
                while place > 0 and cuts[k, place - 1] > x:
                    cuts[k, place] = cuts[k, place - 1]
                    place -= 1
                cuts[k, place] = x
                count += 1
        counts[k], cell[k] = count - 1, 0
    best = -1e300
    while True:
        for i in range(m):
            for j in range(m):
                distance = 0.0
                for k in range(n):
                    side = vertices[j, k] - vertices[i, k]
                    distance += side if vertices[i, k] <= cuts[k, cell[k]] else -side
                payoff[i, j] = values[i] + linf * distance
        best = max(best, game_value(payoff, m, tableau))
        if best > enough:
            return best
        k = 0
        while k < n:  # on to the next cell
            cell[k] += 1
            if cell[k] < counts[k]:
                break
            cell[k] = 0
            k += 1
        if k == n:
            return best


@compiled
def bisections(roots: Array, l1: float, l2: float, linf: float, atol: float) -> int:
    """How many it takes to prove that the function stays below `atol`."""
    top, m, n = roots.shape
    simplices, heights = np.empty((top + DEEPEST, m, n)), np.empty((top + DEEPEST, m))
    simplices[:top] = roots
    for root in range(top):
        for i in range(m):
            heights[root, i] = rosenbrock(roots[root, i])
    payoff, tableau, cuts = np.empty((m, m)), np.empty((m + 1, m + 1)), np.empty((n, m))
    counts, cell, midpoint = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)
    by_max_norm, by_two_norm = np.zeros((m, m)), np.zeros((m, m))
    made = 0
    while top:
        top -= 1
        vertices, values = simplices[top], heights[top]
        longest, start, end = -1.0, 0, 0
        for i in range(m):
            for j in range(i):
                squares = largest = 0.0
                for k in range(n):
                    side = abs(vertices[i, k] - vertices[j, k])
                    squares, largest = squares + side * side, max(largest, side)
                if squares > longest:
                    longest, start, end = squares, i, j
                by_max_norm[i, j] = by_max_norm[j, i] = l1 * largest
                by_two_norm[i, j] = by_two_norm[j, i] = l2 * math.sqrt(squares)
        bound = 1e300
        for i in range(m):  # equation (8)
            rise = other_rise = 0.0
            for j in range(m):
                rise, other_rise = max(rise, by_max_norm[i, j]), max(other_rise, by_two_norm[i, j])
            bound = min(bound, values[i] + min(rise, other_rise))
        if bound > atol:
            bound = phi1(vertices, values, linf, atol, payoff, tableau, cuts, counts, cell)
        if bound > atol:
            for k in range(n):
                midpoint[k] = 0.5 * (vertices[start, k] + vertices[end, k])
            for i in range(m):
                heights[top + 1, i] = values[i]
                for k in range(n):
                    simplices[top + 1, i, k] = vertices[i, k]
            for k in range(n):
                simplices[top, start, k] = simplices[top + 1, end, k] = midpoint[k]
            heights[top, start] = heights[top + 1, end] = rosenbrock(midpoint)
            top, made = top + 2, made + 1
    return made
