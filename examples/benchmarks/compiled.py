"""`compile=True`, compared with the same class in Python and with loops for one problem.

All search depth first, through the same tasks. The times leave out compiling, which the column
"first call" shows. Python is timed on the first tasks only. A graph "200 at 0.75" has 200
vertices, and each pair of them is joined with probability 0.75. A loop for one problem checks no
overflow or index, and keeps no solution.
"""

import ctypes
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import compiled_loops
import networkx
import numpy as np
from compiled_problems import FlowShop, Knapsack, KnapsackOfBits
from report import print_table, timed

import bbtemplate as bb

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from clique import Clique
from inputs import dimacs

Loop = Callable[[], tuple[int, int]]
PYTHON_SECONDS = 0.5


def compare(name: str, problem: bb.Problem[Any, Any], loop: Loop) -> list[object]:
    solve = partial(bb.solve, problem, selection="depth")
    first, _ = timed(partial(solve, compile=True, node_limit=1), repeats=1)
    answer = loop()
    compiled = single = math.inf
    for _ in range(3):  # in turns, so that both meet the same load on the machine
        seconds, result = timed(partial(solve, compile=True), repeats=1)
        compiled, single = min(compiled, seconds), min(single, timed(loop, repeats=1)[0])
    python, part = timed(partial(solve, time_limit=PYTHON_SECONDS), repeats=1)
    tasks = result.stats.nodes
    assert answer == (result.value, tasks), (answer, result.value, tasks)
    each = [
        1e9 * seconds for seconds in (python / part.stats.nodes, compiled / tasks, single / tasks)
    ]
    ratios = f"{each[0] / each[1]:.0f}x", f"{each[1] / each[2]:.2f}x"
    return [name, f"{tasks:,}", *(f"{ns:,.0f}" for ns in each), *ratios, f"{first:.1f} s"]


def as_words(problem: Clique) -> tuple[Any, Any]:
    size = 8 * -(-len(problem.names) // 64)
    raw = b"".join(
        bits.to_bytes(size, "little") for bits in [*problem.neighbours, problem.everything]
    )
    words = np.frombuffer(raw, np.uint64).reshape(-1, size // 8).copy()
    return words[:-1], words[-1]


def three_problems() -> Iterator[list[object]]:
    for count, seed in (80, 1), (90, 2):
        knapsack = Knapsack(count, seed)
        loop = partial(compiled_loops.knapsack, np.array(knapsack.items), knapsack.capacity)
        yield compare(f"knapsack of {count}, packed as bits", KnapsackOfBits(count, seed), loop)
        yield compare(f"knapsack of {count}, as in the tutorial", knapsack, loop)
    for jobs, machines in (15, 6), (15, 12):
        shop = FlowShop(jobs, machines, seed=1)
        loop = partial(compiled_loops.flow_shop, np.array(shop.times), np.array(shop.tails))
        yield compare(f"flow shop, {jobs} x {machines}", shop, loop)
    for vertices, density in (200, 0.75), (500, 0.5):
        graph = Clique(dimacs.generate(vertices, density))
        loop = partial(compiled_loops.clique, *as_words(graph))
        yield compare(f"clique, {vertices} at {density}", graph, loop)


def in_c(problem: Clique, folder: str) -> Loop:
    neighbours, everything = as_words(problem)
    source, library = (
        Path(__file__).with_name("compiled_clique.c"),
        f"{folder}/{len(everything)}.so",
    )
    flags = ["-O3", "-march=native", "-shared", "-fPIC", f"-DWORDS={len(everything)}"]
    subprocess.run(["cc", *flags, "-o", library, source], check=True)
    function, answer = ctypes.CDLL(library).clique, np.zeros(2, np.int64)

    def run() -> tuple[int, int]:
        function(neighbours.ctypes, everything.ctypes, answer.ctypes)
        return answer.item(0), answer.item(1)

    return run


def cliques(folder: str) -> Iterator[list[object]]:
    for vertices, density in (120, 0.85), (200, 0.65), (350, 0.5):
        instance = dimacs.generate(vertices, density)
        problem, graph = Clique(instance), networkx.Graph(instance.edges)
        ours, result = timed(partial(bb.solve, problem, selection="depth", compile=True))
        theirs, (_, size) = timed(partial(networkx.max_weight_clique, graph, None), repeats=1)
        c, answer = timed(in_c(problem, folder))
        assert (size, result.stats.nodes) == answer == (result.value, result.stats.nodes)
        times = (f"{1000 * seconds:,.1f} ms" for seconds in (theirs, ours, c))
        yield [
            f"{vertices} at {density}",
            size,
            *times,
            f"{theirs / ours:.0f}x",
            f"{ours / c:.2f}x",
        ]


def main(folder: str) -> None:
    os.environ["NUMBA_CACHE_DIR"] = folder  # so that the first call of each class compiles
    times = "Python, ns a task", "compiled", "single-purpose loop"
    ratios = "times faster than Python", "time ÷ time of the loop"
    print_table(["problem", "tasks", *times, *ratios, "first call"], three_problems())
    if shutil.which("cc") is None:
        sys.exit("The rest needs a C compiler, as `cc`.")
    header = [
        "graph",
        "its largest clique",
        "networkx",
        "compiled",
        "C",
        "times faster than networkx",
        "time ÷ time of C",
    ]
    print_table(header, cliques(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
