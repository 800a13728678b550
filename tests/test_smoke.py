"""One small solve of each kind. `.ci/oldest` runs this file alone, on the oldest dependencies."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import bbtemplate as bb
import lipschitz_simplex as ls


class SubsetSum(bb.Problem):
    sense = "max"
    numbers = (31, 27, 19, 12, 8, 5)

    def roots(self):
        yield 0, 0

    def bound(self, task):
        return min(60, task[1] + sum(self.numbers[task[0] :]))

    def branch(self, task):
        depth, total = task
        if depth < len(self.numbers):
            if total + self.numbers[depth] <= 60:
                yield depth + 1, total + self.numbers[depth]
            yield depth + 1, total

    def candidate(self, task):
        return task[1], task


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"compile": True}])
def test_the_template_solves_and_resumes(options, tmp_path):
    bb.solve(SubsetSum(), node_limit=5, checkpoint=tmp_path / "run", **options)
    result = bb.solve(SubsetSum(), checkpoint=tmp_path / "run", **options)
    assert (result.status, result.value, result.resumed) == ("optimal", 59, True)


def valley(x):
    return math.sin(3 * x[0]) + (x[1] - 1) ** 2


@pytest.mark.parametrize(
    ("options", "minimum"),
    [
        ({}, -1),
        ({"lipschitz": 4.0, "atol": 0.1}, -1),
        ({"lipschitz": "estimate", "maxfun": 300}, -1),
        ({"constraints": LinearConstraint([0, 1], ub=0.5)}, -0.75),
        ({"constraints": NonlinearConstraint(lambda x: x[1] ** 2, 2.25, np.inf)}, -0.75),
        ({"integrality": [True, False]}, math.sin(-3)),
    ],
)
def test_each_method_of_the_optimiser_finds_the_minimum(options, minimum):
    result = ls.minimize(valley, [(-1, 1), (0, 2)], **options)
    assert result.bound <= minimum + 1e-12
    assert result.fun == pytest.approx(minimum, abs=options.get("atol", 1e-4))


def test_a_fit_to_many_rows_is_proved():
    times = np.linspace(0, 4, 3000)
    data = 2 * np.exp(-0.5 * times)
    result = ls.minimize(lambda p: np.sum((p[0] * np.exp(-p[1] * times) - data) ** 2), [(0, 3)] * 2)
    assert result.success
    assert result.x == pytest.approx([2, 0.5], abs=1e-3)


def test_the_command_line_solves_a_formula():
    command = [sys.executable, "-m", "lipschitz_simplex", "minimize", "x^2 - x", "--var", "x=0:2"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stderr
    assert "-0.25" in run.stdout
