"""Checkpoints of format 1 searched a polytope by simplices. Each simplex resumes as a box."""

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.task import POINT
from lipschitz_simplex._domain import FeasibleSet, domain_of
from lipschitz_simplex._expression.graph.tape import Tape, to_tape


def tape_items(tape: Tape) -> dict[str, object]:
    """What a fingerprint says of a tape."""
    return {
        "operations": np.array([tape["op"], tape["left"], tape["right"]], dtype=np.int64),
        "constants": tape["value"].real.copy(),
    }


def former_items(system: System, feasible: FeasibleSet, all_optima: bool) -> dict[str, object]:
    """The fingerprint that such a checkpoint holds the digests of."""
    if not feasible.is_polytope or (domain := domain_of(feasible)) is None:
        return {}
    return tape_items(to_tape(system.graph, system.cost)[0]) | {
        "bounds": np.array([domain.lower, domain.upper]),
        "simplices": domain.simplices,
        "all_optima": all_optima,
    }


def extents_of_simplices(tasks: Floats, n: int) -> tuple[Floats, Floats]:
    """After its point, a task had its vertices, how many of them were in use, and its depth.

    The vertices were rounded, so the boxes are a little larger.
    """
    vertices = tasks[:, POINT + n : -2].reshape(len(tasks), -1, n)
    in_use = np.arange(vertices.shape[1]) < tasks[:, -2, np.newaxis]
    vertices = np.where(in_use[..., np.newaxis], vertices, vertices[:, :1])
    margin = 1e-12 * abs(vertices).max(axis=(1, 2))[:, np.newaxis]
    return vertices.min(axis=1) - margin, vertices.max(axis=1) + margin
