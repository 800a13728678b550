"""Numbers as the search compares them: exactly, and with smaller being better.

Inside the template every problem is a minimisation. A *cost* is a value times the problem's
*sign*, which is 1 for `"min"` and -1 for `"max"`; it is flipped back on the way out.
"""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import cast

import numpy as np

_INTEGERS = int, np.integer


def as_number(value: object) -> float | None:
    """`value` as a Python number that compares exactly, or None if it is NaN or no number.

    Integers and fractions keep their type, since a float would round them.
    """
    if isinstance(value, float):  # NumPy's float64 is one
        return float(value) if value == value else None
    if isinstance(value, _INTEGERS):
        return int(value)
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Decimal):
        value = Fraction(value) if value.is_finite() else float(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Fraction):
        return cast(float, value)
    if isinstance(value, numbers.Real) and value == value:
        return float(value)
    return None


def is_infinite(cost: float) -> bool:
    """Like `math.isinf`, but safe for integers too large for a float."""
    return cost in (math.inf, -math.inf)


def clearly_beats(cost: float, other: float, relative: float, absolute: float) -> bool:
    """Whether `cost` is lower than `other` by more than rounding explains. Only floats round."""
    has_float = isinstance(cost, float) or isinstance(other, float)
    if cost >= other or not has_float or is_infinite(cost) or is_infinite(other):
        return cost < other
    allowed = max(Fraction(absolute), Fraction(relative) * Fraction(max(abs(cost), abs(other))))
    return Fraction(other) - Fraction(cost) > allowed


def flip(sign: int, cost: float) -> float:
    """The value that `cost` stands for, without turning 0.0 into -0.0."""
    return sign * cost + 0


def float_above(number: float | Fraction) -> float:
    """The smallest float that is not below `number`."""
    try:
        rounded = float(number)
    except OverflowError:
        rounded = math.inf if number > 0 else -math.inf
    return rounded if rounded >= number else math.nextafter(rounded, math.inf)


def difference_above(high: float, low: float) -> float:
    """The smallest float that is not below `high - low`, for finite numbers."""
    if type(high) is type(low) is float and math.isfinite(rounded := high - low):
        error = math.fsum((high, -low, -rounded))  # exact, and far quicker than fractions
        return math.nextafter(rounded, math.inf) if error > 0 else rounded
    return float_above(Fraction(high) - Fraction(low))


def distance(low: float, high: float) -> float:
    """`high - low`, where equal infinities are no distance apart."""
    if low == high:
        return 0.0
    if is_infinite(low) or is_infinite(high):
        return math.inf
    return difference_above(high, low)
