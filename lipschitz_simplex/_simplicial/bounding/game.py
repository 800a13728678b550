"""The matrix game behind the `game` and `phi1` bounds, solved by the simplex method.

Both bounds know numbers step[i, j] such that at every point x = sum_j mix[j] v_j of a region

    f(x) <= sum_j mix[j] A[i, j]  for every vertex i,  where A[i, j] = f(v_i) + step[i, j].

Averaging these inequalities with any weights w gives f(x) <= max_j (w A)_j. The best weights solve
a linear program. The bound is computed afresh from whatever weights the program returns, so an
inexact solution can loosen the bound but cannot falsify it.
"""

import math

from lipschitz_simplex._jit import subkernel
from lipschitz_simplex._simplicial.storage.lanes import LaneArray, Lanes, anywhere, scratch, where
from lipschitz_simplex._simplicial.storage.rounding import EPSILON, TINY, add_up

_NEGLIGIBLE = 1e-12  # in a tableau whose entries start between 1 and 2
_SMALLEST_PIVOT = 1e-9


@subkernel
def game_bound(values: LaneArray, step: LaneArray, weights: LaneArray, mix: LaneArray) -> Lanes:
    """The value of the game, rounded up. The strategies go to `weights` and to `mix`, if any."""
    m = len(values)
    base = values[0]
    for i in range(1, m):
        base = min(base, values[i])
    payoff = scratch((m, m))  # A - base, so that a large f costs no precision
    low = high = step[0, 0]
    lowest_peak: Lanes = math.inf
    start: Lanes = 0.0  # the vertex that gives the best bound alone, as in equation (8)
    for i in range(m):
        above_base = values[i] - base
        peak = above_base + step[i, i]
        for j in range(m):
            entry = payoff[i, j] = above_base + step[i, j]
            low, peak = min(low, entry), max(peak, entry)
        start = where(peak < lowest_peak, i, start)
        high, lowest_peak = max(high, peak), min(lowest_peak, peak)
    _solve(payoff, low, high, start, weights, mix)
    rounding = (2 * m + 4) * EPSILON * (high - low)
    return add_up(base, _best_reply(payoff, weights) + rounding)


@subkernel
def _best_reply(payoff: LaneArray, weights: LaneArray) -> Lanes:
    """max_j (w A)_j."""
    best: Lanes = -math.inf
    for j in range(len(weights)):
        average = weights[0] * payoff[0, j]
        for i in range(1, len(weights)):
            average += weights[i] * payoff[i, j]
        best = max(best, average)
    return best


@subkernel
def _solve(
    payoff: LaneArray, low: Lanes, high: Lanes, entering: Lanes, weights: LaneArray, mix: LaneArray
) -> None:
    """With A scaled to be positive: maximise sum(u) subject to u A <= 1 and u >= 0.

    Then the weights are proportional to u, and the mix to the dual solution. The tableau has a row
    for each basic variable and a column for each other one. Variable i is u_i, and variable m + j
    is the slack of constraint j. The last column is the right-hand side, the last row the costs.
    """
    m = len(weights)
    tableau, basic, nonbasic = scratch((m + 1, m + 1)), scratch(m), scratch(m)
    scale = 1.0 / (high - low + TINY)
    for j in range(m):
        for i in range(m):
            tableau[j, i] = 1.0 + (payoff[i, j] - low) * scale
        tableau[j, m], tableau[m, j] = 1.0, -1.0
        basic[j], nonbasic[j] = m + j, j
    tableau[m, m] = 0.0
    for _ in range(10 * m):  # far more than it takes, unless it cycles
        _pivot(tableau, entering, basic, nonbasic)
        entering = _entering_column(tableau)
        if not anywhere(entering < m):
            break
    for i in range(m):
        weight: Lanes = 0.0
        for k in range(m):
            weight = where(basic[k] == i, tableau[k, m], weight)
        weights[i] = weight
    for j in range(len(mix)):
        share: Lanes = 0.0
        for k in range(m):
            share = where(nonbasic[k] == m + j, tableau[m, k], share)
        mix[j] = share
    _normalise(weights)
    _normalise(mix)


@subkernel
def _entering_column(tableau: LaneArray) -> Lanes:
    """Dantzig's rule: the most negative cost. Lanes that are solved get m, which is no column."""
    m = len(tableau) - 1
    entering: Lanes = m
    lowest: Lanes = -_NEGLIGIBLE
    for j in range(m):
        entering = where(tableau[m, j] < lowest, j, entering)
        lowest = min(lowest, tableau[m, j])
    return entering


@subkernel
def _leaving_row(tableau: LaneArray, column: LaneArray) -> Lanes:
    """The ratio test: the first constraint to become tight, and on a tie the largest pivot."""
    m = len(tableau) - 1
    leaving: Lanes = -1.0
    fastest: Lanes = 0.0
    for i in range(m):
        slack = max(tableau[i, m], 0.0) + _NEGLIGIBLE * 1e-3
        rate = where(column[i] > _SMALLEST_PIVOT, column[i] / slack, 0.0)
        leaving = where(rate > fastest, i, leaving)
        fastest = max(fastest, rate)
    return leaving


@subkernel
def _pivot(tableau: LaneArray, entering: Lanes, basic: LaneArray, nonbasic: LaneArray) -> None:
    """Exchange two variables: T -= (column - e_leaving) (row + e_entering) / pivot.

    Each lane has its own pivot, so its column and row are picked out by comparing.
    """
    m = len(basic)
    column, row = scratch(m + 1), scratch(m + 1)
    for i in range(m + 1):
        entry = tableau[i, 0]
        for j in range(1, m):
            entry = where(entering == j, tableau[i, j], entry)
        column[i] = entry
    leaving = where(entering < m, _leaving_row(tableau, column), -1.0)
    scale = where(leaving < 0, 0.0, 1.0 / _pick(column, leaving))  # a solved lane stays as it is
    for j in range(m + 1):
        entry = tableau[0, j]
        for i in range(1, m):
            entry = where(leaving == i, tableau[i, j], entry)
        row[j] = where(entering == j, entry + 1.0, entry) * scale
    for i in range(m + 1):
        factor = where(leaving == i, column[i] - 1.0, column[i])
        for j in range(m + 1):
            tableau[i, j] -= factor * row[j]
    entered, left = _pick(nonbasic, entering), _pick(basic, leaving)
    for i in range(m):
        basic[i] = where(leaving == i, entered, basic[i])
        nonbasic[i] = where(entering == i, left, nonbasic[i])


@subkernel
def _pick(vector: LaneArray, position: Lanes) -> Lanes:
    """vector[position], where each lane has its own position."""
    entry = vector[0]
    for i in range(1, len(vector)):
        entry = where(position == i, vector[i], entry)
    return entry


@subkernel
def _normalise(strategy: LaneArray) -> None:
    """Make it a probability vector, whatever it held."""
    total: Lanes = 0.0
    for i in range(len(strategy)):
        strategy[i] = where(strategy[i] > 1e-30, min(strategy[i], 1e30), 1e-30)
        total += strategy[i]
    scale = 1.0 / total
    for i in range(len(strategy)):
        strategy[i] *= scale
