"""Sets of strings are in another order in each process. That must never give a wrong optimum."""

import json
import os
import subprocess
import sys

import pytest

import bbtemplate as bb

from .orders import OPTIMUM, ByPlace
from .processes import ROOT, said


def program(seed, **options):
    module = ["-m", "tests.template.orders", json.dumps(options, default=str)]
    return ["env", f"PYTHONHASHSEED={seed}", sys.executable, *module]


def outcomes(command):
    options = {"capture_output": True, "text": True, "timeout": 200, "cwd": ROOT}
    done = subprocess.run(command, stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0, done.stderr
    return {outcome.pop("name"): outcome for outcome in said(done.stdout)}


def check(found, *, refused, right):
    for name in refused:
        assert "set of strings" in found[name]["refusal"] or "sets of" in found[name]["refusal"]
    for name in right:
        assert found[name].get("value") == OPTIMUM, found[name]
    assert found["Sorted"] == {"value": OPTIMUM, "warnings": ""}


pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs env")


def test_a_resume_is_right_or_refused(tmp_path):
    outcomes(program(1, folder=tmp_path, node_limit=30))
    found = outcomes(program(2, folder=tmp_path))
    refused, right = ["ByPlace", "MadeInARule", "InAList"], ["InADict", "AnyNext", "Remembering"]
    check(found, refused=refused, right=right)
    assert "the order of names" in found["ByPlace"]["refusal"]


def test_the_same_order_resumes_without_a_word(tmp_path):
    outcomes(program(1, folder=tmp_path, node_limit=30))
    for outcome in outcomes(program(1, folder=tmp_path)).values():
        assert outcome == {"value": OPTIMUM, "warnings": ""}


def test_ranks_are_right_or_refused(launcher):
    found = outcomes([launcher, "-n", "1", *program(1), ":", "-n", "1", *program(2)])
    refused = ["ByPlace", "MadeInARule", "InADict", "InAList"]
    check(found, refused=refused, right=["AnyNext", "Remembering"])


def test_workers_are_right_or_refused():
    found = outcomes(program("random", workers=2))
    right = ["InADict", "InAList", "AnyNext", "Remembering"]
    check(found, refused=["ByPlace", "MadeInARule"], right=right)


def test_a_set_of_numbers_that_a_copy_would_reorder_is_noticed():
    class Numbered(ByPlace):
        def order(self):
            return [f"item {number % 11}" for number in self.numbers]

    problem = Numbered()
    del problem.names
    problem.numbers = set(range(1000))  # what is left of it keeps its large table
    problem.numbers -= set(range(1000)) - {12 * i for i in range(10)}
    with pytest.raises(bb.ParallelError, match="the order of numbers"):
        bb.solve(problem, comm=bb.SimulatedCluster(2))
