"""How many tasks each selection needs, compared with depth first and best first.

Each count is divided by the smaller of two counts: that of depth first and that of best first. A
cell gives the geometric mean and the range, over ten generated instances of the example.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from report import print_table

import bbtemplate as bb

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from clique import Clique
from flowshop import FlowShop
from inputs import dimacs, mps, pisinger, taillard, tsplib
from integer_program import IntegerProgram
from knapsack import Knapsack
from tsp import TravellingSalesman

SEEDS = range(10)  # 0 gives the instance that an example solves when it gets no file
EXAMPLES: dict[str, Callable[[int], Any]] = {
    "knapsack": lambda seed: Knapsack(pisinger.generate(seed=seed)),
    "travelling salesman": lambda seed: TravellingSalesman(tsplib.generate(seed=seed)),
    "flow shop": lambda seed: FlowShop(taillard.generate(seed=seed)),
    "largest clique": lambda seed: Clique(dimacs.generate(seed=seed)),
    "integer program": lambda seed: IntegerProgram(mps.generate(seed=seed)),
}


def ratios(problem: Any) -> tuple[float, ...]:
    """The tasks of auto, depth and best first, over the lesser of the last two."""
    tasks = [bb.solve(problem, selection=way).stats.nodes for way in ("auto", "depth", "best")]
    return tuple(count / min(tasks[1:]) for count in tasks)


def row(name: str) -> list[str]:
    columns = zip(*[ratios(EXAMPLES[name](seed)) for seed in SEEDS], strict=True)
    return [name, *(f"{geometric_mean(c):.2f} ({min(c):.2f} to {max(c):.2f})" for c in columns)]


if __name__ == "__main__":
    print_table(["example", '`"auto"`', '`"depth"`', '`"best"`'], map(row, EXAMPLES))
