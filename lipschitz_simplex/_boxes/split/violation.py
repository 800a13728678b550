"""Choose where to split a box: at what the solution of its relaxation violates.

A fractional integer goes first. Otherwise each operation is blamed for its error, weighted by what
that error is worth in the bound, and passes the blame on to the variables that it depends on.
A half-line is cut into a finite piece and a shorter half-line, first of all if it spoils the bound.
"""

import math
from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.bound.relaxation import error_of, yields_to_tangents
from lipschitz_simplex._boxes.model.quantities import LINEAR, OPAQUE, FactorableForm, Quantity
from lipschitz_simplex._boxes.solvers.simplex_method import LinearProgram
from lipschitz_simplex._boxes.split.bisection import influence
from lipschitz_simplex._boxes.task import INDIVISIBLE, POINT, SPLIT
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval, Intervals
from lipschitz_simplex._expression.operations import Op
from lipschitz_simplex._jit import kernel, subkernel

FARTHEST = 1e15  # a half-line that starts beyond this is not split

_SPOILER = 10.0  # the blame for an open range that leaves the linear program without a bound
_FRACTIONAL = 1e-6
_UNWEIGHTED = 0.2  # the blame for errors that do not move this bound, but may move the next
_SHARE_OF_GAP = 0.5  # weighted errors that explain less of the gap than this count for less
_CONVEX = 0.01  # the weight of errors that further tangents would remove
_TOWARDS_SOLUTION = 0.5  # how far a cut moves from the middle of a side to the solution


@subkernel
def assign_blame(model: FactorableForm, program: LinearProgram, slopes: Intervals) -> None:
    """Needs the solution and its multipliers; `slopes` are the gradients of the tape's nodes."""
    quantities = model.quantities
    for q in quantities:
        q.blame = iv.magnitude(q.reduced_cost)
    for r in range(program.size[0].columns, program.size[0].inequalities):
        inequality = program.inequalities[r]
        if inequality.multiplier != 0.0:
            first = program.entries[inequality.start]  # in a plane, the operation that it relaxes
            quantities[first.quantity].blame += abs(inequality.multiplier) * iv.magnitude(
                first.coefficient
            )
    weighted = relative = 1e-300
    for i in range(len(quantities)):
        q = quantities[i]
        error = iv.width(q.range) if q.op == OPAQUE else error_of(model, i)
        worth = iv.least(q.blame * abs(error), 1e200) if error != 0.0 else 0.0
        share = (
            iv.least(_share(abs(error), q), 1.0)
            if iv.width(q.range) < inf or q.op == LINEAR
            else 1.0
        )
        discount = _CONVEX if yields_to_tangents(q, error) else 1.0
        q.blame, q.error = discount * worth, discount * share
        weighted, relative = weighted + worth, relative + q.error
    weighted = iv.greatest(
        _SHARE_OF_GAP * iv.least(iv.width(quantities[-1].range), 1e200), weighted
    )
    for q in quantities:
        q.blame = q.blame / weighted + _UNWEIGHTED * q.error / relative
        if _is_long(q.range) and iv.lo(iv.multiply(q.reduced_cost, q.range)) < -1e9:
            q.blame += _SPOILER
    for i in range(len(quantities) - 1, -1, -1):
        if quantities[i].blame > 0.0 and quantities[i].op != Op.VARIABLE:
            _pass_on(model, quantities[i], slopes)


@subkernel
def _share(amount: float, q: Quantity) -> float:
    """An amount as a share of the width that the quantity's range had at the root."""
    whole = q.first_width if q.first_width < 1e100 else 1.0 + abs(q.value)
    return iv.least(amount / (whole + 1e-100), 1e100)


@subkernel
def _pass_on(model: FactorableForm, q: Quantity, slopes: Intervals) -> None:
    """Share a quantity's blame among its operands, in proportion to their part in its width."""
    start, end = (
        (q.left, q.right) if q.op == LINEAR else (0, slopes.shape[1] if q.op == OPAQUE else 2)
    )
    total = 1e-300
    for k in range(start, end):
        total += _part(model, q, k, slopes)[1]
    for k in range(start, end):
        operand, part = _part(model, q, k, slopes)
        model.quantities[operand].blame += q.blame * (part / total)


@subkernel
def _part(model: FactorableForm, q: Quantity, k: int, slopes: Intervals) -> tuple[int, float]:
    if q.op == LINEAR:
        operand, rate = int(model.summands[k].quantity), iv.magnitude(model.summands[k].coefficient)
    elif q.op == OPAQUE:
        operand, slope = k, slopes[q.source, k]
        rate = influence(slope) if iv.magnitude(slope) < inf else _share(1e50, model.quantities[k])
    else:
        operand = int(q.left if k == 0 else q.right)
        rate = _share(1.0, model.quantities[operand])
    return operand, iv.least(
        rate * iv.least(iv.width(model.quantities[operand].range), 1e100), 1e200
    )


@subkernel
def side_to_split(model: FactorableForm) -> int:
    """Blame counts for less on a side that is already narrow, so that every side has its turn."""
    best, best_score = INDIVISIBLE, 0.0
    for k in range(len(model.sides)):
        q = model.quantities[model.sides[k]]
        if _can_split(q.range, q.integral):
            share = iv.least(_share(iv.width(q.range), q), 1.0)
            if _is_long(q.range):
                share = 1.0 / (1.0 + iv.mignitude(q.range))
            score = q.blame * math.sqrt(math.sqrt(share))
            if q.op == Op.VARIABLE:
                score += 1e-4 * share + (1.0 + _fraction(q.value) if is_fractional(q) else 1e-300)
            if score > best_score:
                best, best_score = k, score
    return best


@subkernel
def is_fractional(q: Quantity) -> bool:
    """Whether the solution gives an integer a value that a split can cut off."""
    is_inside = iv.lo(q.range) < q.value < iv.hi(q.range)
    return bool(q.integral and is_inside and _fraction(q.value) > _FRACTIONAL)


@subkernel
def _fraction(value: float) -> float:
    return iv.least(value % 1.0, -value % 1.0)


@subkernel
def _can_split(side: Interval, integral: bool) -> bool:
    resolution = 1e-100 + (1e-15 if integral else 1e-14) * iv.magnitude(side)
    return iv.width(side) > resolution or _is_long(side)


@subkernel
def _is_long(side: Interval) -> bool:
    """Whether it is a half-line or a line, or so long that halving it would take for ever."""
    return iv.mignitude(side) < FARTHEST and iv.magnitude(side) > 1e5 * FARTHEST


@subkernel
def _cut_of(side: Interval, value: float) -> float:
    """Between the middle and the solution. Along a half-line, the pieces grow tenfold."""
    if not _is_long(side):
        return iv.midpoint(side) + _TOWARDS_SOLUTION * (value - iv.midpoint(side))
    reach = 10.0 * (1.0 + iv.mignitude(side))
    return reach if iv.hi(side) >= -iv.lo(side) else -reach


@kernel
def split_boxes(tasks: Floats, model: FactorableForm) -> None:
    """Tasks come in equal pairs: make the first the lower part and the second the upper."""
    for t in range(0, len(tasks), 2):
        k = int(tasks[t, SPLIT])
        first, value = POINT + len(model.sides) + 2 * k, tasks[t, POINT + k]
        side = complex(tasks[t, first], tasks[t, first + 1])
        value = iv.least(iv.greatest(value, iv.lo(side)), iv.hi(side))
        below = above = _cut_of(side, value)
        if model.quantities[model.sides[k]].integral:
            at_solution = _fraction(value) > _FRACTIONAL and not _is_long(side)
            below = iv.least((value if at_solution else below) // 1.0, iv.hi(side) - 1.0)
            above = below + 1.0
        tasks[t, first + 1], tasks[t + 1, first] = below, above
