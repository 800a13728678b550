"""The layout of a task, and the scratch arrays in which the kernels examine one."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.graph.tape import Tape
from lipschitz_simplex._derived.intervals.arithmetic import (
    Interval,
    Intervals,
    greatest,
    hi,
    intervals,
    least,
    lo,
    magnitude,
    midpoint,
    width,
)
from lipschitz_simplex._derived.intervals.operations import Regularity
from lipschitz_simplex._derived.intervals.sweeps import enclose, result
from lipschitz_simplex._derived.steps.quadratic import Quadratic
from lipschitz_simplex._derived.steps.tables import Tables
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._jit import kernel, subkernel

# A task is a row of floats: these columns, then a point of the region, then its geometry.
# Checkpoints hold such rows, so the layout must not change.
BOUND = 0  # no global minimiser in the region costs less; infinite if there is none in it
CEILING = 1  # no point of the region costs more
COST = 2  # the point costs at most this; NaN if the function is undefined there
SPLIT = 3  # the coordinate or edge to bisect, or INDIVISIBLE
POINT = 4

INDIVISIBLE = -1


class Workspace(NamedTuple):
    """Allocated once, so that no kernel allocates."""

    domain: Intervals
    box: Intervals  # the region, if it is a box
    vertices: Intervals  # the region, if it is a simplex
    tape: Tape  # enclosures over the region
    gradient: Intervals
    centre: Intervals  # a point of the region
    centre_tape: Tape  # enclosures at that point
    centre_gradient: Intervals
    tangents: Intervals  # a row for each node, a column for each direction
    model: Quadratic
    tables: Tables

    @staticmethod
    def allocate(tape: Tape, domain: Domain, tables: Tables | None = None) -> "Workspace":
        whole = intervals(domain.lower, domain.upper)
        directions = len(whole) if domain.simplices is None else domain.simplices.shape[1]
        return Workspace(
            domain=whole,
            box=whole.copy(),
            vertices=np.zeros((directions, len(whole)), dtype=np.complex128),
            tape=tape.copy(),
            gradient=np.zeros_like(whole),
            centre=np.zeros_like(whole),
            centre_tape=tape.copy(),
            centre_gradient=np.zeros_like(whole),
            tangents=np.zeros((len(tape), directions), dtype=np.complex128),
            model=Quadratic.empty(directions),
            tables=tables or Tables.none(),
        )


@subkernel
def note_range(task: Floats, costs: Interval) -> float:
    """Tighten the task by one more enclosure of its costs, and return its bound."""
    task[BOUND], task[CEILING] = greatest(lo(costs), task[BOUND]), least(hi(costs), task[CEILING])
    return greatest(lo(costs), task[BOUND])


@kernel(inline="always")
def note_point(task: Floats, tape: Tape, x: Intervals, incumbent: float) -> None:
    """Enclose the cost at x, and make x the task's point if it is the best so far, or undefined.

    An overflow counts as undefined if it leaves open whether x beats the incumbent, for then no
    amount of splitting would settle the regions around x.
    """
    defined = enclose(tape, x) < Regularity.SINGULAR
    cost = result(tape)
    if lo(cost) == -inf or (hi(cost) == inf and lo(cost) < incumbent < inf):
        defined = False
    if hi(cost) < task[COST] or not defined:
        task[COST] = hi(cost) if defined else nan
        for i in range(len(x)):
            task[POINT + i] = midpoint(x[i])


@subkernel
def is_resolved(task: Floats, centre_tape: Tape) -> bool:
    """Whether only rounding error separates the bound from every cost in the region."""
    return bool(task[CEILING] - task[BOUND] <= 3.0 * width(result(centre_tape)) < inf)


@subkernel
def influence(derivative: Interval) -> float:
    """How much a unit of width in one variable loosens the bounds; the guide for splitting."""
    return width(derivative) + 1e-3 * magnitude(derivative)
