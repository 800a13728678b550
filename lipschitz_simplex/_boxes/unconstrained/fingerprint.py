"""How a checkpoint knows its function: by the whole graph, as sampled values would miss a needle.

Data that NumPy computed may differ in the last bit on another type of CPU. So a search that keeps
a checkpoint treats each such number as a narrow interval. All that it proves then holds for the
numbers of both machines.
"""

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.intervals.expression import Expression

_TOLERANCE = 4  # units in the last place
_MARGIN = 4 * _TOLERANCE  # as `bb.Fingerprint` asks


def items(expression: Expression, domain: Domain, all_optima: bool) -> dict[str, object]:
    """Released checkpoints hold digests of these, so they must not change."""
    tape = expression.tape
    return {
        "operations": np.array([tape["op"], tape["left"], tape["right"]], dtype=np.int64),
        "constants": np.concatenate([tape["value"].real, *_columns(expression)]),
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
