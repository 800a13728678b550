"""Comparisons, logic and choices on scalars, each of which may be a symbol or a plain number."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._expression.graph import choices, failures
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import Untraceable, current_line
from lipschitz_simplex._tracing.values.base import find_traced, is_complex
from lipschitz_simplex._tracing.values.symbols import TRUTHS, Symbol
from lipschitz_simplex._tracing.values.tables import RULES, within


def truth_symbol(recorder: Recorder, condition: int) -> Any:
    """A condition as the result of a comparison."""
    if condition in recorder.graph.constants or Fallback.DECIDE_ARRAYS in recorder.fallbacks:
        return np.bool_(recorder.decide(condition))
    recorder.could_help.add(Fallback.DECIDE_ARRAYS)
    return Symbol(recorder, condition, np.bool_)


def choose(condition: Any, chosen: Any, other: Any) -> Any:
    """`chosen if condition else other`, on one path."""
    if type(condition) is not Symbol:
        return chosen if condition else other
    recorder, node = condition.recorder, condition.condition()
    if (truth := recorder.truth(node)) is not None:
        return chosen if truth else other
    return join(recorder, node, chosen, other)


def join(recorder: Recorder, condition: int, chosen: Any, other: Any, origin: str = "") -> Any:
    """The choice between two scalars, by the node of a condition."""
    if is_complex((chosen, other)):
        real = join(recorder, condition, chosen.real, other.real)
        return real + 1j * join(recorder, condition, chosen.imag, other.imag)
    graph, test = recorder.graph, Symbol(recorder, condition)
    a, b = test.node_of(chosen), test.node_of(other)
    if a is None and b is None:
        return math.nan
    if a is None or b is None:  # NaN on one side is recorded as the root of a negative number
        margin = (0.5 - test if a is None else test - 0.5).node
        root = graph.apply(Op.SQRT, margin, margin)
        graph.origins[root] = f"standing for a NaN or an error at {origin or current_line()}"
        return (other if a is None else chosen) + 0.0 * Symbol(recorder, root)
    kinds = {item.kind if type(item) is Symbol else type(item) for item in (chosen, other)}
    kind = kinds.pop() if len(kinds) == 1 and kinds <= {float, int, *TRUTHS} else np.float64
    return Symbol(recorder, choices.select(graph, condition, a, b), kind)


def is_nan(a: Symbol) -> Any:
    """Steps that overflow may give NaN too, so there the condition is left open."""
    graph, ranges = a.recorder.graph, a.recorder.ranges
    condition = failures.is_huge(graph, a.node, ranges)
    if ranges.may_be_nan(a.node):
        condition = choices.either(graph, failures.is_nan(graph, a.node, ranges), condition)
    return truth_symbol(a.recorder, condition)


def _is_infinite(a: Symbol) -> Any:
    huge = failures.is_huge(a.recorder.graph, a.node, a.recorder.ranges)
    return truth_symbol(a.recorder, huge)


def _comparison(test: Callable[[Graph, int, int], int], with_nan: bool = False) -> Any:
    """The rule for a comparison, which gives `with_nan` where an operand is NaN."""

    def compare(a: Any, b: Any) -> Any:
        symbol = a if type(a) is Symbol else b
        left, right = symbol.node_of(a), symbol.node_of(b)
        if left is None or right is None:
            return np.bool_(with_nan)
        recorder, graph = symbol.recorder, symbol.recorder.graph
        condition = test(graph, left, right)
        if left == right:  # as in v != v
            is_usual = bool(graph.constants[condition]) == with_nan
            return np.bool_(with_nan) if is_usual else is_nan(symbol) ^ (not with_nan)
        for node in filter(recorder.ranges.may_be_nan, (left, right)):
            fails = failures.is_nan(graph, node, recorder.ranges)
            condition = choices.select(graph, fails, graph.constant(1.0 * with_nan), condition)
        return truth_symbol(recorder, condition)

    return compare


def _at_most(graph: Graph, left: int, right: int) -> int:
    return choices.negation(graph, choices.less(graph, right, left))


def _unequal(graph: Graph, left: int, right: int) -> int:
    return choices.negation(graph, choices.equal(graph, left, right))


def _exclusive(graph: Graph, first: int, second: int) -> int:
    return choices.select(graph, first, choices.negation(graph, second), second)


def _logical(combine: Callable[..., int]) -> Any:
    def rule(*operands: Any) -> Any:
        traced = find_traced(operands)
        assert traced is not None
        graph = traced.recorder.graph
        nodes = [
            x.condition() if type(x) is Symbol else graph.constant(1.0 * bool(x)) for x in operands
        ]
        return truth_symbol(traced.recorder, combine(graph, *nodes))

    return rule


def _bitwise(combine: Callable[..., int]) -> Any:
    def rule(*operands: Any) -> Any:
        traced = find_traced(operands)
        assert traced is not None
        if any((x.kind if type(x) is Symbol else type(x)) not in TRUTHS for x in operands):
            traced.recorder.refuse(Untraceable("the bits of a number that depends on x"))
        return _logical(combine)(*operands)

    return rule


_LOGIC: dict[str, Callable[..., int]] = {
    "and": choices.both,
    "or": choices.either,
    "xor": _exclusive,
}
RULES |= within(
    "numpy",
    {
        "less": _comparison(choices.less),
        "greater": _comparison(lambda graph, a, b: choices.less(graph, b, a)),
        "less_equal": _comparison(_at_most),
        "greater_equal": _comparison(lambda graph, a, b: _at_most(graph, b, a)),
        "equal": _comparison(choices.equal),
        "not_equal": _comparison(_unequal, with_nan=True),
        **{f"logical_{name}": _logical(combine) for name, combine in _LOGIC.items()},
        **{f"bitwise_{name}": _bitwise(combine) for name, combine in _LOGIC.items()},
        "logical_not": _logical(choices.negation),
        "invert": _bitwise(choices.negation),
        "isnan": is_nan,
        "isinf": _is_infinite,
        "isfinite": lambda a: ~is_nan(a),
    },
)
