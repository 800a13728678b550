"""Arithmetic gives Python's answer or an error, and never a wrapped or rounded integer."""

import itertools
import math
import operator

import numpy as np
import pytest

from tests.compiled.helpers import assert_same, compiled

LOWEST, HIGHEST = -(2**63), 2**63 - 1
INTEGERS = [0, 1, -1, 3, -7, 63, 64, 2**32, 2**53 + 1, HIGHEST, LOWEST]
FLOATS = [0.0, -2.5, 0.1, 2.0**53, 1e308, math.inf, math.nan]
NAMES = "add sub mul floordiv mod truediv lshift rshift and_ xor pow lt eq"
(ADD, SUB, MUL, FLOORDIV, MOD, TRUEDIV, LSHIFT, RSHIFT, AND, XOR, POW, LT, EQ) = range(13)


def operate(op, a, b):
    if op <= MOD:
        return (
            a + b if op == ADD else a - b if op == SUB else a * b if op == MUL else _div(op, a, b)
        )
    if op <= RSHIFT:
        return a / b if op == TRUEDIV else a << b if op == LSHIFT else a >> b
    return a & b if op == AND else a ^ b if op == XOR else a**b if op == POW else _cmp(op, a, b)


def _div(op, a, b):
    return a // b if op == FLOORDIV else a % b


def _cmp(op, a, b):
    return a < b if op == LT else a == b


def is_beyond_a_word(op, a, b):
    """Whether an error may stand for the answer: for nothing else is one accepted."""
    if op in (LSHIFT, POW) and type(a) is type(b) is int and b > 64:
        return a not in (0, 1, -1) or (op == LSHIFT and a != 0)
    if op in (TRUEDIV, LT, EQ) and any(type(x) is int and abs(x) > 2**53 for x in (a, b)):
        return op == TRUEDIV or float(a) == float(b)
    try:
        result = getattr(operator, NAMES.split()[op])(a, b)
    except (ArithmeticError, TypeError, ValueError):
        return False
    return (type(result) is int and not LOWEST <= result <= HIGHEST) or (op, a, b) == (
        MOD,
        LOWEST,
        -1,
    )


def test_every_operator_on_integers_and_floats_in_one_variable():
    pairs = list(itertools.product(INTEGERS + FLOATS, repeat=2))
    cases = [(op, a, b) for op in range(13) for a, b in pairs[op % 5 :: 5]]
    cases = [c for c in cases if not (c[0] == POW and c[1] < 0 and type(c[2]) is float)]  # complex
    for op in range(13):
        some = [case for case in cases if case[0] == op] + [(op, 1.5, 2), (op, 2, 1.5)]
        assert_same(operate, some, is_beyond_a_word)


@pytest.mark.parametrize(
    ("op", "a", "b"),
    [
        (ADD, HIGHEST, 1),
        (SUB, LOWEST, 1),
        (MUL, 2**32, 2**31),
        (FLOORDIV, LOWEST, -1),
        (LSHIFT, 1, 63),
        (LSHIFT, 1, 64),
        (LSHIFT, 3, 62),
        (LSHIFT, -1, 1000),
        (POW, 3, 40),
        (POW, 2, 10**15),
    ],
)
def test_an_overflow_raises_and_names_its_line(op, a, b):
    with pytest.raises(OverflowError, match=r"(?s)does not fit.*test_numbers.py.*if op =="):
        compiled(operate, [(op, a, b), (op, 1.5, 1.5)])


def test_unary_operators_and_conversions():
    def function(op, x):
        if op < 3:
            return -x if op == 0 else abs(x) if op == 1 else (~x) + x.bit_length() * x.bit_count()
        return int(x) if op == 3 else round(x) if op == 4 else math.floor(x) + math.sqrt(x)

    numbers = [0, -5, 2**53 + 1, LOWEST, 2.5, -3.5, 1e30, math.nan]
    cases = [(op, x) for op in range(6) for x in numbers if op != 2 or type(x) is int]
    assert_same(function, cases, lambda op, x: x in (LOWEST, 1e30) or x != x)


def test_integers_are_as_wide_as_the_data():
    def function(a, b, n):
        lowest = a & -a
        bits = lowest.bit_length(), bin(a).count("1")
        return a & ~b, a - 1 | 1 << n, b >> n, 5 << n, bits, a < b, bool(a ^ b)

    wide = [0, 1, 2**64, 2**130 - 1, 0xABC << 100, -(2**90)]
    cases = [(a, b, n) for (a, b), n in zip(itertools.product(wide, wide), itertools.count(0, 5))]
    assert_same(function, cases)
    with pytest.raises(OverflowError, match="192 bits"):
        compiled(function, [(2**130, 1, 191)])


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int32, np.uint64])
def test_what_numpy_would_wrap_around_raises(dtype):
    def function(a, i):
        total = 0
        for x in a[:i]:
            total += x
        return total, a[i] - 1, ~a[i], a[i] >> 1, int(a[i]) // 2, a[:i].sum()

    top = np.iinfo(dtype).max
    data = np.array([3, 0, top - 3, 1, 1], dtype)
    is_unsigned = np.iinfo(dtype).min == 0
    cases = [(data, i) for i in (0, 3) + ((1, 2) if not is_unsigned else ())]
    assert_same(function, cases)
    for i in (4, 1) if is_unsigned else (4,):
        with pytest.raises(OverflowError, match=np.dtype(dtype).name):
            compiled(function, [(data, i)])
