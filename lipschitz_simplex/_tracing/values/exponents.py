"""Powers of a negative base, which are defined only for whole exponents."""

import numpy as np

from lipschitz_simplex._expression.graph.integers import is_whole
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.graph.numeric import FUNCTIONS
from lipschitz_simplex._tracing.paths.recorder import Recorder
from lipschitz_simplex._tracing.refusal import NoArrayForm


def power(recorder: Recorder, base: int, exponent: int) -> int:
    """base ** exponent. If the base may be negative, a whole exponent is made a constant."""
    graph = recorder.graph
    if exponent in graph.constants:
        return graph.power(base, exponent)
    is_special = recorder.has_fixed_variables or is_whole(graph, exponent)
    if (is_special or exponent in graph.columns) and recorder.ranges[base].real < 0:
        if exponent in graph.columns:
            recorder.refuse(NoArrayForm("a power of a negative number"))
        if (value := _fixed_value(recorder, exponent)) is not None:
            exponent = graph.constant(value)
        elif is_whole(graph, exponent):
            exponent = graph.constant(float(recorder.whole_number(exponent)))
    return graph.power(base, exponent)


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
