"""What cannot be compiled, or goes wrong in compiled code, gets an error with the user's line."""

import math
import random

import numpy as np
import pytest

import bbtemplate as bb
from tests.compiled.helpers import compiled
from tests.template.trees import Batch, Tree

SHARED = [1, 2]


def with_try(x):
    try:
        return 1 // x
    except ZeroDivisionError:
        return 0


def recursive_generator(x):
    if x:
        yield from recursive_generator(x - 1)


def over_a_recursive_generator(x):
    return list(recursive_generator(x))


def with_a_returned_value(x):
    def outer():
        yield (yield from range(x))

    return list(outer())


def at_random(x):
    return random.randrange(x)


def of_two_kinds(x):
    return x if x else (x, x)


def nested_without_end(x):
    path = None
    for step in range(x):
        path = step, path
    return path


def with_an_unknown_order(x):
    return np.argsort(np.zeros(x + 1))


def in_single_precision(x):
    return np.zeros(x, np.float32)


def assigns(x):
    assigns.calls = x


def changes_a_global(x):
    SHARED[0] += x


def changes_its_argument(xs):
    xs[1:].fill(0)


@pytest.mark.parametrize(
    ("function", "argument", "remedy", "line"),
    [
        (with_try, 1, "Test for the case", "return 1 // x"),
        (over_a_recursive_generator, 1, "Append to a list", "recursive_generator(x - 1)"),
        (with_a_returned_value, 1, "Yield it", "yield from"),
        (at_random, 1, "randrange() cannot be compiled. Draw", "random.randrange(x)"),
        (of_two_kinds, 1, "one kind", "return x if x"),
        (nested_without_end, 1, "(*path, step)", ""),
        (with_an_unknown_order, 1, 'kind="stable"', "np.argsort"),
        (in_single_precision, 1, "Use float64", "np.float32"),
        (assigns, 1, "self.spend", "assigns.calls = x"),
        (changes_a_global, 1, "Change a copy", "SHARED[0] += x"),
        (changes_its_argument, np.ones(2), "Change a copy", "fill(0)"),
    ],
)
def test_the_error_is_short_and_has_the_line_and_a_remedy(function, argument, remedy, line):
    with pytest.raises(bb.RuleError) as caught:
        compiled(function, [(argument,)])
    text = str(caught.value)
    assert remedy in text
    assert line in text.splitlines()[-1]
    assert "test_errors.py" in text
    assert len(text) < 500
    assert SHARED == [1, 2]


class Chain(bb.Problem):
    """Task `k` of a chain has the value `values[k]`, times `factor`."""

    sense = "max"

    def __init__(self, values, factor=1, length=None):
        self.values, self.factor, self.length = values, factor, length or len(values)

    def roots(self):
        yield 0

    def bound(self, task):
        return max(self.values[task:], default=math.inf) * self.factor

    def branch(self, task):
        return [task + 1] if task + 1 < self.length else []

    def candidate(self, task):
        return self.values[task] * self.factor, task


def test_integers_that_no_float_holds_give_the_exact_optimum():
    values = [2**62 + k for k in (3, 1, 6, 5, 2)]
    result = bb.solve(Chain(values), compile=True, keep=2)
    assert (result.status, result.bound) == ("optimal", 2**62 + 6)
    assert result.solutions == ((2**62 + 6, 2), (2**62 + 5, 3))
    assert bb.solve(Chain(values), compile=True, node_limit=2).bound >= 2**62 + 6


def test_an_overflow_names_the_task_and_loses_no_work(tmp_path):
    problem, path = Chain([-(2**40), 1, 2], factor=2**30), tmp_path / "run.ckpt"
    with pytest.raises(OverflowError, match=r"candidate\(\) of the task 0"):
        bb.solve(problem, compile=True, checkpoint=path)
    assert bb.solve(problem, checkpoint=path).value == 2**31


def test_an_error_that_python_has_too_is_pythons_own():
    with pytest.raises(IndexError, match=r"^list index out of range$"):
        bb.solve(Chain([1, 2], length=3), compile=True, keep=5)


def test_nan_is_no_bound():
    with pytest.raises(bb.RuleError, match="NaN"):
        bb.solve(Chain([1.0], factor=math.nan), compile=True)


def test_python_has_to_agree():
    class Shifty(Chain):
        def __getattr__(self, name):
            if name != "factor":
                raise AttributeError(name)
            return next(self.factors)

    problem = Shifty([1, 2, 3])
    del problem.factor
    problem.factors = iter(range(1, 1000))
    with pytest.raises(bb.RuleError, match="when it is compiled"):
        bb.solve(problem, compile=True)


def test_tasks_must_be_plain_and_the_problem_not_batched():
    class OfBytes(Chain):
        def roots(self):
            yield 0, b""

    with pytest.raises(bb.RuleError, match="a task is or holds a bytes"):
        bb.solve(OfBytes([1]), compile=True)
    with pytest.raises(bb.OptionError, match="BatchProblem"):
        bb.solve(Batch(Tree(0)), compile=True)


def with_many_obstacles(x):
    noise = random.random()
    for step in range(int(noise)):
        if step > noise:
            print(step)
    return with_try(noise) + at_random(x), np.float32(x)


def test_one_error_lists_all_obstacles():
    with pytest.raises(bb.RuleError, match="for 5 reasons") as caught:
        compiled(with_many_obstacles, [(1,)])
    for line in "random.random()", "print(step)", "1 // x", "randrange(x)", "np.float32(x)":
        assert str(caught.value).count(line) == 1


def test_data_of_unlike_kinds_are_named():
    lines = [[1, 2], (2, 3)]
    with pytest.raises(bb.RuleError, match="the items of `lines` are of different kinds"):
        compiled(lambda k: lines[k][0], [(1,)])


def test_types_given_to_numba_are_not_ignored():
    numba = pytest.importorskip("numba")
    rounded = numba.njit("int64(int64)")(lambda x: x / 2)
    assert compiled(numba.njit(lambda x: x / 2), [(1,)]) == 0.5
    with pytest.raises(bb.RuleError, match="types given to numba"):
        compiled(rounded, [(1,)])
