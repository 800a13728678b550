"""AMPL's operators, by their numbers in a .nl file, in terms of the operations of a graph."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

from lipschitz_simplex._ampl.scanner import ModelFileError
from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import Graph, Op

LISTED = 0  # in place of a count of operands: the file gives it
POWER, PIECEWISE_LINEAR = 5, 64


class Use(NamedTuple):
    """An operator in an expression."""

    code: int
    operands: int  # how many


Item = Use | int | float  # an int is the number of a variable, and a float is a constant
Prefix = list[Item]  # an expression: each operator, and then its operands


def _apply(op: Op, graph: Graph, *operands: int) -> int:
    return graph.apply(op, operands[0], operands[-1])


def _repeated(step: Callable[[Graph, int, int], int], graph: Graph, *operands: int) -> int:
    return reduce(partial(step, graph), operands)


def _divide(graph: Graph, a: int, b: int) -> int:
    return graph.multiply(a, graph.reciprocal(b))


def _log10(graph: Graph, a: int) -> int:
    return _divide(graph, _apply(Op.LOG, graph, a), _apply(Op.LOG, graph, graph.constant(10.0)))


def _excess(graph: Graph, a: int, b: int) -> int:
    return graph.apply(Op.MAXIMUM, graph.subtract(a, b), graph.constant(0.0))


def _ceil(graph: Graph, a: int) -> int:
    return _apply(Op.NEGATE, graph, _apply(Op.FLOOR, graph, _apply(Op.NEGATE, graph, a)))


def _trunc(graph: Graph, a: int) -> int:
    above, below = (graph.apply(op, a, graph.constant(0.0)) for op in (Op.MAXIMUM, Op.MINIMUM))
    return graph.add(_apply(Op.FLOOR, graph, above), _ceil(graph, below))


def _quotient(graph: Graph, a: int, b: int) -> int:
    """Rounded towards 0. For whole numbers, an extra half keeps 6 div 3 clear of the jump."""
    if graph.is_whole(a) and graph.is_whole(b):
        half = graph.apply(Op.MINIMUM, a, graph.constant(0.5))
        a = graph.add(a, graph.apply(Op.MAXIMUM, half, graph.constant(-0.5)))
    return _trunc(graph, _divide(graph, a, b))


def _remainder(graph: Graph, a: int, b: int) -> int:
    return graph.subtract(a, graph.multiply(b, _quotient(graph, a, b)))


def _trunc_to_places(graph: Graph, a: int, places: int) -> int:
    if graph.constants.get(places) != 0:
        raise ModelFileError("the operator trunc is supported only to 0 decimal places.")
    return _trunc(graph, a)


def _piecewise_linear(graph: Graph, *operands: int) -> int:
    """Slopes and breakpoints in turn, and then the argument. The function is 0 at 0."""
    *numbers, a = operands
    if any(node not in graph.constants for node in numbers):
        raise ModelFileError(
            "the slopes and breakpoints of a piecewise-linear term must be numbers."
        )
    breakpoints = [-math.inf, *(graph.constants[node] for node in numbers[1::2]), math.inf]
    total = graph.constant(0.0)
    for slope, (start, end) in zip(numbers[::2], pairwise(breakpoints), strict=True):
        if start > end:
            raise ModelFileError("the breakpoints of a piecewise-linear term must not decrease.")
        clipped = a
        for op, limit in (Op.MAXIMUM, start), (Op.MINIMUM, end):
            if math.isfinite(limit):
                clipped = graph.apply(op, clipped, graph.constant(limit))
        run = graph.subtract(clipped, graph.constant(min(max(0.0, start), end)))
        total = graph.add(total, graph.multiply(slope, run))
    return total


def _at_most(graph: Graph, a: int, b: int) -> int:
    return choices.negation(graph, choices.less(graph, b, a))


def _unequal(graph: Graph, a: int, b: int) -> int:
    return choices.negation(graph, choices.equal(graph, a, b))


def _truth(graph: Graph, a: int) -> int:
    return a if a in graph.conditions else _unequal(graph, a, graph.constant(0.0))


def _both(graph: Graph, a: int, b: int) -> int:
    return choices.both(graph, _truth(graph, a), _truth(graph, b))


def _either(graph: Graph, a: int, b: int) -> int:
    return choices.either(graph, _truth(graph, a), _truth(graph, b))


def _if(graph: Graph, condition: int, chosen: int, other: int) -> int:
    return choices.select(graph, _truth(graph, condition), chosen, other)


OPERATORS: Mapping[int, tuple[int, Callable[..., int]]] = {
    0: (2, Graph.add),
    1: (2, Graph.subtract),
    2: (2, Graph.multiply),
    3: (2, _divide),
    4: (2, _remainder),  # mod
    POWER: (2, Graph.power),
    6: (2, _excess),  # less
    11: (LISTED, partial(_repeated, partial(_apply, Op.MINIMUM))),
    12: (LISTED, partial(_repeated, partial(_apply, Op.MAXIMUM))),
    13: (1, partial(_apply, Op.FLOOR)),
    14: (1, _ceil),
    15: (1, partial(_apply, Op.ABS)),
    16: (1, partial(_apply, Op.NEGATE)),
    20: (2, _either),
    21: (2, _both),
    22: (2, choices.less),
    23: (2, _at_most),
    24: (2, choices.equal),
    28: (2, lambda graph, a, b: _at_most(graph, b, a)),
    29: (2, lambda graph, a, b: choices.less(graph, b, a)),
    30: (2, _unequal),
    34: (1, lambda graph, a: choices.negation(graph, _truth(graph, a))),
    35: (3, _if),
    37: (1, partial(_apply, Op.TANH)),
    38: (1, partial(_apply, Op.TAN)),
    39: (1, Graph.sqrt),
    40: (1, partial(_apply, Op.SINH)),
    41: (1, partial(_apply, Op.SIN)),
    42: (1, _log10),
    43: (1, partial(_apply, Op.LOG)),
    44: (1, partial(_apply, Op.EXP)),
    45: (1, partial(_apply, Op.COSH)),
    46: (1, partial(_apply, Op.COS)),
    47: (1, partial(_apply, Op.ARCTANH)),
    48: (2, partial(_apply, Op.ARCTAN2)),
    49: (1, partial(_apply, Op.ARCTAN)),
    50: (1, partial(_apply, Op.ARCSINH)),
    51: (1, partial(_apply, Op.ARCSIN)),
    52: (1, partial(_apply, Op.ARCCOSH)),
    53: (1, partial(_apply, Op.ARCCOS)),
    54: (LISTED, partial(_repeated, Graph.add)),
    55: (2, _quotient),  # div
    58: (2, _trunc_to_places),
    PIECEWISE_LINEAR: (LISTED, _piecewise_linear),
    70: (LISTED, partial(_repeated, _both)),  # forall
    71: (LISTED, partial(_repeated, _either)),  # exists
}
"""How many operands each takes, and what makes its node from the graph and their nodes."""

UNSUPPORTED = {
    56: "precision",
    57: "round",
    59: "count",
    60: "numberof",
    61: "numberof",
    62: "atleast",
    63: "atmost",
    65: "if, on strings,",
    66: "exactly",
    67: "!atleast",
    68: "!atmost",
    69: "!exactly",
    72: "==>",
    73: "<==>",
    74: "alldiff",
    75: "!alldiff",
}


def to_node(
    graph: Graph,
    expression: Prefix,
    variables: Mapping[int, int],
    as_exponent: Callable[[int], int],
) -> int:
    """Read backward, an expression has its operands ready for each operator, however deep it is.

    `variables` has the node of each variable, and `as_exponent` may simplify an exponent.
    """
    stack: list[int] = []
    for item in reversed(expression):
        if isinstance(item, Use):
            operands = [stack.pop() for _ in range(item.operands)]
            if item.code == POWER:
                operands[1] = as_exponent(operands[1])
            stack.append(OPERATORS[item.code][1](graph, *operands))
        else:
            stack.append(graph.constant(item) if isinstance(item, float) else variables[item])
    return stack[0]


def linear_node(
    graph: Graph, terms: Sequence[tuple[int, float]], variables: Mapping[int, int]
) -> int:
    """A coefficient of 0 only marks a variable as used."""
    products = [graph.multiply(graph.constant(c), variables[i]) for i, c in terms if c]
    return reduce(graph.add, products, graph.constant(0.0))
