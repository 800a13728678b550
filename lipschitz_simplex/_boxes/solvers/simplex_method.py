"""The dual simplex method, for small linear programs in which every variable is in [0, 1].

A basis is a choice of as many inequalities as there are variables, each held at one of its limits.
Together they fix a vertex. The first inequalities are the bounds of the variables, so the best
corner of the unit cube is a basis to start from. Each pivot brings in the inequality that is
violated most. More may be added between solves, and the method then goes on from where it was.

All this is plain floating point, and nothing is proved by it: see `safe_bound`.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.quantities import Records
from lipschitz_simplex._jit import subkernel

SOLVED, INFEASIBLE, UNFINISHED = 0, 1, 2

# Each inequality is stored twice: rigorously in the quantities, and scaled for the simplex method.
INEQUALITY = np.dtype(
    [
        ("start", np.int32),  # of its entries
        ("end", np.int32),
        ("limits", np.complex128),  # the sum of coefficient * quantity lies within them
        ("low", np.float64),  # low <= the sum of weight * u[column] <= high
        ("high", np.float64),
        ("scale", np.float64),  # the second form is the first times this
        ("multiplier", np.float64),  # of the first form
        ("is_basic", np.bool_),
    ],
    align=True,
)
ENTRY = np.dtype(
    [
        ("quantity", np.int32),
        ("column", np.int32),
        ("weight", np.float64),
        ("coefficient", np.complex128),
    ],
    align=True,
)
MEMBER = np.dtype(
    [("inequality", np.int64), ("side", np.float64), ("dual", np.float64)], align=True
)
SIZE = np.dtype(
    [("columns", np.int64), ("inequalities", np.int64), ("entries", np.int64)], align=True
)

_VIOLATED = 1e-9
_LEAST_PIVOT = 1e-9
_DUAL_SLACK = 1e-11
_PERTURBATION = 1e-9  # of the costs, so that few pivots tie


class LinearProgram(NamedTuple):
    """A linear program, and the room to solve it in."""

    size: Records  # one record: how much of the arrays is in use
    inequalities: Records
    entries: Records
    basis: Records  # `side` is 1 for an inequality held at `low`, and -1 at `high`
    edges: Floats  # column k is the step that frees member k by one unit, and no other member
    vertex: Floats
    rates: Floats  # how an inequality changes along each edge

    @staticmethod
    def allocate(columns: int, inequalities: int, entries: int) -> "LinearProgram":
        return LinearProgram(
            size=np.zeros(1, dtype=SIZE),
            inequalities=np.zeros(inequalities, dtype=INEQUALITY),
            entries=np.zeros(entries, dtype=ENTRY),
            basis=np.zeros(columns, dtype=MEMBER),
            edges=np.zeros((columns, columns)),
            vertex=np.zeros(columns),
            rates=np.zeros(columns),
        )


@subkernel
def start(program: LinearProgram, goal: int, sign: float) -> None:
    """Begin at the corner of the cube that minimises `sign` times the inequality `goal`."""
    columns, costs = program.size[0].columns, program.rates
    for j in range(columns):
        costs[j] = 0.0
    for k in range(program.inequalities[goal].start, program.inequalities[goal].end):
        costs[program.entries[k].column] += sign * program.entries[k].weight
    for r in range(program.size[0].inequalities):
        program.inequalities[r].is_basic = r < columns
    for j in range(columns):
        member = program.basis[j]
        member.inequality, member.side = j, -1.0 if costs[j] < 0.0 else 1.0
        member.dual = abs(costs[j]) + _PERTURBATION * (1.0 + 0.618034 * j % 1.0)
        for k in range(columns):
            program.edges[j, k] = 0.0
        program.edges[j, j], program.vertex[j] = member.side, 0.5 - 0.5 * member.side


@subkernel
def solve(program: LinearProgram, goal: int, sign: float) -> int:
    """Pivot until no inequality is violated, and leave the multipliers in the inequalities.

    If the outcome is INFEASIBLE, they combine the inequalities into a contradiction instead.
    """
    outcome = UNFINISHED
    for _ in range(100 + 20 * program.size[0].columns):
        entering, side, shortfall = _most_violated(program)
        if shortfall <= _VIOLATED:
            outcome = SOLVED
            break
        _find_rates(program, entering, side)
        leaving = _ratio_test(program)
        if leaving < 0:
            _note_multipliers(program, -1.0)
            program.inequalities[entering].multiplier = side * program.inequalities[entering].scale
            return INFEASIBLE
        _pivot(program, leaving, entering, side, shortfall)
    _find_rates(program, goal, sign)
    _note_multipliers(program, 1.0 / program.inequalities[goal].scale)
    return outcome


@subkernel
def _most_violated(program: LinearProgram) -> tuple[int, float, float]:
    worst, side, shortfall = 0, 1.0, 0.0
    for r in range(program.size[0].inequalities):
        inequality = program.inequalities[r]
        if not inequality.is_basic:
            activity = 0.0
            for k in range(inequality.start, inequality.end):
                activity += program.entries[k].weight * program.vertex[program.entries[k].column]
            if inequality.low - activity > shortfall:
                worst, side, shortfall = r, 1.0, inequality.low - activity
            elif activity - inequality.high > shortfall:
                worst, side, shortfall = r, -1.0, activity - inequality.high
    return worst, side, shortfall


@subkernel
def _find_rates(program: LinearProgram, r: int, side: float) -> None:
    columns, rates = program.size[0].columns, program.rates
    for k in range(columns):
        rates[k] = 0.0
    for e in range(program.inequalities[r].start, program.inequalities[r].end):
        weight, edges = side * program.entries[e].weight, program.edges[program.entries[e].column]
        for k in range(columns):
            rates[k] += weight * edges[k]


@subkernel
def _ratio_test(program: LinearProgram) -> int:
    """The member whose dual reaches 0 first; among near ties, the largest pivot (Harris)."""
    basis, rates, reach = program.basis, program.rates, inf
    for k in range(program.size[0].columns):
        if rates[k] > _LEAST_PIVOT and basis[k].dual + _DUAL_SLACK < reach * rates[k]:
            reach = (basis[k].dual + _DUAL_SLACK) / rates[k]
    leaving, largest = -1, _LEAST_PIVOT
    for k in range(program.size[0].columns):
        if rates[k] > largest and basis[k].dual <= reach * rates[k] and basis[k].dual < inf:
            leaving, largest = k, rates[k]
    return leaving


@subkernel
def _pivot(
    program: LinearProgram, leaving: int, entering: int, side: float, shortfall: float
) -> None:
    basis, rates, columns = program.basis, program.rates, program.size[0].columns
    member, pivot = basis[leaving], rates[leaving]
    dual = member.dual / pivot
    for k in range(columns):
        rest = basis[k].dual - dual * rates[k]
        basis[k].dual = rest if rest > 0.0 else 0.0
    for j in range(columns):
        edges = program.edges[j]
        if abs(edges[leaving]) > 1e-14:
            step = edges[leaving] / pivot
            program.vertex[j] += shortfall * step
            for k in range(columns):
                edges[k] -= step * rates[k]
            edges[leaving] = step
    inequality = program.inequalities[entering]
    program.inequalities[member.inequality].is_basic, inequality.is_basic = False, True
    member.inequality, member.side = entering, side
    member.dual = (
        inf if inequality.high - inequality.low < _VIOLATED else dual
    )  # an equation never leaves


@subkernel
def _note_multipliers(program: LinearProgram, factor: float) -> None:
    for r in range(program.size[0].inequalities):
        program.inequalities[r].multiplier = 0.0
    for k in range(program.size[0].columns):
        member = program.basis[k]
        dual = factor * program.rates[k]
        if dual > 0.0 or member.dual == inf:
            program.inequalities[member.inequality].multiplier = (
                member.side * dual * program.inequalities[member.inequality].scale
            )
