"""How a checkpoint knows its function: by the whole graph, as sampled values would miss a needle.

Data that NumPy computed may differ in the last bit on another type of CPU. So a search that keeps
a checkpoint treats each such number as a narrow interval. All that it proves then holds for the
numbers of both machines.
"""

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.task import POINT
from lipschitz_simplex._domain import Domain, FeasibleSet, domain_of
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.graph.tape import Tape

_TOLERANCE = 4  # units in the last place
_MARGIN = 4 * _TOLERANCE  # as `bb.Fingerprint` asks


def tape_items(tape: Tape, *columns: Floats) -> dict[str, object]:
    """Released checkpoints hold digests of these items and those below, so they must not change."""
    return {
        "operations": np.array([tape["op"], tape["left"], tape["right"]], dtype=np.int64),
        "constants": np.concatenate([tape["value"].real, *columns]),
    }


def items(expression: Expression, domain: Domain, all_optima: bool) -> dict[str, object]:
    return tape_items(expression.tape, *_columns(expression)) | {
        "bounds": np.array([domain.lower, domain.upper]),
        "simplices": domain.simplices,  # None, but in the first release
        "all_optima": all_optima,
    }


def tolerances(expression: Expression, domain: Domain) -> dict[str, Floats]:
    margins = [_margin(expression, domain), *map(margin_of_data, _columns(expression))]
    return {"constants": np.concatenate(margins) * (_TOLERANCE / _MARGIN)}


def widened(expression: Expression, domain: Domain) -> Expression:
    """The expression with an interval for each computed constant."""
    tape = expression.tape.copy()
    tape["value"] += _margin(expression, domain) * (-1 + 1j)
    return attrs.evolve(expression, tape=tape)


def margin_of_data(data: Floats) -> Floats:
    return np.where(data == np.rint(data), 0.0, _MARGIN * np.spacing(abs(data)))


def _margin(expression: Expression, domain: Domain) -> Floats:
    """None for a number that was typed in, or that is a bound, which must match exactly anyway."""
    constants, bounds = expression.tape["value"].real, {*abs(domain.lower), *abs(domain.upper)}
    is_exact = [float(f"{c:.9g}") == c or abs(c) in bounds for c in constants.tolist()]
    return margin_of_data(np.where(np.array(is_exact) | (abs(constants) > 1e300), 0.0, constants))


def _columns(expression: Expression) -> list[Floats]:
    columns = expression.graph.columns
    return [columns[node] for node in expression.positions if node in columns]


def items_of_simplices(
    system: System, feasible: FeasibleSet, all_optima: bool
) -> dict[str, object]:
    """Checkpoints of format 1 searched a polytope by simplices. Each simplex resumes as a box."""
    if not feasible.is_polytope or (domain := domain_of(feasible)) is None:
        return {}
    return items(Expression.of(system.graph, system.cost, "min"), domain, all_optima)


def extents_of_simplices(tasks: Floats, n: int) -> tuple[Floats, Floats]:
    """After its point, a task had its vertices, how many of them were in use, and its depth.

    The vertices were rounded, so the boxes are a little larger.
    """
    vertices = tasks[:, POINT + n : -2].reshape(len(tasks), -1, n)
    in_use = np.arange(vertices.shape[1]) < tasks[:, -2, np.newaxis]
    vertices = np.where(in_use[..., np.newaxis], vertices, vertices[:, :1])
    margin = 1e-12 * abs(vertices).max(axis=(1, 2))[:, np.newaxis]
    return vertices.min(axis=1) - margin, vertices.max(axis=1) + margin
