"""Constraints, integer variables and open ranges on the command line."""

import math

import pytest

from lipschitz_simplex._cli.formulas.postfix import FUNCTIONS

POSITIVE = "--var", "x,y=0.1:5"


def test_a_nonlinear_constraint_is_met(cli):
    result = cli("minimize", "x + y", *POSITIVE, "--subject-to", "x*y >= 4", "--json").json
    assert (result["status"], result["fun"]) == ("optimal", pytest.approx(4, abs=1e-5))
    assert result["bound"] <= 4
    assert result["maxcv"] == pytest.approx(max(0, 4 - math.prod(result["x"])), abs=1e-15)


def test_an_integer_variable_in_an_open_range(cli):
    words = "minimize", "x + n", "--var", "x,n=0:inf", "--integer", "n", "--subject-to", "x*n >= 5"
    result = cli(*words, "--json").json
    assert (result["x"][1], result["fun"]) == (2, pytest.approx(4.5, abs=1e-5))


def test_contradictory_constraints_exit_with_4(cli):
    outcome = cli("minimize", "x", *POSITIVE, "--subject-to", "4 <= x*y <= 1 + sin(x)")
    assert (outcome.code, "infeasible" in outcome.out) == (4, True)


def test_a_constant_refuses_a_nonlinear_constraint_by_its_text(cli):
    constraints = "--subject-to", "1 <= x + y <= 9", "--subject-to", "x*y >= 4"
    outcome = cli("minimize", "x + y", *POSITIVE, *constraints, "--lipschitz", "2")
    assert outcome.code == 2
    assert 'the constraint "x*y >= 4"' in outcome.err
    assert "--lipschitz estimate" in outcome.err


def test_the_picture_of_a_constrained_search_is_its_history(cli, tmp_path):
    pytest.importorskip("matplotlib")
    assert cli("minimize", "x + y", *POSITIVE, "--subject-to", "x*y >= 4", "--plot").code == 0
    assert (tmp_path / "search.png").stat().st_size > 1000


@pytest.mark.parametrize("name", FUNCTIONS)
def test_bounds_can_be_derived_for_every_function_of_a_formula(cli, name):
    low, high = (1.2, 2.7) if name == "acosh" else (0.2, 0.7)
    arguments = ["x", "0.4"][: FUNCTIONS[name].nin]
    formula = f"{name}({', '.join(arguments)}) + x/7"
    result = cli("maximize", formula, "--var", f"x={low}:{high}", "--atol", 1e-3, "--json").json
    grid = [low + (high - low) * i / 5000 for i in range(5001)]
    sampled = max(FUNCTIONS[name](*[x, 0.4][: len(arguments)]) + x / 7 for x in grid)
    assert result["status"] == "optimal"
    assert sampled - 1e-12 <= result["bound"] <= sampled + 2e-3
