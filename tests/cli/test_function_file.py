"""Objectives given as file.py:function."""

from pathlib import Path

import pytest

VARIABLES = "--var", "a=-2:2", "--var", "b=0:3"
MODEL = """\
import math
import numpy as np

print("loading")  # déjà vu

def array(x):
    return (x[0] - 1) ** 2 + np.abs(x[1] - 2)

def by_name(b, a, shift=2):
    return (a - 1) ** 2 + np.abs(b - shift)

def in_order(p, q):
    return (p - 1) ** 2 + np.abs(q - 2)

def black_box(x):
    return (x[0] - 1) ** 2 + float(repr(math.fabs(float(x[1]) - 2)))

def broken(x):
    return x[0] + missing

def half_named(b, z):
    return b + z

if __name__ == "__main__":
    raise SystemExit("this is not for the command line to run")
"""


@pytest.fixture
def minimize(cli):
    Path("model.py").write_text(MODEL, encoding="utf-8")
    return lambda name, *options: cli("minimize", f"model.py{name}", *VARIABLES, *options)


@pytest.mark.parametrize(
    "words",
    [
        [":array"],
        [":by_name"],
        [":in_order"],
        [":black_box", "--lipschitz", "7"],
        [":by_name", "--lipschitz", "7", "--vectorized"],
    ],
    ids=" ".join,
)
def test_a_function_takes_an_array_or_one_argument_for_each_variable(minimize, words):
    outcome = minimize(*words, "--json")
    assert outcome.json["x"] == pytest.approx([1, 2], abs=0.1)
    assert outcome.json["bound"] <= 0 <= outcome.json["fun"]
    assert "loading" in outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(minimize, encoding):
    Path("model.py").write_text(MODEL, encoding=encoding, newline="\r\n")
    assert minimize(":array", "--json").json["fun"] == pytest.approx(0, abs=1e-6)


def test_a_file_can_import_its_neighbours(cli, tmp_path):
    (tmp_path / "my models").mkdir()
    (tmp_path / "my models/neighbouring_data.py").write_text("CENTRE = 0.5")
    source = "from neighbouring_data import CENTRE\nf = lambda x: (x[0] - CENTRE) ** 2"
    (tmp_path / "my models/json.py").write_text(source)
    result = cli("minimize", "my models/json.py:f", "--var", "x=0:2", "--json").json
    assert result["x"] == pytest.approx([0.5], abs=1e-3)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([""], "Try model.py:array or"),
        ([":arary"], "no function 'arary'"),
        ([":half_named"], "does not fit the variables a, b"),
        ([":black_box"], "line 16"),
        ([":black_box"], "--lipschitz"),
        ([":broken"], "line 19"),
        ([":broken", "--lipschitz", "1"], "model.py, line 19: NameError"),
    ],
)
def test_a_function_that_cannot_be_used_is_explained(minimize, words, said):
    outcome = minimize(*words)
    assert (outcome.code, outcome.out) == (2, "")
    assert said in outcome.err


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (b"x = 1\ndef f(:\n", "model.py, line 2"),
        (b"\nimport no_such_package\n", "model.py, line 2: ModuleNotFoundError"),
        (b"import sys\nsys.exit(0)\n", "model.py, line 2: SystemExit"),
        (b"\x00\x01\x02", "model.py"),
    ],
)
def test_a_file_that_does_not_run_is_blamed_by_line(minimize, source, said):
    Path("model.py").write_bytes(source)
    outcome = minimize(":f")
    assert outcome.code == 2
    assert said in outcome.err
