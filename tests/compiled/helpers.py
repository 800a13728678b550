"""Running any function as compiled code, and holding it to Python."""

import copy
import enum
import math
import types
import warnings
from collections import deque

import numpy as np

import bbtemplate as bb
from bbtemplate._compile.program.compiler import Compiler
from bbtemplate._compile.runtime.rules import CompiledRules
from bbtemplate._values.digest import attributes


class Apply(bb.Problem):
    """Offers `function(*cases[chosen])` as its solution. The code is compiled for all cases."""

    sense = "min"

    def __init__(self, function, cases, chosen=0):
        self.function, self.cases, self.chosen = function, list(cases), chosen

    def roots(self):
        yield self.chosen

    def bound(self, task):
        self.offer(0, self.function(*self.cases[task]))
        return math.inf

    def branch(self, task):
        return ()

    def candidate(self, task):
        return None


def compiled(function, cases, chosen=0):
    """By the public interface. With `record_path`, only the rules are compiled."""
    return bb.solve(Apply(function, cases, chosen), compile=True, record_path=True).solution


class Runner:
    """Calls the compiled `bound` directly, which is quick enough for thousands of cases."""

    def __init__(self, problem):
        incumbents = types.SimpleNamespace(threshold=math.inf, cutoff=math.inf)
        ledger = types.SimpleNamespace(problem=problem, sign=1, incumbents=incumbents)
        compiler = Compiler(problem, ["bound"])
        program = compiler.compile(list(problem.roots()), with_loop=False)
        self.rules = CompiledRules(ledger, program, compiler.inputs.results, [], [])

    def offer_value(self, value, solution):
        self.offered = solution

    def __call__(self, task):
        """What was offered, or the fault."""
        end, _ = self.rules.try_rule("bound", task, self)
        return self.rules.program.faults[-end - 1] if end else self.offered


def plain(value):
    """A value in a form whose repr tells integers from floats, and tuples from lists."""
    if isinstance(value, np.ndarray):
        return {str(value.dtype): value.tolist()}
    if isinstance(value, set | frozenset):
        return type(value).__name__, sorted(map(plain, value), key=repr)
    if isinstance(value, dict):
        return type(value).__name__, [(plain(key), plain(item)) for key, item in value.items()]
    if isinstance(value, tuple):
        return tuple(map(plain, tuple.__iter__(value)))
    if isinstance(value, list | deque):
        return (list if isinstance(value, list) else deque)(map(plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float | str | range | slice | type | enum.Enum | None):
        return int(value) if isinstance(value, bool) else value
    return type(value).__name__, plain(dict(sorted(attributes(value).items())))


def in_python(function, case):
    """The result or the exception, and whether NumPy has warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return function(*copy.deepcopy(case)), bool(caught)
        except Exception as error:
            return error, False


def is_fault(outcome):
    return hasattr(outcome, "message") and hasattr(outcome, "place")


def assert_same(function, cases, may_fail=lambda *case: False):
    """Each case gives Python's answer, or fails as Python does. Where allowed, it may overflow."""
    run = Runner(Apply(function, cases))
    for chosen, case in enumerate(cases):
        got = run(chosen)
        if is_fault(got) and got.error in (OverflowError, ZeroDivisionError) and may_fail(*case):
            continue
        expected, _ = in_python(function, case)
        if isinstance(expected, Exception):
            assert is_fault(got), (case, expected)
        else:
            assert not is_fault(got), (case, got)
            assert repr(plain(got)) == repr(plain(expected)), case
