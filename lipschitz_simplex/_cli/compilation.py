"""The `compile` command.

It learns which kernels there are by solving tiny problems that between them call every kernel, with
each signature that it can meet.
"""

import math
import os
from pathlib import Path
from typing import Any, cast

import numpy as np

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.examine import fit_steps as steps
from lipschitz_simplex._boxes.examine import large
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.task import new_tasks
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace
from lipschitz_simplex._cli.errors import InputError
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._jit import Kernel, folders, kernels, policy
from lipschitz_simplex._jit.child import compile_ahead
from lipschitz_simplex._jit.overload import Overload
from lipschitz_simplex._simplicial import bounding
from lipschitz_simplex._simplicial.values import compiled
from lipschitz_simplex._simplicial.values.table import ValueTable

_SQUARE = [(-1.0, 2.0), (-1.0, 2.0)]
_ALONE: dict[str, Any] = {"comm": None, "progress": False, "node_limit": 8}


def compile_everything() -> tuple[int, Path]:
    """Return how many kernels there are, and the folder for new ones."""
    if policy.mode() == policy.PYTHON:
        raise InputError(
            f"compiling is switched off. Unset NUMBA_DISABLE_JIT and {policy.VARIABLE}."
        )
    if (folder := folders.lasting()) is None:
        places = " or ".join(map(str, folders.candidates()))
        raise InputError(
            f"cannot keep a cache in {places}. Set NUMBA_CACHE_DIR to a folder of your own."
        )
    overloads = every_overload()
    compile_ahead(overloads, folder)
    return len(overloads), folder


def every_overload() -> list[Overload]:
    """Learn the kernels' signatures by calling them, uncompiled."""
    before = os.environ.get(policy.VARIABLE, policy.AUTO)
    os.environ[policy.VARIABLE] = policy.PYTHON
    try:
        call_every_kernel()
    finally:
        os.environ[policy.VARIABLE] = before
    return kernels.MET


def call_every_kernel() -> None:
    _simplices()
    _boxes()
    _fits()
    _constraints()
    _large_programs()


def _waves(x: Floats) -> Any:
    return x[0] * np.sin(5 * x[0]) + np.cos(3 * x[0] * x[1])


def _simplices() -> None:
    for entry in catalogue.PROBLEMS.values():
        entry.func(np.zeros(entry.dimension))
    problem = ls.SimplicialProblem(_waves, _SQUARE, lipschitz=30, sense="max", rule="aggregate")
    bb.solve(problem, selection="priority", **_ALONE)
    longer: dict[str, Any] = _ALONE | {"node_limit": 60}
    ls.maximize(_waves, _SQUARE * 2, lipschitz=30, **longer)  # in a cube
    large_batch = problem.roots().repeat(256, axis=0)
    bounding.upper_bounds(large_batch, 2, (1.0, 1.0, 1.0), "phi1", -1e9, hasty=True)
    table = ValueTable(2, math.inf)
    table.withdraw(table.enter(np.zeros((1, 2)))[1])
    cast(Kernel, compiled.call_at_each).machine_code(0, np.zeros((1, 2)), np.zeros(1))


def _boxes() -> None:
    ls.minimize(_waves, _SQUARE, **_ALONE)
    ls.lipschitz_constants(lambda x: x[0] * x[1], _SQUARE)


def _fits() -> None:
    t = np.linspace(0, 1, 256)
    ls.minimize(lambda x: np.sum((x[0] * np.sin(x[1] * t) - t) ** 2), _SQUARE, **_ALONE)
    box = np.zeros(2, dtype=np.complex128)
    steps.gradient_spread(box, box)
    steps.find_section(box, box, box.copy())


def _constraints() -> None:
    disc = {"type": "ineq", "fun": lambda x: 1 - x[0] ** 2 - x[1] ** 2}
    ls.minimize(_waves, _SQUARE, constraints=disc, **_ALONE)
    wedge = [{"type": "ineq", "fun": lambda x: [x[0] - x[1], x[0] + x[1], 1 - 2 * x[0] + x[1]]}]
    ls.minimize(lambda x: x[0] * x[1], [(None, None)] * 2, constraints=wedge, **_ALONE)


def _large_programs() -> None:
    box = np.full(2, 1j)
    graph = Graph(2)
    system = System.of(graph, graph.multiply(0, 1), [], box[:0], np.zeros(2, dtype=bool))
    space, task = ConstrainedWorkspace.allocate(system, box), new_tasks(box[np.newaxis])[0]
    large.examine_box(space, task, math.inf, math.inf, 0.0, lambda: None)
