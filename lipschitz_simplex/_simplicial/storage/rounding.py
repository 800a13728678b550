"""What it takes to keep a bound true in floating point."""

import sys

from lipschitz_simplex._jit import subkernel
from lipschitz_simplex._simplicial.storage.lanes import Lanes, where

EPSILON = sys.float_info.epsilon  # twice the largest relative error of one operation
TINY = sys.float_info.min  # more than is ever lost to underflow


@subkernel
def add_up(base: Lanes, excess: Lanes) -> Lanes:
    """A float that is not below the exact sum."""
    total = base + excess
    return where(excess == 0.0, base, total + abs(total) * EPSILON)


@subkernel
def excess_change(value: Lanes, other: Lanes, allowed: Lanes) -> Lanes:
    """By how much two values differ more than allowed, ignoring their last few bits."""
    return abs(value - other) - allowed - 8 * EPSILON * (abs(value) + abs(other))
