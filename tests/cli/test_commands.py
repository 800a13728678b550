"""The commands, run in this process."""

import importlib.metadata
import math
import re
from fractions import Fraction

import numpy as np
import pytest

import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
from lipschitz_simplex._cli.report import figures, rounded

SQUARE = "--var", "x,y=-2:2"


def test_list_shows_every_problem_and_says_it_is_a_reconstruction(cli):
    text, data = cli("list"), cli("list", "--json")
    assert text.code == data.code == 0
    assert all(name in text.out for name in catalogue.PROBLEMS)
    assert "reconstruction" in text.out
    assert [entry["name"] for entry in data.json] == list(catalogue.PROBLEMS)


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--rule", "aggregate", "--selection", "statistical", "--optimum", "3.87"],
        ["--selection", "depth", "--batch-size", "500", "--lipschitz", "l2=20"],
        ["--derived"],
    ],
)
def test_solve_brackets_the_published_maximum(cli, options):
    outcome = cli("solve", "Hartmann", "--atol", "0.3", "--json", *options)
    result = outcome.json
    assert (outcome.code, result["status"], result["problem"]) == (0, "optimal", "hartmann-3")
    assert result["fun"] - 1e-8 <= 3.86278215 <= result["bound"] + 1e-8
    assert result["gap"] <= 0.3
    assert result["rests_on"] == ("derivation" if "--derived" in options else "constant")


def test_no_remember_counts_an_evaluation_for_each_bisection(cli):
    counted = cli("solve", "sine-sum-2", "--no-remember", "--json").json
    remembered = cli("solve", "sine-sum-2", "--json").json
    assert remembered["nfev"] < counted["nit"] <= counted["nfev"] <= counted["nit"] + 10


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        (["--node-limit", "0"], "node_limit"),
        (["--node-limit", "50"], "node_limit"),
        (["--time-limit", "0"], "time_limit"),
        (["--maxfun", "30"], "budget_limit"),
        (["--target", "-1e-3"], "target"),
    ],
)
def test_a_limit_exits_with_3_and_a_true_bound_in_strict_json(cli, limit, status):
    outcome = cli("solve", "hartmann-3", "--json", *limit)
    assert (outcome.code, outcome.json["status"], outcome.json["success"]) == (3, status, False)
    assert outcome.json["bound"] is None or outcome.json["bound"] > 3.86
    assert status in cli("solve", "hartmann-3", *limit).out


def test_the_first_example_prints_its_minimum_and_where_it_is(cli):
    outcome = cli("minimize", "sin(3*x) + (y-1)^2", "--var", "x=-2:2", "--var", "y=0:pi")
    assert outcome.code == 0
    minimum, x, y, bound = (
        float(re.search(rf"{label} +([-\d.e]+)", outcome.out)[1])
        for label in ("minimum", "x =", "y =", "no value is below")
    )
    assert bound <= -1 <= minimum <= bound + 2e-6
    assert (math.sin(3 * x), y) == pytest.approx((-1, 1), abs=1e-3)


def test_a_needle_that_sampling_misses_is_found(cli):
    needle = "x^2 + y^2 - 0.5 exp(-1e8 ((x-0.3)^2 + (y+0.4)^2))"
    result = cli("minimize", needle, "--var", "x,y=-1:1", "--json").json
    assert result["fun"] == pytest.approx(-0.25, abs=1e-6)
    assert result["variables"] == ["x", "y"]


@pytest.mark.parametrize("formula", ["-x^2+x", "-(x-1)*x", "-1*x*x+x"])
def test_a_formula_may_start_with_a_minus_sign(cli, formula):
    result = cli("maximize", formula, "--var", "x=-1:1", "--x0", "-1/2", "--json").json
    assert result["fun"] == pytest.approx(0.25, abs=1e-6)


@pytest.mark.parametrize("method", [[], ["--lipschitz", "6", "--atol", "1e-3"]])
def test_constraints_cut_the_box(cli, method):
    constraints = "--constraint", "-x-y>=-1", "--constraint", "x = 2y"
    result = cli("maximize", "x*y + x", "--var", "x,y=0:2", *constraints, *method, "--json").json
    assert result["fun"] - 1e-9 <= 8 / 9 <= result["bound"] + 1e-9
    assert result["x"] == pytest.approx([2 / 3, 1 / 3], abs=1e-2)


@pytest.mark.parametrize("method", [[], ["--lipschitz", "0"]])
def test_a_formula_need_not_use_its_variables(cli, method):
    assert cli("minimize", "2^3", *SQUARE, *method, "--json").json["fun"] == 8


def test_an_empty_domain_exits_with_4(cli):
    words = "minimize", "x", *SQUARE, "--constraint", "x + y >= 5"
    outcome = cli(*words, "--json")
    assert (outcome.code, outcome.json["status"], outcome.json["x"]) == (4, "infeasible", None)
    assert "infeasible" in cli(*words).out


def test_all_optima_lists_a_region_for_each(cli):
    words = "minimize", "(x^2 - 1)^2 + (y^2 - 1)^2", *SQUARE, "--all-optima"
    regions = cli(*words, "--json").json["regions"]
    assert len(regions) == 4
    for optimizer in np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
        assert any(all(r["lower"] <= optimizer) and all(optimizer <= r["upper"]) for r in regions)
    assert "region 4" in cli(*words).out


def test_constants_prints_what_lipschitz_reads(cli):
    function = "3*sin(x) + 4*y", *SQUARE
    proved = cli("constants", *function, "--json").json
    for name, exact in {"l1": 7, "l2": 5, "linf": 4}.items():
        assert exact <= proved[name] <= 1.02 * exact
    text = cli("constants", *function).out.strip()
    assert cli("maximize", *function, "--lipschitz", text, "--json").json["bound"] >= 11


def test_a_checkpoint_resumes_its_own_formula_and_refuses_another(cli):
    options = *SQUARE, "--lipschitz", "5", "--checkpoint", "run.ckpt", "--json"
    assert cli("maximize", "sin(3x) - |y|", *options, "--node-limit", "100").code == 3
    assert cli("maximize", "sin(2x) - |y|", *options).code == 2
    resumed = cli("maximize", "sin(3x) - |y|", *options)
    assert resumed.code == 0
    assert resumed.json["fun"] <= 1 <= resumed.json["bound"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["optimise"], "invalid choice"),
        (["solve"], "NAME"),
        (["solve", "rosenbrok-5"], "Did you mean rosenbrock-5"),
        (["solve", "shekel"], "shekel-5 or shekel-7 or shekel-10"),
        (["solve", "powell", "--atol", "-1"], "atol"),
        (["solve", "powell", "--atol", "nan"], "atol"),
        (["solve", "powell", "--workers", "0"], "workers"),
        (["solve", "powell", "--rule", "tight"], "aggregate"),
        (["solve", "powell", "--derived", "--lipschitz", "1"], "exclude"),
        (["solve", "powell", "--checkpoint", "no/such/folder/run"], "no/such/folder"),
        (["solve", "powell", "--lipschitz", "l3=1"], "l1=A"),
        (["solve", "powell", "--lipschitz", "-1"], "negative"),
        (["solve", "powell", "--lipschitz", "1"], "slope"),
        (["solve", "powell", "--x0", "1,2"], "x0"),
        (["solve", "powell", "--plot", "picture.doc"], ".png"),
        (["solve", "powell", "--plot", "nowhere/picture.png"], "no folder"),
        (["solve", "powell", "--lipschitz", "estimat"], "the word estimate"),
        (["solve", "powell", "--lipschitz", "estimate", "--all-optima"], "is --all-optima"),
        (["solve", "powell", "--compile-rules"], "unrecognized"),
        (["minimize", "x"], "--var"),
        (["minimize", "x", *SQUARE, "--integer", "x,z"], "'z' is not among x, y"),
        (["minimize", "x", *SQUARE, "--integer", "y", "--lipschitz", "1"], "y is an integer"),
        (["minimize", "x", "--var", "x,y=0:inf", "--lipschitz", "1"], "x needs a finite upper"),
        (["minimize", "-x+z", *SQUARE], "column 4"),
        (["minimize", "x", "+", "y", *SQUARE], "quotes"),
        (["minimize", "x", *SQUARE, "--rule", "game"], "--lipschitz"),
        (["minimize", "ln(x)", *SQUARE], "at x ="),
        (["minimize", "ln(x)", *SQUARE, "--lipschitz", "1"], "nan"),
        (["constants", "sqrt(x)", "--var", "x=0:1"], "finite"),
        (["minimize", "missing.py:f", *SQUARE], "cannot read missing.py"),
        (["study", "--problems", "sine-sum"], "3 to 6"),
        (["study", "--processors", "0"], "whole number"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_exits_with_2_and_says_why(cli, words, said):
    outcome = cli(*words)
    assert (outcome.code, outcome.out) == (2, "")
    assert said in outcome.err.partition("lipschitz-simplex: error: ")[2]


def test_a_printed_bound_is_rounded_outward():
    rng = np.random.default_rng(3)
    for value in rng.normal(size=500) * 10.0 ** rng.integers(-12, 12, 500):
        down, up = (Fraction(rounded(value, up=up)) for up in (False, True))
        assert down <= Fraction(value) <= up
        assert up - down <= abs(value) * 1.1e-9


@pytest.mark.parametrize("atol", [None, 1e-2, 1e-12])
def test_the_printed_gap_is_the_distance_between_the_printed_value_and_bound(atol):
    rng = np.random.default_rng(4)
    for value in rng.normal(size=300) * 10.0 ** rng.integers(-9, 9, 300):
        bound = value - abs(value) * 10.0 ** rng.integers(-17, 1)
        shown, shown_bound, gap = map(Fraction, figures(value, bound, False, atol))
        assert shown_bound <= Fraction(bound) + Fraction(math.ulp(bound))
        assert abs(shown - shown_bound) <= gap <= 1.01 * abs(shown - shown_bound)
        assert gap <= 1.03 * max(atol or 1e-6, value - bound + 3 * math.ulp(value))


def test_version_is_that_of_the_distribution(cli, capfd):
    with pytest.raises(SystemExit, match="0"):
        cli("--version")
    assert ls.__version__ == importlib.metadata.version("bbtemplate")
    assert capfd.readouterr().out == f"lipschitz-simplex {ls.__version__}\n"


def test_estimate_prints_a_point_and_no_bound(cli):
    words = "minimize", "(x-1)^2 + |y|", *SQUARE, "--subject-to", "x <= y", "--maxfun", 200
    text = cli(*words, "--lipschitz", "estimate")
    assert (text.code, "Nothing is proved" in text.out, "\nbound" in text.out) == (3, True, False)
    result = cli(*words, "--lipschitz", "estimate", "--json").json
    assert (result["rests_on"], result["bound"], result["nfev"]) == ("estimate", None, 200)
    assert result["fun"] == pytest.approx(0.75) == min(result["evaluations"][1])


def test_an_edited_simulator_resumes_only_when_told_to(cli, tmp_path):
    words = "minimize", "model.py:f", *SQUARE, "--lipschitz", "estimate", "--maxfun", 20
    words += "--checkpoint", "run.ckpt", "--json"
    (tmp_path / "model.py").write_text("def f(x, y): return (x - 1) ** 2 + y")
    assert [cli(*words).json["resumed"] for _ in range(2)] == [False, True]
    (tmp_path / "model.py").write_text("def f(x, y): return y + (x - 1) ** 2")
    refused = cli(*words)
    assert (refused.code, "--resume-anyway" in refused.err) == (2, True)
    assert cli(*words, "--resume").json["nfev"] == 60


def test_a_cutoff_that_nothing_beats_exits_with_4(cli):
    outcome = cli("minimize", "x^2 + 1", *SQUARE, "--objective-cutoff", "0.5", "--json")
    assert (outcome.code, outcome.json["status"], outcome.json["success"]) == (4, "cutoff", False)
    assert 0.5 <= outcome.json["bound"] <= 1


def test_an_infinitely_good_value_exits_with_5(cli):
    outcome = cli("maximize", "1/x^2", "--var", "x=-1:1", "--lipschitz", "estimate")
    assert (outcome.code, "unbounded" in outcome.out) == (5, True)


def test_a_warning_is_one_plain_line(cli):
    outcome = cli("maximize", "1e-30 sin(x)", *SQUARE)
    (line,) = [line for line in outcome.err.splitlines() if "compiling" not in line]
    assert line.startswith("lipschitz-simplex: warning: all the values")
