"""The formula parser: what it accepts, what that means, and where its errors point."""

import math
import pickle
import random

import numpy as np
import pytest

from lipschitz_simplex._cli.errors import FormulaError, InputError
from lipschitz_simplex._cli.formulas.domain import parse_constraints, parse_numbers, parse_variables
from lipschitz_simplex._cli.formulas.grammar import parse_formula

X, Y = 0.7, 1.9


def value_of(text):
    return parse_formula(text, ["x", "y"])(np.array([X, Y]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sin(3*x) + (y-1)^2", math.sin(3 * X) + (Y - 1) ** 2),
        ("x**2 - y ** 3", X**2 - Y**3),
        ("-x^2", -(X**2)),
        ("+x - -y", X + Y),
        ("2^-x", 2**-X),
        ("y^x^2", Y ** (X**2)),
        ("x/y/2", X / Y / 2),
        ("x - y - 1", X - Y - 1),
        ("ln(y) + LOG(y) + log10(y) + log2(y)", 2 * math.log(Y) + math.log10(Y) + math.log2(Y)),
        ("Sin(PI*x) + COS(π)", math.sin(math.pi * X) - 1),
        ("np.arctan(x) + math.e", math.atan(X) + math.e),
        ("\N{MINUS SIGN}x \N{EN DASH} 1e\N{MINUS SIGN}3", -X - 1e-3),
        ("x\N{MULTIPLICATION SIGN}y ÷ 2·x", X * Y / 2 * X),
        ("x² + y⁻¹ + √(y)", X**2 + 1 / Y + math.sqrt(Y)),
        ("x\N{NO-BREAK SPACE}+\t.5 +\n1. + 1_000", X + 1001.5),
        ("|x - |y - 3||", abs(X - abs(Y - 3))),
        ("max(x, y, 1) + min(x, 2) + pow(x, 3) + hypot(x, y)", Y + X + X**3 + math.hypot(X, Y)),
        ("3x^2 + 2(x+1)(y-1) + sin(x)cos(y)", 3 * X**2 + 2 * 1.7 * 0.9 + np.sin(X) * np.cos(Y)),
        ("(1/2)x", X / 2),
        ("2e-1x + 2exp(x)", 0.2 * X + 2 * math.exp(X)),
        ("floor(y) + ceil(x) + round(y) + sign(-x) + mod(-x, 2)", 1 + 1 + 2 - 1 + 1.3),
        ("atan2(-x, y) + cbrt(-8x)", math.atan2(-X, Y) - 2 * X ** (1 / 3)),
        ("erf(x) + 2erfc(y)", math.erf(X) + 2 * math.erfc(Y)),
        ("gamma(x) - lgamma(y) + gamma(5)", math.gamma(X) - math.lgamma(Y) + 24),
        ("7", 7),
    ],
)
def test_what_people_type_means_what_they_expect(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("", 1, "expected a number"),
        ("x +", 4, "expected a number"),
        ("x + z", 5, "--var z="),
        ("X + 1", 1, "Did you mean x"),
        ("1 + xy", 5, "x*y"),
        ("1 + sine(x)", 5, "Did you mean sin"),
        ("1/2x", 4, "ambiguous"),
        ("1/(x+1)(y+1)", 8, "ambiguous"),
        ("e^2x", 4, "ambiguous"),
        ("x y", 3, "operator is missing"),
        ("x(y+1)", 2, "operator is missing"),
        ("x 2", 3, "operator is missing"),
        ("sin x", 5, "needs brackets"),
        ("sin^2(x)", 4, "needs brackets"),
        ("2*(x + 1", 3, "never closed"),
        ("x + 1)", 6, "closes nothing"),
        ("1,5*x", 2, "Decimals"),
        ("log(x, 2)", 1, "takes 1 argument, not 2"),
        ("max(x)", 1, "2 or more"),
        ("y = x^2", 3, "not an equation"),
        ("x[0]", 2, "name each variable"),
        ("x % 2", 3, "not allowed"),
        ("x // 2", 4, "expected a number"),
        ("x.real", 2, "not allowed"),
        ("open(x)", 1, "unknown function"),
        ("x + 9^9^9", 6, "too large"),
        ("x + 1e999", 5, "too large"),
        ("x/(1-1)", 2, "divides by zero"),
        ("x + (-8)^(1/3)", 9, "not a real number"),
        ("(" * 3000 + "x" + ")" * 3000, 65, "nested"),
        ("-" * 3000 + "x", 65, "nested"),
        ("x^" * 3000 + "x", 129, "nested"),
        ("x+" * 50_000 + "x", 10_001, "10,000 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_error_points_at_its_column(text, column, words):
    with pytest.raises(FormulaError) as caught:
        value_of(text)
    heading, line, pointer = str(caught.value).split("\n")
    assert heading.startswith(f"column {column}: ")
    assert words in heading
    assert len(line) < 90
    assert line[pointer.index("^") :][:3] == text[column - 1 :][:3]


def random_python_expression(rng, depth):
    if depth == 0:
        return rng.choice(["x", "y", "2.0", "0.25", "pi"])
    a, b = (random_python_expression(rng, rng.randrange(depth)) for _ in range(2))
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "{} ** {}", "-{}", "({})", "cos({})"]
    return rng.choice([*forms, "max({}, {})"]).format(a, b)


def test_random_formulas_agree_with_python():
    rng = random.Random(1)
    names = {"x": X, "y": Y, "pi": math.pi, "cos": math.cos}
    compared = 0
    for _ in range(1000):
        text = random_python_expression(rng, 5)
        try:
            expected = float(eval(text, names))
        except (ArithmeticError, TypeError):
            continue
        assert value_of(text) == pytest.approx(expected, rel=1e-6), text
        compared += 1
    assert compared > 900


def test_any_jumble_is_parsed_or_refused_with_a_pointer():
    rng = random.Random(2)
    pieces = [*"xy12.e+-*/^(),| ²√=<", "sin", "max", "np.", "**"]
    refused = 0
    for _ in range(5000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 8)))
        try:
            assert isinstance(value_of(text), float), text
        except FormulaError:
            refused += 1
    assert 0 < refused < 5000


def test_a_long_flat_sum_needs_no_recursion_to_run_or_to_pickle():
    formula = pickle.loads(pickle.dumps(parse_formula("+".join(["x"] * 4000), ["x"])))
    assert formula([0.5]) == 2000


def test_a_variable_may_be_called_e():
    assert parse_formula("e + 1", ["e"])([1.0]) == 2


def test_a_variable_may_have_the_name_of_a_function():
    assert parse_formula("gamma * gamma(gamma)", ["gamma"])([4.0]) == 24


def test_a_range_may_be_open():
    ranges = parse_variables(["x=0:inf", "y=-inf:-1", "z=-inf:+inf"])
    assert ranges == {"x": (0, math.inf), "y": (-math.inf, -1), "z": (-math.inf, math.inf)}


def test_ranges_are_formulas_and_may_be_shared_or_single_points():
    ranges = parse_variables(["x=-2pi:pi/2", " y , θ = \N{MINUS SIGN}1 : 1e1 ", "a=3"])
    assert ranges == {"x": (-2 * math.pi, math.pi / 2), "y": (-1, 10), "θ": (-1, 10), "a": (3, 3)}
    assert parse_numbers("-1, pi") == [-1, math.pi]


@pytest.mark.parametrize(
    ("declarations", "words"),
    [
        ([], "give each variable a range"),
        (["x"], "NAME=LOW:HIGH"),
        (["x=2:1"], "reversed"),
        (["x=0:2inf"], "finite"),
        (["x=inf:0"], "reversed"),
        (["x=0..1"], "LOW:HIGH"),
        (["x=[0,1]"], "LOW:HIGH"),
        (["x=0:1:2"], "does not belong"),
        (["x=0:1", "x=0:2"], "two ranges"),
    ],
)
def test_a_bad_range_is_explained(declarations, words):
    with pytest.raises(InputError, match=words):
        parse_variables(declarations)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + 2y <= 1", [([1, 2], -math.inf, 1)]),
        ("-(x - 3)/2 ≥ y*4", [([-0.5, -4], -1.5, math.inf)]),
        ("x + y == 1", [([1, 1], 1, 1)]),
        ("0 <= x - y <= 1", [([-1, 1], -math.inf, 0), ([1, -1], -math.inf, 1)]),
    ],
)
def test_a_constraint_becomes_rows_and_limits(text, expected):
    found = parse_constraints(text, ["x", "y"])
    assert [(row.tolist(), low, high) for row, low, high in found] == expected


def test_a_constraint_that_is_not_linear_stays_a_formula():
    found = parse_constraints("4 <= x*y = y + sin(x)", ["x", "y"])
    found += parse_constraints("x^2 >= 3", ["x", "y"])
    assert [(body([X, Y]), low, high) for body, low, high in found] == [
        (4 - X * Y, -math.inf, 0),
        (pytest.approx(X * Y - Y - math.sin(X)), 0, 0),
        (X**2, 3, math.inf),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x + y", "needs <="),
        ("x < 1", "write <="),
        ("x <= x", "any variable"),
    ],
)
def test_a_bad_constraint_is_explained(text, words):
    with pytest.raises(InputError, match=words):
        parse_constraints(text, ["x", "y"])
