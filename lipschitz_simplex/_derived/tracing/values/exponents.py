"""Powers of a negative base, which are defined only for whole exponents."""

import numpy as np

from lipschitz_simplex._derived.graph.nodes import Op
from lipschitz_simplex._derived.graph.numeric import FUNCTIONS
from lipschitz_simplex._derived.tracing.paths.recorder import Recorder
from lipschitz_simplex._derived.tracing.refusal import NoArrayForm

_ROUNDING = (Op.FLOOR, Op.RINT)


def power(recorder: Recorder, base: int, exponent: int) -> int:
    """base ** exponent. If the base may be negative, a whole exponent is made a constant."""
    graph = recorder.graph
    if exponent in graph.constants:
        return graph.power(base, exponent)
    is_special = recorder.has_fixed_variables or _is_whole(recorder, exponent)
    if (is_special or exponent in graph.columns) and recorder.ranges[base].real < 0:
        if exponent in graph.columns:
            recorder.refuse(NoArrayForm("a power of a negative number"))
        if (value := _fixed_value(recorder, exponent)) is not None:
            exponent = graph.constant(value)
        elif _is_whole(recorder, exponent):
            exponent = graph.constant(float(recorder.whole_number(exponent)))
    return graph.power(base, exponent)


def _is_whole(recorder: Recorder, node: int) -> bool:
    graph = recorder.graph
    op, left, right = graph.nodes[node]
    if op in (Op.ADD, Op.SUBTRACT, Op.NEGATE, Op.MULTIPLY):
        operands = [operand for operand in {left, right} if graph.constants.get(operand, 0.5) % 1]
        return len(operands) == 1 and _is_whole(recorder, operands[0])
    return op in _ROUNDING or node in graph.conditions


def _fixed_value(recorder: Recorder, result: int) -> float | None:
    """The value in floating point of a node that depends only on fixed variables."""
    graph, path = recorder.graph, recorder.path
    values = {i: x if x == path.upper[i] else np.nan for i, x in enumerate(path.lower)}
    for node in graph.needed_for(result)[graph.dimension :]:
        op, left, right = graph.nodes[node]
        if op is Op.CONSTANT:
            values[node] = np.float64(graph.constants[node])
        elif op in FUNCTIONS and not np.isnan(values[left] + values[right]):
            values[node] = FUNCTIONS[op](values[left], values[right])
        else:
            values[node] = np.nan
    return float(values[result]) if np.isfinite(values[result]) else None
