"""NumPy in compiled rules gives what NumPy gives."""

import numpy as np
import pytest

from tests.compiled.helpers import assert_same

_random = np.random.default_rng(2)
CASES = [
    (_random.integers(-9, 9, (n, n)), _random.normal(size=n) * 10.0 ** _random.integers(-3, 9, n))
    for n in (1, 3, 11)
]


def views(m, v):
    copy = m.copy()
    row = copy[-1]
    row[::2] += 5
    copy[:, 0] = copy[::-1, 0]
    copy[0, -1] = 2.7
    return copy, m.T[0], m[1:, :-1], v[:, None].shape, m[0][0], m.size, v[1]


def elements(m, v):
    mixed = np.where(m[0] > 0, v, 1) * 2 - np.maximum(m[-1], 1)
    return mixed, m + v[:, None], ~(m > 0) & (m != -2), -np.abs(m) // 2, np.sqrt(v * v)


def reductions(m, v):
    lines = m.min(axis=0), m.sum(axis=1), np.cumsum(m[0]), m @ m[0]
    return lines, v.sum(), v.max(), v.argmin(), (m > 0).sum(), (m > 7).any(), v.mean()


def selections(m, v):
    mask, order = v > 0, np.argsort(m[0], kind="stable")
    marks = np.zeros(len(v), dtype=bool)
    marks[order[:2]] = True
    return v[mask], m[order], m[np.ix_(marks, order)], m[0, marks], np.flatnonzero(mask)


def construction(m, v):
    made = np.array([[x, x + 1] for x in m[0]]), np.full(2, 1.5), np.arange(1, 8, 3)
    return (
        made,
        np.append(m[0], 0.5),
        np.sort(v),
        np.bincount(abs(m[0])),
        m[0].tolist(),
        tuple(v.astype(np.int64)),
    )


def mismatch(m, v):
    return v[:2] + v


@pytest.mark.parametrize(
    "function", [views, elements, reductions, selections, construction, mismatch]
)
def test_a_function_of_arrays(function):
    assert_same(function, CASES)


def test_a_long_sum_is_rounded_as_numpy_rounds_it():
    assert_same(lambda v: v.sum(), [(_random.normal(size=n),) for n in (0, 8, 129, 1000)])
