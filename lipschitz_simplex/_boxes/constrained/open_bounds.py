"""Derive finite bounds where none were given: from the constraints, or else from a solution."""

import math

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.constrained.problem import ConstrainedProblem
from lipschitz_simplex._boxes.constrained.side_search import SideSearch
from lipschitz_simplex._boxes.examine.constrained import narrow_box, reset_ranges
from lipschitz_simplex._boxes.examine.extremes import relax_box, weigh_rows
from lipschitz_simplex._boxes.model.quantities import LINEAR, NOWHERE
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.workspace.constrained import Room
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._expression.intervals.arithmetic import Intervals, intervals

_LARGEST = 1e90  # a derived bound beyond this is of no use
_RADII = 1e1, 1e3, 1e6, 1e9  # of the boxes in which a first solution is sought
_NODES = 200


def is_closed(box: Intervals) -> bool:
    return bool((abs(box.view(np.float64)) < _LARGEST).all())


def narrowed(system: System, box: Intervals, incumbent: float) -> Intervals | None:
    """A box with every feasible point that costs at most `incumbent`; None if there is none."""
    room = Room.allocate(system, box)
    reset_ranges(room.model, box, incumbent)
    ranges, was_open = room.model.quantities["range"], math.inf
    while narrow_box(room, False):
        still = int(np.isinf([ranges.real, ranges.imag]).sum())
        if is_closed(room.work.box) or still == was_open:
            return room.work.box.copy()
        was_open = still
        if not (_close_by_duality(room, False) and _close_by_duality(room, True)):
            break
    return None


def _close_by_duality(room: Room, with_planes: bool) -> bool:
    """Bound open quantities by the linear relaxation. False if that has no point.

    Inexact multipliers leave small reduced costs on open quantities, so each shows only that
    |z| <= size + t / 2, where t is the largest |z| among those. If all of those have such a proof,
    then t <= 2 * size. Without the planes of the operations, fewer quantities are drawn in.
    """
    if not relax_box(room, with_planes):
        return False
    quantities = room.model.quantities
    ranges = quantities["range"]
    is_open = np.isinf(ranges.imag - ranges.real) & (quantities["op"] != LINEAR)
    proofs = {}
    for i in np.flatnonzero(is_open & (quantities["row"] != NOWHERE)).tolist():
        ends = [
            _limit(room, i, sign, end) for sign, end in ((1, ranges[i].real), (-1, ranges[i].imag))
        ]
        proofs[i] = max(size for size, _ in ends), ends[0][1] | ends[1][1]
    closed = {i for i, (size, _) in proofs.items() if size < _LARGEST}
    while unsupported := {i for i in closed if not proofs[i][1] <= closed}:
        closed -= unsupported
    for i in closed:
        reach = 2 * max(proofs[j][0] for j in closed)
        ranges[i] = complex(max(ranges[i].real, -reach), min(ranges[i].imag, reach))
    return True


def _limit(room: Room, i: int, sign: int, end: float) -> tuple[float, set[int]]:
    """The size for one end of a quantity, and the open quantities that its proof rests on."""
    if math.isfinite(end):
        return abs(end), set()
    size = abs(weigh_rows(room.model, room.program, i, float(sign)))
    reduced, ranges = room.model.quantities["reduced_cost"], room.model.quantities["range"]
    rests_on, weight = set(), 0.0
    for j in np.flatnonzero(reduced).tolist():
        d, z = complex(reduced[j]), complex(ranges[j])
        ends = [z.real] * (d.imag > 0) + [z.imag] * (d.real < 0)  # where d * z may be least
        if (farthest := max(map(abs, ends))) < math.inf:
            size += max(-d.real, d.imag) * farthest
        else:
            rests_on.add(j)
            weight += max(-d.real, d.imag)
    return 1.001 * size + 1e-300 if weight < 0.49 else math.inf, rests_on  # room for rounding


def first_solution(
    system: System, box: Intervals, x0: Floats | None, ctol: float, side: SideSearch
) -> tuple[float, Floats] | None:
    """A cost that is attained, and where, from searches of growing boxes around x0 or 0."""
    centre = np.clip(np.zeros(len(box)) if x0 is None else np.rint(x0), box.real, box.imag)
    for radius in _RADII:
        reach = radius * (1 + abs(centre))
        lower = np.where(abs(box.real) < _LARGEST, box.real, centre - reach)
        upper = np.where(abs(box.imag) < _LARGEST, box.imag, centre + reach)
        trial = ConstrainedProblem(system, whole(system, intervals(lower, upper)), ctol=ctol, x0=x0)
        found = side.run(trial, _NODES)
        if found.solution is not None and found.value is not None:
            return found.value, found.solution
    return None


def whole(system: System, box: Intervals) -> Intervals:
    """The box, with the sides of integer variables cut to whole numbers."""
    return np.where(system.integral, intervals(np.ceil(box.real), np.floor(box.imag)), box)


def still_open(box: Intervals, has_solution: bool) -> DomainError:
    needs = [
        f"x[{k}] needs a finite {' and '.join(sides)} bound"
        for k, side in enumerate(box.tolist())
        if (sides := ["lower"] * (side.real <= -_LARGEST) + ["upper"] * (side.imag >= _LARGEST))
    ]
    reason = (
        "or from the cost of a feasible point. The problem may be unbounded. If it is not, give one"
        if has_solution
        else "alone, and no feasible point was found. Give one, or a feasible x0"
    )
    others = f" (as do {len(needs) - 3} more)" * (len(needs) > 3)
    return DomainError(
        f"{'; '.join(needs[:3])}{others}: none could be derived from the constraints {reason}."
    )
