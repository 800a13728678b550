import math
import runpy

import numpy as np
import pytest
import simplicial_textbook
from simplicial_textbook import Textbook, waves

import bbtemplate as bb
import lipschitz_simplex as ls


def hills(x):
    return math.sin(3 * x[0] + x[1]) * math.cos(x[2] - 0.4) + x[1] / 7


@pytest.mark.parametrize("selection", ["best", "depth", "breadth"])
@pytest.mark.parametrize(
    ("func", "box", "constant", "gap"),
    [(waves, [(0, 1), (0, 1)], 6.4, 0.02), (hills, [(0, 1), (-1, 1), (0, 1.5)], 3.5, 0.6)],
)
def test_it_branches_the_same_simplices_as_the_real_one(func, box, constant, gap, selection):
    real = ls.SimplicialProblem(func, box, lipschitz=constant, sense="max", rule="aggregate")
    options = {"selection": selection, "abs_gap": gap}
    plain = bb.steps(Textbook(func, box, constant), **options)
    compiled = bb.steps(real, batch_size=1, **options)
    expected = [[vertex for vertex, _ in e.task] for e in plain if e.kind == "branched"]
    found = [real.vertices(e.task) for e in compiled if e.kind == "branched"]
    assert len(found) > 50
    assert np.array_equal(found, expected)
    assert compiled.result.value == plain.result.value


def test_it_runs_as_a_script(capsys):
    runpy.run_path(simplicial_textbook.__file__, run_name="__main__")
    assert capsys.readouterr().out.startswith("2.81")
