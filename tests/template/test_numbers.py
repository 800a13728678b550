"""Gaps are rounded to the safe side, and no further."""

import math
import random
import sys
from fractions import Fraction

from bbtemplate._options import Settings
from bbtemplate._search.incumbents import Found, Incumbents
from bbtemplate._values.numbers import difference_above, float_above

EXTREMES = [0.0, 5e-324, 0.1, 1.0, 2.0**53, 2.0**970, sys.float_info.max, 3, 2**53 + 1]


def pairs():
    draw = random.Random(0)
    sizes = EXTREMES + [draw.random() * 10.0 ** draw.randint(-20, 20) for _ in range(40)]
    return [(sign * a, b) for a in sizes for b in sizes for sign in (1, -1)]


def test_a_difference_is_the_exact_one_rounded_up():
    for a, b in pairs():
        assert difference_above(a, b) == float_above(Fraction(a) - Fraction(b))
        assert difference_above(b, a) == float_above(Fraction(b) - Fraction(a))


def test_the_cutoff_is_the_lowest_float_or_integer_within_the_gap():
    for cost, gap in pairs():
        incumbents = Incumbents(Settings(abs_gap=gap), 1)
        incumbents.offer(Found(cost, None))
        lowest = Fraction(cost) - Fraction(gap)
        assert incumbents.cutoff == min(cost, float_above(lowest), math.ceil(lowest))
