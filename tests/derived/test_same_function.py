"""The traced function is the user's function: the answer is right, or the tracing is refused."""

import contextlib
import math
import numbers
import random
import sys
import time
import warnings

import numba
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.attempt import Function
from lipschitz_simplex._tracing.record import record, trace

UNIT = Domain(np.zeros(1), np.ones(1))


def traced_value(function, x):
    """At one point, with no check point to catch a wrong graph."""
    point, graph = np.array([x], float), Graph(1)
    _, (node,) = record(Function(function, (), False, "it"), UNIT, graph)
    return Expression.of(graph, node, "min").enclose(point, point)[0][-1].real


def swallowing(step):
    def function(x):
        try:
            return step(x) if x[0] > 0.999 else 1e10
        except Exception:
            return 1e10

    return function


def suppressing(x):
    with contextlib.suppress(TypeError):
        return np.linalg.eigvalsh(np.eye(2) * x[0])[0]
    return 1e10


def returns_in_finally(x):
    try:
        value = np.linalg.svd(np.eye(2) * x[0])[1][0]
    finally:
        return locals().get("value", 1e10)  # noqa: B012


@pytest.mark.parametrize(
    "function",
    [
        swallowing(lambda x: np.linalg.eigvalsh(np.eye(2) * x[0])[0]),
        swallowing(lambda x: scipy.linalg.expm(np.eye(2) * x[0])[0, 0]),
        swallowing(lambda x: scipy.optimize.brentq(lambda y: y - x[0], -1, 2)),
        swallowing(lambda x: float(f"{x[0]:.3f}")),
        swallowing(lambda x: len(x[0].hex())),
        suppressing,
        returns_in_finally,
    ],
)
def test_an_error_on_a_symbol_is_not_lost_when_the_function_catches_it(function):
    with pytest.raises(ls.TraceError, match=f'{__file__}", line'):
        traced_value(function, 1)


def test_errors_that_numbers_cause_too_are_harmless():
    def function(x):
        try:
            size = len(x[0])
        except TypeError:
            size = {}.get("size", 2)
        try:
            import a_module_that_is_missing  # noqa: F401
        except ImportError:
            return size * x[0]

    assert traced_value(function, 0.25) == pytest.approx(0.5)


def on_error(kind, step, **state):
    def function(x):
        try:
            with np.errstate(**state):
                return step(x[0])
        except kind:
            return -7.0

    return function


def warning_as_error(x):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return np.sqrt(x[0] - 0.001)
        except RuntimeWarning:
            return -7.0


@pytest.mark.parametrize(
    ("function", "failing"),
    [
        (on_error(FloatingPointError, lambda v: 1 / np.exp(710 * v), over="raise"), 1),
        (on_error(FloatingPointError, lambda v: np.exp(-709 * v), all="raise"), 1),
        (on_error(FloatingPointError, lambda v: np.log([v - 1e-3, 2]).sum(), invalid="raise"), 0),
        (on_error(FloatingPointError, lambda v: 1 / v, divide="raise"), 0),
        (on_error(ValueError, lambda v: math.log(v)), 0),
        (on_error(ValueError, lambda v: math.acos(1.001 * v)), 1),
        (on_error(OverflowError, lambda v: 1 / math.exp(710 * v)), 1),
        (on_error(ZeroDivisionError, lambda v: 1 / float(v)), 0),
        (on_error(np.linalg.LinAlgError, lambda v: np.linalg.cholesky([[v - 1e-3]])[0, 0]), 0),
        (warning_as_error, 0),
    ],
)
def test_an_except_for_an_error_of_floating_point_is_a_path(function, failing):
    assert traced_value(function, failing) == pytest.approx(-7)
    assert traced_value(function, 0.5) == pytest.approx(function(np.array([0.5])))


def test_the_penalty_after_an_overflow_is_found():
    function = on_error(FloatingPointError, lambda v: (v - 100) ** 2 + 1 / np.exp(v), over="raise")
    found = ls.minimize(function, [(0, 720)])
    assert found.success
    assert found.bound <= found.fun == -7


class Tester:
    def is_scalar(self, v):
        return type(v) is np.float64


@pytest.mark.parametrize(
    "holds",
    [
        lambda x: np.isscalar(x[0]) and not np.isscalar(x),
        lambda x: isinstance(x[0], float) and isinstance(x[0], np.floating | numbers.Real),
        lambda x: type(x[0]) is np.float64 and type(x) is np.ndarray,
        lambda x: type(float(x[0])) is float and type(x[0]) is not float and type(math.pi) is float,
        lambda x: not isinstance(1.0, np.float64) and isinstance(int(x[0]), int),
        lambda x: isinstance(x[0] > 0, np.bool_) and isinstance(float(x[0]) > 0, bool),
        lambda x: x.dtype == float and x[0].dtype.kind == "f" and np.issubdtype(x.dtype, float),
        lambda x: hasattr(x[0], "dtype") and not hasattr(x[0], "__len__") and x[0].ndim == 0,
        lambda x: np.isrealobj(x) and type(x[0]).__name__ == "float64",
        lambda x, tester=Tester(): tester.is_scalar(x[0]),  # noqa: B008
    ],
)
def test_a_question_about_types_gets_the_answer_that_numbers_give(holds):
    assert holds(np.ones(1))
    assert traced_value(lambda x: -1.0 if x[0] > 0.999 and holds(x) else x[0], 1) == -1


def test_a_ufunc_is_known_by_identity_and_not_by_name():
    @numba.vectorize
    def log(v):
        return np.log(v) if v > 0.002 else -50.0

    assert traced_value(lambda x: log(x[0]), 0.001) == -50
    hidden = [log]  # where no stand-in takes its place
    with pytest.raises(ls.TraceError, match="log, which is not that of NumPy"):
        traced_value(lambda x, find=iter(hidden * 99).__next__: find()(x[0]), 0.001)  # noqa: B008


def test_a_numba_function_keeps_the_globals_that_it_was_compiled_with():
    names = {"np": np, "CENTRE": 0.3, "DEPTH": np.ones(1)}
    exec("def well(x): return -DEPTH[0] * np.exp(-1e6 * (x[0] - CENTRE) ** 2)", names)
    well = numba.njit(names["well"])
    well(np.zeros(1))
    names["CENTRE"] = 5.0
    assert traced_value(well, 0.3) == pytest.approx(-1)
    names["DEPTH"][0] = 0.5
    with pytest.raises(ls.TraceError, match="compiled when the global data"):
        traced_value(well, 0.3)


def unseen(place):
    """A function that differs from its tracing, in a way that only a call can show."""
    return lambda x: x.sum() + ("traced" not in repr(x) and place(x))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] + 1e-6 * random.random(),
        unseen(lambda x: x.tolist() == [1, 0, 1]),
        unseen(lambda x: 0 < x[1] < 1e-3),
        unseen(lambda x: abs(x[2] - 0.4) < 0.02),
    ],
)
def test_corners_the_boundary_and_the_inside_are_compared(function):
    with pytest.raises(ls.TraceError, match="the operations traced from it give"):
        trace(Objective(function), Domain(np.zeros(3), np.ones(3)))


def test_a_function_that_logs_its_best_value_goes_on_doing_so():
    best = [math.inf]

    def function(x):
        best[0] = x[0] if x[0] < best[0] else best[0]
        return x[0]

    assert ls.minimize(function, [(0, 1)]).fun == 0
    assert type(best[0]) is np.float64
    assert best[0] == 0


def test_conditions_that_change_between_calls_are_refused():
    with pytest.raises(ls.TraceError, match="change from one call to the next"):
        traced_value(lambda x: 1.0 if x[0] < random.random() else 0.0, 0)


@pytest.mark.parametrize("maxfun", [6, 7, 20, 300, None])
def test_every_call_is_counted_and_one_is_left(maxfun):
    calls = []
    objective = Objective(lambda x: calls.append(1) or (1.0 if x[0] > 0.5 else x[0]))
    assert trace(objective, UNIT, maxfun=maxfun).calls == len(calls) < (maxfun or math.inf)


def test_too_few_calls_for_the_paths_are_an_error():
    with pytest.raises(bb.OptionError, match="each path"):
        trace(Objective(lambda x: 1.0 if x[0] > 0.5 else x[0]), UNIT, maxfun=5)


def test_a_slow_function_is_compared_less_often_but_counts_the_same():
    calls = []

    def function(x, pause):
        calls.append(time.sleep(pause))
        return x[0] if x[0] < 2 else 0

    slow = trace(Objective(function, (0.06,)), UNIT).calls
    assert len(calls) < 20 < slow == trace(Objective(function, (0,)), UNIT).calls


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_data_of_lower_precision_is_no_mismatch(kind):
    data = np.array([0.1, 0.3, 0.7], kind)
    found = ls.minimize(lambda x: np.sum((float(x[0]) - data) ** 2), [(0, 1)], atol=1e-2)
    assert found.x == pytest.approx([11 / 30], abs=1e-2)


@pytest.mark.parametrize("function", [lambda x: x[0] ** x[1], lambda x: x[0] ** (2 * x[1] - 3)])
def test_a_fixed_whole_exponent_takes_a_negative_base(function):
    found = ls.minimize(function, [(-1, 1), (3, 3)])
    assert found.success
    assert found.fun == pytest.approx(-1)


def test_a_debuggers_trace_function_is_put_back():
    def debugger(*event):
        return None

    previous = sys.gettrace()
    sys.settrace(debugger)
    try:
        trace(Objective(np.sum), UNIT)
        assert sys.gettrace() is debugger
    finally:
        sys.settrace(previous)
