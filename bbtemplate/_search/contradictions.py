"""Signs that the rules contradict each other. A search warns of them, and a check reports them."""

from fractions import Fraction

from bbtemplate._errors import brief
from bbtemplate._numbers import is_infinite

_RELATIVE, _ABSOLUTE = Fraction(1, 10**6), Fraction(1, 10**9)  # about the accuracy of an LP solver

NO_ROOTS = (
    "roots() gave no task, so there is nothing to search and the problem counts as infeasible. If "
    "the root is an empty tuple or list, write `yield ()`, not `return ()`. If the problem really "
    "is infeasible, give a root whose bound is infinitely bad."
)

ASSIGNED_INCUMBENT = (
    "a rule assigned to self.incumbent. The search does not learn of a solution that way, and the "
    "rules no longer see its incumbent, so the result may be wrong. Call self.offer(value, "
    "solution) instead, or choose another name for an attribute of your own."
)


def clearly_beats(cost: float, bound: float) -> bool:
    """Whether a cost is below a bound by more than rounding explains."""
    is_exact = not (isinstance(cost, float) or isinstance(bound, float))
    if cost >= bound or is_exact or is_infinite(cost) or is_infinite(bound):
        return cost < bound
    return Fraction(bound) - Fraction(cost) > _ABSOLUTE + _RELATIVE * abs(Fraction(cost))


def beaten_bound(task: object, value: float, bound: float, sense: str) -> str:
    return (
        f"candidate() gave the value {value} for the task {brief(task)}, which is better than its "
        f'bound, {bound}. So sense = "{sense}", bound() or candidate() is wrong, and the result '
        "may be false; check_problem can say more. If the solution lies outside the task, as one "
        "from a local search may, hand it in by self.offer(value, solution) instead."
    )
