import pytest
from flowshop import FlowShop
from inputs import mps, pisinger, taillard, tsplib
from integer_program import IntegerProgram
from knapsack import Knapsack
from tsp import TravellingSalesman

import bbtemplate as bb

SMALL = {
    "knapsack": lambda seed: Knapsack(pisinger.generate(9, seed)),
    "tsp": lambda seed: TravellingSalesman(tsplib.generate(6, seed)),
    "flowshop": lambda seed: FlowShop(taillard.generate(5, 4, seed)),
    "integer_program": lambda seed: IntegerProgram(mps.generate(4, 2, seed)),
}


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("seed", range(2))
def test_check_problem_finds_no_fault_in_the_whole_tree(name, seed):
    report = bb.check_problem(SMALL[name](seed), time_limit=None)
    assert report.exhaustive
    assert report.value == pytest.approx(bb.solve(SMALL[name](seed)).value)
