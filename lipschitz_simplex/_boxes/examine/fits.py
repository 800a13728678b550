"""Examine a box of a function with rows, at no finer a level of detail than the box needs.

The steps are those of `unconstrained`, without propagation, which gains little through a long
sum. Precondition: every point of the domain is feasible.
"""

import itertools
import math

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.examine import fit_steps as steps
from lipschitz_simplex._boxes.solvers.quadratic import Quadratic
from lipschitz_simplex._boxes.task import BOUND, COST, POINT, SPLIT
from lipschitz_simplex._expression.interval import Interval, Intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._expression.sums.jets import Jets
from lipschitz_simplex._expression.sums.programs import Order
from lipschitz_simplex._expression.sums.sums import Sums

_PASSES = 4
_WORTH_ANOTHER_PASS = 0.5  # the factor by which a side must have shrunk
_MOST_BLUR = 0.3  # the share of an enclosure's width that may be due to the blocks
_MEANS_COST = 15  # blocks pay for a centre only if they have at least so many rows


class FitExaminer:
    """*Blur* is the part of an enclosure's width that is due to blocks."""

    def __init__(self, sums: Sums, domain: Intervals) -> None:
        self._sums, self._domain, self._finest = sums, domain, sums.levels - 1
        self._box, self._centre, self._anchor = domain.copy(), domain.copy(), domain.copy()
        self._over_box, self._at_centre, self._at_anchor = (sums.new_jets() for _ in range(3))
        self._radii = np.zeros((len(domain), len(domain)), dtype=np.complex128)
        self._blurred_hessian = np.zeros_like(self._radii)  # over the blocks, times their fineness
        self._model = Quadratic.empty(len(domain))
        self._regularity = self._centre_regularity = Regularity.UNDEFINED
        self._box_level = self._centre_level = 0
        self._sizes = [sums.size(level) for level in range(sums.levels)]

    def examine(self, task: Floats, incumbent: float, cutoff: float) -> None:
        """Fill in a task."""
        self._box[:] = task[POINT + len(self._box) :].view(np.complex128)
        task[COST], self._box_level, self._centre_level = math.inf, 0, 0
        for passes in itertools.count(1):
            if not self._apply_steps(task, cutoff):
                return
            if self._regularity >= Regularity.JUMP:
                steps.find_section(self._box, self._over_box.gradients[-1], self._anchor)
                self._sums.enclose(self._anchor, self._at_anchor, Order.GRADIENT, self._box_level)
            shrinkage = steps.conclude(
                *(task, self._box, self._centre, self._domain, self._over_box, self._at_centre),
                *(
                    self._at_anchor.gradients[-1],
                    int(self._regularity),
                    int(self._centre_regularity),
                ),
                *(self._centre_level == self._finest, incumbent, cutoff),
            )
            if shrinkage > _WORTH_ANOTHER_PASS or (passes >= _PASSES and task[SPLIT] >= 0):
                return

    def _apply_steps(self, task: Floats, cutoff: float) -> bool:
        """One pass over the box, in more detail as long as that may pay. False if it is settled."""
        enclosed_level = None
        while True:
            if enclosed_level != (level := self._box_level):
                self._regularity = self._sums.enclose(
                    self._box, self._over_box, Order.HESSIAN, level
                )
                steps.tighten(task, self._over_box.values.item(-1))
                enclosed_level = level
            bound = math.inf if task[BOUND] > cutoff else self._bound_from_centre(task, cutoff)
            if task[BOUND] > cutoff or task[BOUND] == math.inf:
                return False
            is_smooth = self._regularity == Regularity.SMOOTH and bound > -math.inf
            if not (self._refine_smooth if is_smooth else self._refine_rough)(cutoff - bound):
                return True

    def _bound_from_centre(self, task: Floats, cutoff: float) -> float:
        """Apply the steps that use derivatives, and return the best bound that they gave."""
        box, centre, gradient = self._box, self._centre, self._over_box.gradients[-1]
        if not steps.find_centre(box, gradient, self._domain, int(self._regularity), centre):
            task[BOUND] = math.inf
            return math.inf
        change, is_steep = steps.change_from_centre(box, centre, gradient, self._anchor)
        is_smooth = self._regularity == Regularity.SMOOTH and not is_steep
        order = (
            Order.ABOUT_MEANS if is_smooth and self._centre_level < self._finest else Order.GRADIENT
        )
        self._centre_regularity = self._sums.enclose(
            centre, self._at_centre, order, self._centre_level
        )
        if self._regularity > Regularity.JUMP:
            return -math.inf
        if is_steep:
            self._sums.enclose(self._anchor, self._at_anchor, Order.VALUE, self._box_level)
        start = (self._at_anchor if is_steep else self._at_centre).values.item(-1)
        bound = steps.mean_value_bound(task, start, change)
        if not is_smooth or task[BOUND] > cutoff:
            return -math.inf if is_steep else bound
        jets = self._over_box, self._at_centre
        second = steps.second_order_bound(
            box, centre, self._domain, *jets, self._radii, self._model
        )
        steps.tighten(task, complex(second, math.inf))
        return max(bound, second)

    def _refine_smooth(self, gap: float) -> bool:
        """Take a finer level for the centre or the box, if the gap may be all blur."""
        of_centre = of_box = 0.0
        if self._centre_level < self._finest:
            of_centre = _width(self._at_centre) + self._spread(self._at_centre) / 2
            self._blurred_hessian[:] = self._at_centre.hessians[-1] * self._fineness(
                self._centre_level
            )
        if self._box_level < self._finest:
            of_box = steps.hessian_spread(self._box, self._blurred_hessian) / self._fineness(
                self._box_level
            )
        if of_box > _MOST_BLUR * max(
            gap, steps.hessian_spread(self._box, self._over_box.hessians[-1])
        ):
            self._refine_box()
            return True
        return self._refine_centre(of_centre > gap)

    def _refine_box(self) -> None:
        self._box_level += 1
        self._centre_level = max(self._centre_level, self._box_level)

    def _refine_centre(self, may_pay: bool) -> bool:
        may_pay &= self._centre_level < self._finest
        self._centre_level += may_pay
        if may_pay and _MEANS_COST * self._sizes[self._centre_level] > self._sizes[-1]:
            self._centre_level = self._finest
        return may_pay

    def _fineness(self, level: int) -> float:
        """Blur is about inversely proportional to this."""
        return math.sqrt(self._sizes[level])

    def _refine_rough(self, gap: float) -> bool:
        """With no second derivatives, keep the blur a small part of the enclosures' widths."""
        if self._box_level < self._finest and self._is_blurred():
            self._refine_box()
            return True
        blur = _width(self._at_centre) + self._spread(self._at_centre) / 2
        return self._refine_centre(blur > gap)

    def _is_blurred(self) -> bool:
        over_box, at_centre = self._over_box, self._at_centre
        if self._centre_regularity > Regularity.JUMP or _width(at_centre) == math.inf:
            return True
        finer_by = self._fineness(self._centre_level) / self._fineness(self._box_level)
        if 0 < (spread := self._spread(over_box)) < math.inf:
            return bool(self._spread(at_centre) * finer_by > _MOST_BLUR * spread)
        return bool(_width(at_centre) * finer_by > _MOST_BLUR * _width(over_box))

    def _spread(self, jets: Jets) -> float:
        return steps.gradient_spread(self._box, jets.gradients[-1])


def _width(jets: Jets) -> float:
    cost: Interval = jets.values.item(-1)
    return cost.imag - cost.real
