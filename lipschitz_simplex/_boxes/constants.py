"""Proved Lipschitz constants on a box: the largest norm of the gradient, by branch and bound."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._boxes.plan.unconstrained import require_defined
from lipschitz_simplex._boxes.rules.base import side_search
from lipschitz_simplex._boxes.split.bisection import can_halve, halve_boxes
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    load_box,
    new_tasks,
    store_box,
)
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._domain import Domain, as_domain
from lipschitz_simplex._errors import ObjectiveError, format_point
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.interval import ONE, UNIT, ZERO, Interval, Intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._request.lipschitz import Lipschitz
from lipschitz_simplex._request.objective import Objective, as_args
from lipschitz_simplex._tracing.record import trace

_NODES = 200_000  # for each of the three norms


def lipschitz_constants(
    func: Callable[..., Any],
    bounds: Any,
    args: tuple[Any, ...] = (),
    *,
    rtol: float = 1e-2,
    vectorized: bool = False,
) -> Lipschitz:
    """Proved upper bounds on the 1-norm, 2-norm and max-norm of the gradient of `func` on a box.

    The function is traced, as by `minimize`. The box is subdivided until each constant is
    within `rtol` of the least one possible. If 200,000 boxes do not get there, as along some kinks,
    the constant is larger than that, and still proved. For a `Simplex`, the box around it is used.

    Args:
        func: Called as `func(x, *args)`.
        bounds: A (lower, upper) pair for each variable, a `scipy.optimize.Bounds`, or a `Simplex`.
        args: Further arguments for `func`.
        rtol: By what fraction a constant may exceed the least one possible.
        vectorized: `func` takes many points, as the columns of x, and returns their values.

    Returns:
        A `Lipschitz` with `l1`, `l2` and `linf`, ready to be passed as `lipschitz=`.

    Raises:
        TraceError: The function cannot be traced.
        ObjectiveError: It is undefined somewhere, or no finite constant can be proved, as for a
            jump, a pole, or a square root at 0.

    Example:
        >>> import numpy as np
        >>> import lipschitz_simplex as ls
        >>> found = ls.lipschitz_constants(lambda x: np.sin(3 * x[0]) + 4 * x[1], [(0, 1), (0, 1)])
        >>> print(f"{found.l1:.1f} {found.l2:.1f} {found.linf:.1f}")
        7.0 5.0 4.0
    """
    if not (isinstance(rtol, int | float | np.floating) and 0 <= rtol < math.inf):
        raise bb.OptionError(f"rtol must be a finite number, 0 or more, not {rtol!r}")
    given = as_domain(bounds)
    assert given is not None  # only constraints can empty a domain
    box = Domain(given.lower, given.upper)
    objective = Objective(func, as_args(func, args), "min", vectorized)
    expression = trace(objective, box, maxfun=None)
    require_defined(expression, box)
    n = len(box.lower)
    l1 = _Steepness(expression, box, np.ones((1, n)), order=1).largest(rtol)
    l2 = _Steepness(expression, box, np.ones((1, n)), order=2).largest(rtol)
    linf = _Steepness(expression, box, np.eye(n), order=1).largest(rtol)
    return Lipschitz(l1=l1, l2=min(l1, l2), linf=min(l1, l2, linf))


class _Steepness(bb.BatchProblem[None]):
    """Maximise the sum of |df/dx_i| ** order over the variables i that a task selects.

    A task is laid out as a box's is, with the selection, as ones and zeros, in place of the point.
    """

    sense = "max"

    def __init__(self, expression: Expression, box: Domain, selections: Floats, order: int) -> None:
        self._work = Workspace.allocate(expression.tape, box)
        self._selections, self._order, self._n = selections, order, len(box.lower)
        np.fill_diagonal(self._work.tangents, ONE)

    def largest(self, rtol: float) -> float:
        gap = min((1 + rtol) ** self._order - 1, 1.0)
        # Only the bound is wanted, and best first lowers it fastest.
        found = side_search(self, _NODES, math.inf, selection="best", rel_gap=gap)
        if found.bound == math.inf:
            raise _unbounded("somewhere in the box")
        return found.bound if self._order == 1 else math.sqrt(found.bound) * (1 + 2**-51)

    def roots(self) -> Floats:
        tasks = new_tasks(np.tile(self._work.domain, (len(self._selections), 1)))
        tasks[:, POINT : POINT + self._n] = self._selections
        examine_steepness(self._work, tasks, self._order)
        return tasks

    def bound(self, tasks: Floats) -> Floats:
        return tasks[:, BOUND]

    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        children = tasks.repeat(2, axis=0)
        halve_boxes(children, self._n)
        examine_steepness(self._work, children, self._order)
        return children, np.arange(len(children)) >> 1

    def candidate(self, tasks: Floats) -> tuple[Floats, list[None]]:
        return tasks[:, COST].max(keepdims=True), [None]

    def indivisible(self, tasks: Floats) -> Flags:
        indivisible: Flags = tasks[:, SPLIT] == INDIVISIBLE
        for task in tasks[indivisible & np.isinf(tasks[:, BOUND])]:
            raise _unbounded(f"near x = {format_point(task[POINT + self._n :: 2])}")
        return indivisible


def _unbounded(where: str) -> ObjectiveError:
    return ObjectiveError(
        f"no finite Lipschitz constant can be proved: the slope may be infinite {where}, as that "
        "of a square root is at 0, or at a jump or a pole. Narrow the bounds, or optimise without "
        "a constant."
    )


@kernel
def examine_steepness(work: Workspace, tasks: Floats, order: int) -> None:
    """Give each task an upper bound, the value at its centre, and a side to split."""
    n, hessian, rates = len(work.box), work.model.curvature, work.model.slopes
    for k in range(len(tasks)):
        task, selected = tasks[k], tasks[k, POINT : POINT + n]
        load_box(work.box, task)
        smooth = sweeps.enclose(work.tape, work.box) == Regularity.SMOOTH
        sweeps.differentiate(work.tape, work.gradient)
        if smooth:
            sweeps.push_tangents(work.tape, work.tangents, n)
            sweeps.enclose_hessian(work.tape, work.tangents, hessian, n)
            _keep_uphill(work, selected, order)
        for i in range(n):
            work.centre[i] = iv.point(iv.midpoint(work.box[i]))
        sweeps.enclose(work.centre_tape, work.centre)
        sweeps.differentiate(work.centre_tape, work.centre_gradient)
        at_centre = mean_value = _steepness(work.centre_gradient, selected, order)
        for j in range(n if smooth else 0):
            mean_value = sweeps.add_product(
                mean_value, rates[j], iv.subtract(work.box[j], work.centre[j])
            )
        natural = _steepness(work.gradient, selected, order)
        task[BOUND] = iv.hi(iv.intersect(natural, mean_value) if smooth else natural)
        task[COST], task[SPLIT] = iv.lo(at_centre), _side_to_split(work, smooth)
        store_box(work.box, task)


@subkernel
def _steepness(gradient: Intervals, selected: Floats, order: int) -> Interval:
    total = ZERO
    for i in range(len(gradient)):
        if selected[i]:
            total = iv.add(
                total, iv.absolute(gradient[i]) if order == 1 else iv.square(gradient[i])
            )
    return total


@subkernel
def _keep_uphill(work: Workspace, selected: Floats, order: int) -> None:
    """Put the steepness's own gradient in the model's slopes, and keep the faces it points to."""
    for j in range(len(selected)):
        rate = ZERO
        for i in range(len(selected)):
            g = work.gradient[i]
            sign = UNIT if iv.mignitude(g) == 0.0 else ONE if iv.lo(g) > 0.0 else iv.negate(ONE)
            if selected[i]:
                rate = sweeps.add_product(
                    rate, sign if order == 1 else iv.add(g, g), work.model.curvature[i, j]
                )
        work.model.slopes[j] = rate
        if iv.lo(rate) >= 0.0 or iv.hi(rate) <= 0.0:
            work.box[j] = iv.point(iv.hi(work.box[j]) if iv.lo(rate) >= 0.0 else iv.lo(work.box[j]))


@subkernel
def _side_to_split(work: Workspace, smooth: bool) -> int:
    best, best_change = INDIVISIBLE, 0.0
    for j in range(len(work.box)):
        share = iv.width(work.box[j]) / iv.width(work.domain[j])
        change = iv.magnitude(work.model.slopes[j]) * iv.width(work.box[j]) if smooth else share
        if can_halve(work.box[j]) and share > 1e-16 and change > best_change:
            best, best_change = j, change
    return best
