"""SciPy's habits, and the keywords of `minimize`. Most use "estimate", which compiles nothing."""

import inspect
import pydoc

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._domain import as_feasible_set

SQUARE = [(-4, 4)] * 2
QUICK = {"lipschitz": "estimate", "maxfun": 100}


def wavy(x):
    return np.sin(3 * x[0]) + x @ x / 4


@pytest.mark.parametrize(
    ("func", "args"),
    [
        (lambda x, a, b: (x[0] - a) ** 2 + b, [1, 5]),
        (lambda x, a, b: (x[0] - a) ** 2 + b, np.array([1, 5])),
        (lambda x, data: (x[0] - data[0]) ** 2 + data[1], [1, 5]),
        (lambda x, data, unused=0: (x[0] - data[0]) ** 2 + data[1], [1, 5]),
        (lambda x, *data: (x[0] - data[0][0]) ** 2 + data[0][1], [1, 5]),
        (lambda x, b: (x[0] - 1) ** 2 + b, 5),
        (lambda x: (x[0] - 1) ** 2 + 5, []),
        (lambda x: (x[0] - 1) ** 2 + 5, None),
    ],
)
def test_a_list_of_args_is_one_argument_unless_only_its_items_fit(func, args):
    result = ls.minimize(func, [(0, 3)], args, **QUICK)
    assert (result.x[0], result.fun) == pytest.approx((1, 5))


def test_scalar_bounds_take_their_length_from_x0():
    result = ls.minimize(lambda x: x @ x, Bounds(1, 2), x0=[1.5] * 3, **QUICK)
    assert result.x.tolist() == [1, 1, 1]


def test_it_serves_as_a_method_of_scipy():
    points = []
    result = optimize.minimize(
        wavy, [9, 9], method=ls.minimize, bounds=SQUARE, tol=1e-9, callback=points.append
    )
    assert (result.success, result.gap <= 1e-9) == (True, True)
    assert result.fun == pytest.approx(-0.93507, abs=1e-5) == wavy(points[-1])


@pytest.mark.parametrize(
    "keywords",
    [
        {"callback": lambda xk: len(xk)},
        {"callback": lambda xk: xk},
        {"callback": lambda intermediate_result: intermediate_result.x},
        {"callback": lambda *, intermediate_result: "text"},
        {"callback": lambda xk, state: state.fun - wavy(xk) + 1},
        {"options": {"maxiter": 1e4, "disp": 0}},
        {"options": {"maxiter": None, "maxfev": np.inf, "disp": None}},
        {"bounds": [(-4, 4)]},
        {"bounds": np.array([[-4, 4]])},
        {"bounds": ((-4, 4) for _ in range(2))},
    ],
)
def test_as_a_method_of_scipy_it_takes_what_their_methods_do(keywords):
    keywords = {"bounds": SQUARE} | keywords
    result = optimize.minimize(wavy, [1, 1], method=ls.minimize, **keywords)
    assert (result.success, result.fun) == (True, pytest.approx(-0.93507, abs=1e-5))


def test_as_a_method_of_scipy_it_heeds_limits_and_warns_of_unknown_options():
    def run(**keywords):
        return optimize.minimize(wavy, [1, 1], method=ls.minimize, bounds=SQUARE, **keywords)

    with pytest.warns(optimize.OptimizeWarning, match="options: ftol, gtol$") as caught:
        result = run(options=QUICK | {"maxiter": 10, "gtol": 1e-9, "ftol": 1e-9})
    assert (result.status, result.nit <= 10, caught[0].filename) == ("node_limit", True, __file__)
    for callback in lambda xk: next(iter(())), lambda xk, state: state.fun < 99:
        assert run(callback=callback, options=QUICK).status == "callback"


def test_as_a_method_of_scipy_it_takes_args_a_gradient_and_our_options():
    states = []
    result = optimize.minimize(
        lambda x, a: ((x - a) @ (x - a), 2 * (x - a)),
        [0, 0],
        args=(1,),
        jac=True,
        method=ls.minimize,
        bounds=Bounds(-3, 3),
        constraints=LinearConstraint([1, 1], lb=3),
        callback=lambda intermediate_result: states.append(intermediate_result),
        options={"lipschitz": "estimate", "maxfev": 50, "disp": False},
    )
    assert (result.nfev, result.fun, states[-1].fun) == pytest.approx((50, 0.5, 0.5))


@pytest.mark.parametrize(
    "callback",
    [
        wavy,
        lambda xk: xk[:1],
        lambda xk: np.linalg.norm(xk),
        lambda xk: 2 * xk,
        lambda xk: xk.tolist(),
        lambda xk, convergence: None,
    ],
)
def test_a_callback_that_expects_a_point_is_told_the_difference(callback):
    with pytest.raises((TypeError, AttributeError), match=r"intermediate_result\.x"):
        ls.minimize(wavy, SQUARE, callback=callback, **QUICK)


def test_a_callbacks_own_error_is_left_alone():
    def callback(intermediate_result):
        raise ValueError(f"mine, at {intermediate_result['nfev'] > 0}")

    with pytest.raises(ValueError, match=r"^mine, at True$"):
        ls.minimize(wavy, SQUARE, callback=callback, **QUICK)


@pytest.mark.parametrize(
    ("options", "kind", "advice"),
    [
        ({"tol": 1e-3}, TypeError, "atol="),
        ({"maxiter": 10}, TypeError, "maxfun="),
        ({"seed": 1}, TypeError, "same in every run"),
        ({"compile": True}, bb.OptionError, "your own Problem"),
        ({"record_path": True}, bb.OptionError, "your own Problem"),
        ({"ctol": -1}, bb.OptionError, "ctol"),
        ({"time_limit": "1"}, bb.OptionError, "time_limit"),
        ({"lipschitz": "auto"}, ls.LipschitzError, '"estimate"'),
        ({"evaluations": ([[0, 0]], [0])}, bb.OptionError, "x0"),
        ({"integrality": [1, 0, 1]}, ls.DomainError, "each of the 2"),
        ({"integrality": [2, 0]}, ls.DomainError, "True or False"),
        ({"integrality": [0, 1], "lipschitz": 9}, ls.DomainError, r"x\[1\] is an integer"),
        ({"constraints": wavy}, ls.DomainError, "NonlinearConstraint or a dict"),
        ({"constraints": [{"fun": wavy}]}, ls.DomainError, r'constraints\[0\] needs the "type"'),
        ({"constraints": {"type": "eq"}}, ls.DomainError, '"fun"'),
        ({"constraints": {"type": "eq", "fun": wavy, "arg": 1}}, ls.DomainError, "'arg'"),
        ({"constraints": NonlinearConstraint(wavy, None, 1)}, ls.DomainError, "np.inf"),
        ({"constraints": NonlinearConstraint(wavy, [0, 0], [1] * 3)}, ls.DomainError, "3 in ub"),
    ],
)
def test_a_bad_keyword_is_refused_with_advice(options, kind, advice):
    with pytest.raises(kind, match=advice):
        ls.minimize(wavy, SQUARE, **options)


def test_the_violation_is_the_worst_miss_of_any_kind_of_constraint():
    feasible = as_feasible_set(
        [(0, None), (None, 10)],
        [
            LinearConstraint([1, 1], ub=20),
            NonlinearConstraint(lambda x: [x[0] * x[1], np.log(x[1])], -np.inf, [90, np.inf]),
            {"type": "ineq", "fun": lambda x, least: x[1] - least, "args": [2]},
        ],
    )
    points = [[1, 5], [-3, 5], [0, 14], [23, 2], [10, 10], [1, 0.5], [1, 0], [1, -1]]
    violations = [feasible.violation(np.array(x, float)) for x in points]
    assert violations == [0, 3, 4, 5, 10, 1.5, 2, np.inf]


def test_linear_constraints_close_open_bounds_for_a_black_box():
    triangle = LinearConstraint([[1, 1], [1, -1]], ub=[3, 1])
    options = {"bounds": [(0, None), (None, None)], "constraints": triangle}
    result = ls.maximize(lambda x: x[0], **options, **QUICK)
    assert result.x == pytest.approx([2, 1])
    with pytest.raises(ls.DomainError, match=r"x\[0\] needs a finite lower bound"):
        ls.maximize(lambda x: x[0], [(None, None)] * 2, constraints=triangle, **QUICK)


@pytest.mark.parametrize("optimizer", [ls.minimize, ls.maximize])
def test_help_describes_every_argument_and_every_field(optimizer):
    arguments, _, fields = pydoc.getdoc(optimizer).partition("Args:")[2].partition("Returns:")
    assert inspect.signature(optimizer) == inspect.signature(ls.minimize)
    assert [
        name for name in inspect.signature(optimizer).parameters if f"{name}:" not in arguments
    ] == []
    assert [name for name in optimizer(wavy, SQUARE, **QUICK) if name not in fields] == []


@pytest.mark.parametrize("method", [QUICK, {"lipschitz": 6, "atol": 1e-4}])
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda x, total: x[0] + x[1] - total, "args": (3,)},
        NonlinearConstraint(lambda x: [(x[0] + 1) / 2 + x[1] / 2, -x[0]], -np.inf, [2, 0]),
    ],
)
def test_a_black_box_takes_functions_that_are_linear(constraints, method):
    result = ls.maximize(np.prod, [(0, None), (0, 3)], constraints=constraints, **method)
    assert result.fun == pytest.approx(2.25, abs=1e-4)
    assert result.maxcv < 1e-12


@pytest.mark.parametrize("func", [np.prod, lambda x: abs(x[0]), lambda x: hash(x[0])])
def test_a_constant_refuses_other_constraints_with_a_way_out(func):
    with pytest.raises(ls.DomainError, match='use lipschitz="estimate"'):
        ls.minimize(wavy, SQUARE, constraints={"type": "ineq", "fun": func}, lipschitz=9)


def test_as_a_method_of_scipy_it_takes_dicts_and_no_bounds():
    circle = {"type": "ineq", "fun": lambda x: 2 - x @ x}
    result = optimize.minimize(np.sum, [5, 5], method=ls.minimize, constraints=[circle])
    assert (result.success, result.fun) == (True, pytest.approx(-2, abs=1e-5))
