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
        ("saved", np.complex128),  # `low` and `high`, for `restore`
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
    [
        ("columns", np.int64),
        ("inequalities", np.int64),
        ("entries", np.int64),
        ("is_tilted", np.bool_),
        ("work", np.float64),  # an estimate of the seconds used, which is the same on every machine
        ("deadline", np.float64),  # the work after which steps that can be left out are
    ],
    align=True,
)

MOST_COLUMNS = 1000  # beyond that, `highs` is so much faster that it pays to do without trials
_MOST_SECONDS = 0.5  # of one solve
_RAY_LENGTH = 1e5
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
    tilt: Floats  # is taken off the cost of each column: see `inequalities.begin_program`
    saved_basis: Records
    saved_edges: Floats
    saved_vertex: Floats

    @staticmethod
    def allocate(columns: int, inequalities: int, entries: int) -> "LinearProgram":
        dense = columns if columns <= MOST_COLUMNS else 0
        return LinearProgram(
            size=np.zeros(1, dtype=SIZE),
            inequalities=np.zeros(inequalities, dtype=INEQUALITY),
            entries=np.zeros(entries, dtype=ENTRY),
            basis=np.zeros(columns, dtype=MEMBER),
            edges=np.zeros((dense, dense)),
            vertex=np.zeros(columns),
            rates=np.zeros(columns),
            tilt=np.zeros(columns),
            saved_basis=np.zeros(columns, dtype=MEMBER),
            saved_edges=np.zeros((dense, dense)),
            saved_vertex=np.zeros(columns),
        )

    @property
    def is_dense(self) -> bool:
        """Whether it is small enough for the method here."""
        return len(self.edges) > 0


@subkernel
def start(program: LinearProgram, goal: int, sign: float) -> None:
    """Begin at the corner of the cube that minimises `sign` times the inequality `goal`."""
    columns, costs = program.size[0].columns, program.rates
    for j in range(columns):
        costs[j] = -program.tilt[j]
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
    program.size[0].work += 3e-10 * columns * columns


@subkernel
def solve(program: LinearProgram, goal: int, sign: float) -> int:
    """Pivot until no inequality is violated, and leave the multipliers in the inequalities.

    If the outcome is INFEASIBLE, they combine the inequalities into a contradiction instead.
    """
    outcome = pivot_until_feasible(program, 100 + 20 * program.size[0].columns)
    if outcome != INFEASIBLE:
        _note_duals(program, goal, sign, 0.0)
    return outcome


@subkernel
def pivot_until_feasible(program: LinearProgram, most: int) -> int:
    size = program.size[0]
    end = size.work + _MOST_SECONDS
    for _ in range(most):
        size.work += 1e-9 * (2 * size.entries + 4 * size.inequalities + 8 * size.columns)
        entering, side, shortfall = _most_violated(program)
        if shortfall <= _VIOLATED:
            return SOLVED
        if size.work > end:
            break
        _find_rates(program, entering, side)
        leaving = _ratio_test(program)
        if leaving < 0:
            _note_multipliers(program, -1.0, 0.0)
            program.inequalities[entering].multiplier = side * program.inequalities[entering].scale
            return INFEASIBLE
        _pivot(program, leaving, entering, side, shortfall)
    return UNFINISHED


@subkernel
def follow_contradiction(program: LinearProgram, goal: int, sign: float) -> None:
    """After INFEASIBLE: add a large multiple of its multipliers to those of the last vertex.

    The sum keeps the tilt, and so gives a high bound where rounding spoils the contradiction.
    """
    _note_duals(program, goal, sign, _RAY_LENGTH / program.inequalities[goal].scale)


@subkernel
def has_time(program: LinearProgram) -> bool:
    return bool(program.size[0].work < program.size[0].deadline)


@subkernel
def save(program: LinearProgram) -> None:
    """Remember the basis, and the bounds of the variables."""
    for j in range(program.size[0].columns):
        bounds = program.inequalities[j]
        bounds.saved = complex(bounds.low, bounds.high)
        program.saved_vertex[j] = program.vertex[j]
    _copy_basis(program, program.basis, program.edges, program.saved_basis, program.saved_edges)


@subkernel
def restore(program: LinearProgram) -> None:
    columns = program.size[0].columns
    for j in range(columns):
        bounds = program.inequalities[j]
        bounds.low, bounds.high = bounds.saved.real, bounds.saved.imag
        program.vertex[j] = program.saved_vertex[j]
        program.inequalities[program.basis[j].inequality].is_basic = False
    _copy_basis(program, program.saved_basis, program.saved_edges, program.basis, program.edges)
    for j in range(columns):
        program.inequalities[program.basis[j].inequality].is_basic = True


@subkernel
def _copy_basis(
    program: LinearProgram, basis: Records, edges: Floats, to_basis: Records, to_edges: Floats
) -> None:
    columns = program.size[0].columns
    for j in range(columns):
        member, copy = basis[j], to_basis[j]
        copy.inequality, copy.side, copy.dual = member.inequality, member.side, member.dual
        source, target = edges[j], to_edges[j]
        for k in range(columns):
            target[k] = source[k]
    program.size[0].work += 5e-10 * columns * columns


@subkernel
def activity(program: LinearProgram, r: int) -> float:
    """The scaled sum of an inequality, at the vertex."""
    total = 0.0
    for k in range(program.inequalities[r].start, program.inequalities[r].end):
        total += program.entries[k].weight * program.vertex[program.entries[k].column]
    return total


@subkernel
def _most_violated(program: LinearProgram) -> tuple[int, float, float]:
    worst, side, shortfall = 0, 1.0, 0.0
    inequalities, entries, vertex = program.inequalities, program.entries, program.vertex
    for r in range(program.size[0].inequalities):
        inequality = inequalities[r]
        if not inequality.is_basic:
            total = 0.0
            for k in range(inequality.start, inequality.end):  # `activity`, without a call
                total += entries[k].weight * vertex[entries[k].column]
            if inequality.low - total > shortfall:
                worst, side, shortfall = r, 1.0, inequality.low - total
            elif total - inequality.high > shortfall:
                worst, side, shortfall = r, -1.0, total - inequality.high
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
            program.size[0].work += 4e-10 * columns
    inequality = program.inequalities[entering]
    program.inequalities[member.inequality].is_basic, inequality.is_basic = False, True
    member.inequality, member.side = entering, side
    is_equation = inequality.high - inequality.low < _VIOLATED  # which never leaves
    member.dual = inf if is_equation else dual


@subkernel
def _note_duals(program: LinearProgram, goal: int, sign: float, kept: float) -> None:
    _find_rates(program, goal, sign)
    for j in range(program.size[0].columns):
        if program.tilt[j] != 0.0:
            for k in range(program.size[0].columns):
                program.rates[k] -= program.tilt[j] * program.edges[j, k]
    _note_multipliers(program, 1.0 / program.inequalities[goal].scale, kept)


@subkernel
def _note_multipliers(program: LinearProgram, factor: float, kept: float) -> None:
    """`factor` times the rates, plus `kept` times the multipliers that are there."""
    for r in range(program.size[0].inequalities):
        inequality = program.inequalities[r]
        inequality.multiplier = kept * inequality.multiplier if kept != 0.0 else 0.0
    for k in range(program.size[0].columns):
        member, dual = program.basis[k], factor * program.rates[k]
        if dual > 0.0 or member.dual == inf:
            inequality = program.inequalities[member.inequality]
            inequality.multiplier += member.side * dual * inequality.scale
