"""Running any function as compiled code, through the public interface."""

import dataclasses
import math
import warnings

import numpy as np

import bbtemplate as bb


class Apply(bb.Problem):
    """Offers `function(*cases[chosen])` as its solution. The code is compiled for all cases."""

    sense = "min"

    def __init__(self, function, cases, chosen=0):
        self.function, self.cases, self.chosen = function, list(cases), chosen

    def roots(self):
        yield 0

    def bound(self, task):
        self.offer(0, self.function(*self.cases[self.chosen]))
        return math.inf

    def branch(self, task):
        return ()

    def candidate(self, task):
        return None


def compiled(function, cases, chosen=0):
    """With `record_path`, only the rules are compiled, which is quicker."""
    return bb.solve(Apply(function, cases, chosen), compile=True, record_path=True).solution


def plain(value):
    """A value in a form whose repr tells integers from floats, and tuples from lists."""
    if isinstance(value, np.ndarray):
        return {str(value.dtype): value.tolist()}
    if dataclasses.is_dataclass(value):
        return plain(dataclasses.astuple(value))
    if isinstance(value, tuple | list):
        return (list if isinstance(value, list) else tuple)(map(plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, bool) else value


def outcome(run):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            return repr(plain(run()))
    except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError) as error:
        if "cannot be compiled" in str(error):
            raise
        return type(error)


def assert_same(function, cases, may_fail=lambda *case: False):
    """Each case gives Python's answer or Python's error. Where allowed, it may overflow instead."""
    for chosen, case in enumerate(cases):
        got = outcome(lambda chosen=chosen: compiled(function, cases, chosen))
        if not (got in (OverflowError, ZeroDivisionError) and may_fail(*case)):
            assert got == outcome(lambda case=case: function(*case)), case
