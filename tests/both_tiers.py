"""A plugin that makes kernel calls in both tiers, and fails a test if a single bit differs.

`pytest -p tests.both_tiers` does so for the first calls of each kernel in every test.
"""

import collections
import contextlib
import time
import tracemalloc

import numpy as np
import pytest

from lipschitz_simplex._jit import Kernel, limits, plain
from lipschitz_simplex._jit.plain.arrays import as_seen
from lipschitz_simplex._simplicial.values.compiled import call_at_each


class TooSlow(BaseException):
    pass


def are_same(first, second):
    """NaNs count as alike, and zeros of different signs do not."""
    if isinstance(first, tuple):
        return all(are_same(*pair) for pair in zip(first, second, strict=True))
    first, second = np.asarray(first), np.asarray(second)
    if first.dtype.names:
        return all(are_same(first[name], second[name]) for name in first.dtype.names)
    if first.dtype.kind == "c":
        return are_same((first.real, first.imag), (second.real, second.imag))
    if first.dtype.kind != "f":
        return np.array_equal(first, second)
    are_equal = (first == second) & (np.signbit(first) == np.signbit(second))
    return bool(np.all(are_equal | (np.isnan(first) & np.isnan(second))))


def is_comparable(kernel, arguments):
    if type(kernel) is not Kernel:  # an objective, which takes more than its machine code does
        return np.ndim(arguments[0]) == 1 and getattr(arguments[0], "dtype", None) == np.float64
    return kernel is not call_at_each and not tracemalloc.is_tracing()  # the copies would count


@contextlib.contextmanager
def compared(seconds):
    """Spend so long on each kernel's source. Gives how many calls of each were compared."""
    call, spent, counts = Kernel.__call__, collections.Counter(), collections.Counter()

    def call_both(kernel, *arguments):
        if not is_comparable(kernel, arguments):
            return call(kernel, *arguments)
        if spent[kernel] > seconds or kernel.machine_code(*kernel._converted(arguments)) is None:
            return call(kernel, *arguments)
        start, arrays = time.perf_counter(), []
        as_seen(arguments, arrays)
        before = [(array, array.copy()) for array in arrays if array.flags.writeable]
        try:
            with limits.until(start + seconds, TooSlow):
                expected = plain.run(kernel, kernel._converted(arguments), lambda _: False)
        except TooSlow:
            spent[kernel] += seconds + 1
            return call(kernel, *arguments)
        written = tuple(array.copy() for array in arrays)
        for array, content in before:
            array[...] = content
        result = call(kernel, *arguments)
        assert are_same(expected, result), (kernel, expected, result)
        differing = [
            i for i, pair in enumerate(zip(written, arrays, strict=True)) if not are_same(*pair)
        ]
        assert not differing, (kernel, differing)
        spent[kernel] += time.perf_counter() - start
        counts[kernel.__name__] += 1
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "__call__", call_both)
        yield counts


@pytest.fixture(autouse=True)
def both_tiers():
    with compared(0.03):
        yield
