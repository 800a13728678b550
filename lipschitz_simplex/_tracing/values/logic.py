"""Comparisons, logic and choices on scalars, each of which may be a symbol or a plain number."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import current_line
from lipschitz_simplex._tracing.values.base import (
    NUMBERS,
    TRUTHS,
    Traced,
    find_traced,
    is_complex,
    kind_of,
)
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import OPERATIONS, RULES, within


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
    return Symbol(recorder, choices.select(graph, condition, a, b), common_kind(chosen, other))


def common_kind(*scalars: Any) -> type:
    """A type that can hold each of them; one of Python's only if they all are."""
    kinds = set(map(kind_of, scalars))
    if kinds <= {float, int, bool}:
        return next(kind for kind in (float, int, bool) if kind in kinds)
    return np.result_type(*[kind if issubclass(kind, NUMBERS) else float for kind in kinds]).type


def one_of(result: Any, *scalars: Any) -> Any:
    """A result that Python's own code picks from these scalars, each with its own type."""
    if type(result) is not Symbol:
        return result
    if len({kind_of(scalar) in (float, int, bool) for scalar in scalars}) > 1:
        result.recorder.mixed.add(result.node)
    return result.retyped(common_kind(*scalars))


def ends(value: Any) -> tuple[float, float]:
    """The least and the most that a real scalar, or any item of an array, may be on this path."""
    if type(value) is Symbol:
        enclosure = value.recorder.ranges[value.node]
        return enclosure.real, enclosure.imag
    items = np.asarray(value.parts() if isinstance(value, Traced) else value)
    items = np.array([*map(ends, items.flat)]) if items.dtype == object else items
    return float(np.fmin.reduce(items + 0.0, None, initial=math.inf)), float(
        np.fmax.reduce(items + 0.0, None, initial=-math.inf)
    )


def may_be_below(value: Any, limit: float) -> bool:
    """Whether it may be so by more than the rounding of its enclosure."""
    return (
        ends(value)[0] < limit - 1e-9
        if find_traced(value) is not None
        else bool(np.any(value < limit))
    )


def may_rest_at(value: Any, number: float) -> bool:
    """Whether a scalar may equal the number on a whole region, or at a value of an integer."""
    if type(value) is not Symbol:
        return bool(value == number)
    return value.recorder.failures.may_rest_at(value.node, number)


def is_missing(a: Any) -> Any:
    """Whether a scalar is NaN, short of any overflow. No node is made if it cannot be."""
    if type(a) is not Symbol:
        return np.bool_(a != a)
    failures = a.recorder.failures
    return (
        truth_symbol(a.recorder, failures.is_nan(a.node))
        if failures.may_be_nan(a.node)
        else np.False_
    )


def keeping_nan(result: Any, *operands: Any) -> Any:
    """The result, made NaN wherever an operand is."""
    for operand in operands:
        result = choose(is_missing(operand), math.nan, result)
    return result


def is_nan(a: Symbol) -> Any:
    """Steps that overflow may give NaN too, so there the condition is left open."""
    failures = a.recorder.failures
    condition = failures.is_huge(a.node)
    if failures.may_be_nan(a.node):
        condition = choices.either(a.recorder.graph, failures.is_nan(a.node), condition)
    return truth_symbol(a.recorder, condition)


def _is_infinite(a: Symbol) -> Any:
    huge = truth_symbol(a.recorder, a.recorder.failures.is_huge(a.node))
    return choose(is_missing(a), np.False_, huge) if type(huge) is Symbol else huge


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
        for node in filter(recorder.failures.may_be_nan, (left, right)):
            fails = recorder.failures.is_nan(node)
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
        are_truths = all(kind_of(operand) in TRUTHS for operand in operands)
        return _logical(combine)(*operands) if are_truths else NotImplemented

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
OPERATIONS |= {f"numpy.{side}{end}" for side in ("less", "greater") for end in ("", "_equal")}
