"""MPI ranks that build different problems."""

import subprocess
import sys

import pytest

from .processes import ROOT, said


@pytest.fixture(scope="module")
def outcomes(launcher):
    command = [launcher, "-n", "2", sys.executable, "-m", "tests.template.different_ranks"]
    options = {"capture_output": True, "text": True, "timeout": 120, "cwd": ROOT}
    done = subprocess.run(command, stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0, done.stderr
    return {(outcome["name"], outcome["rank"]): outcome for outcome in said(done.stdout)}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unseeded", "differ in weights, and bound()"),
        ("limit", "differ in limit"),
        ("limit, a little", "differ in limit"),
        ("one beam", 'only some of them have selection="beam"'),
        ("sweep", "differ in rank, and candidate()"),
        ("declared", "differ in tree.value."),
        ("objective", "candidate() answers differently"),
        ("sense", "differ in sense"),
        ("black box", "the function answers differently"),
        ("gap", "abs_gap is 0 on rank 0 and 5 on rank 1"),
        ("keep", "keep is 1 on rank 0 and 2 on rank 1"),
    ],
)
def test_every_rank_is_told_what_differs(outcomes, name, cause):
    assert outcomes[name, 0]["refusal"] == outcomes[name, 1]["refusal"]
    assert cause in outcomes[name, 0]["refusal"]
    assert "comm=None" in outcomes[name, 0]["refusal"]


@pytest.mark.parametrize(
    "name", ["counter", "last bit", "other bound", "strategy", "two selections", "scratch file"]
)
def test_a_harmless_difference_is_no_obstacle(outcomes, name):
    for rank in 0, 1:
        assert outcomes[name, rank].get("right"), outcomes[name, rank]
        assert outcomes[name, rank]["warnings"] == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("logging", "in rank."),
        ("seen", "in rank."),
        ("logging black box", "in rank in function"),
        ("library", "in self.rank."),
        ("seed", "in seed"),
        ("failing fingerprint", "failed"),
    ],
)
def test_a_difference_with_no_visible_effect_gets_one_warning(outcomes, name, cause):
    assert outcomes[name, 0]["right"]
    (warning,) = outcomes[name, 0]["warnings"] + outcomes[name, 1]["warnings"]
    assert cause in warning


@pytest.mark.parametrize("name", ["delay", "lag"])
def test_the_name_of_a_variable_decides_nothing(outcomes, name):
    for kind in "number", "table":
        assert outcomes[f"{kind} {name}", 0]["right"]
        assert f"differ in {name}. No effect" in outcomes[f"{kind} {name}", 0]["warnings"][0]


def test_the_calls_of_a_trial_are_counted(outcomes):
    assert outcomes["logging black box", 0]["counts"] == {"calls": 4}
    assert outcomes["library", 0]["counts"] == {"roots": 1}
    assert outcomes["scratch file", 0]["counts"] == {}
