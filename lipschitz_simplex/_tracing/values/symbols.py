"""The stand-in for a real number that a function receives while it is traced.

Arithmetic on a `Symbol` adds a node to its graph.
"""

import math
import numbers
import operator
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.operations import RECORDS
from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import (
    NeedsNumber,
    NoArrayForm,
    Untraceable,
    current_line,
    is_users,
)
from lipschitz_simplex._tracing.values.arrays import require_known_sum
from lipschitz_simplex._tracing.values.base import (
    COMPLEX,
    TRUTHS,
    WHOLE,
    as_scalar,
    kind_of,
    note_precision,
    result_kind,
)
from lipschitz_simplex._tracing.values.judge import step
from lipschitz_simplex._tracing.values.operators import TracedNumber, apply_operator

_PYTHONS = (float, int, bool)
_ORDINARY = frozenset(
    {float, int, np.float64, np.int64}
)  # they neither wrap around nor lose digits
_REALS = (float, int, np.floating, np.integer, np.bool_)

NodeRule = Callable[[Recorder, int, int], int]


def _binary(rule: NodeRule, ufunc: np.ufunc, python: Any, errors: faults.Errors) -> tuple[Any, Any]:
    """An arithmetic operator of `Symbol`, and its reflection. Python's floats raise `errors`.

    On real numbers it is an operation of the graph, so only its type has to be asked for.
    """

    def operate(self: "Symbol", other: Any, is_reflected: bool = False) -> Any:
        node, operands = self.node_of(other), (other, self) if is_reflected else (self, other)
        if node is None:
            is_nan = issubclass(type(other), _REALS)
            return (
                _with_nan(self, ufunc, is_reflected)
                if is_nan
                else apply_operator(python, ufunc, *operands)
            )
        recorder, kind = self.recorder, self.kind
        left, right = (node, self.node) if is_reflected else (self.node, node)
        if kind is not np.float64:
            kind = result_kind(python, *map(kind_of, operands))
            if ufunc in (np.add, np.subtract):
                require_known_sum(recorder, operands)
            if kind is np.bool_:  # NumPy's truths add as `or` and multiply as `and`
                combine = choices.either if python is operator.add else choices.both
                return Symbol(recorder, combine(recorder.graph, left, right), kind)
        result = rule(recorder, left, right)
        if recorder.catching:
            if (
                ufunc is np.divide
                and recorder.ranges[right].real <= 0 <= recorder.ranges[right].imag
            ):
                recorder.require_one_type([right])
            raised = errors if kind in _PYTHONS else faults.numpy_errors()
            faults.raise_as_floats_do(recorder, [result], [left, right], raised)
        if kind is int and ufunc is np.power and recorder.ranges[right].real < -0.5:
            kind = float
        return (
            Symbol(recorder, result, kind)
            if kind in _ORDINARY
            else Symbol(recorder, result).retyped(kind)
        )

    return operate, lambda self, other: operate(self, other, True)


def _with_nan(symbol: "Symbol", ufunc: np.ufunc, is_reflected: bool) -> Any:
    """NaN spreads through arithmetic, except that 1 ** NaN and NaN ** 0 are 1."""
    if ufunc is np.power:
        ends, neutral = symbol.recorder.ranges[symbol.node], 0 if is_reflected else 1
        if ends.real <= neutral <= ends.imag:
            return as_scalar(np.where(symbol == neutral, 1.0, math.nan))
    return math.nan


def _noting_origin(graph: Graph, node: int) -> int:
    op, left, _ = graph.nodes[node]
    if RECORDS[op].is_partial and node not in graph.origins and left not in graph.constants:
        graph.origins[node] = current_line()
    return node


def _divide(recorder: Recorder, left: int, right: int) -> int:
    graph = recorder.graph
    return graph.multiply(left, _noting_origin(graph, graph.reciprocal(right)))


def _power(recorder: Recorder, left: int, right: int) -> int:
    graph = recorder.graph
    node = _noting_origin(graph, _raised(recorder, left, right))
    if right in graph.constants:
        return node
    failures = recorder.failures
    for gap, other, neutral in (left, right, 0.0), (right, left, 1.0):  # NaN ** 0, and 1 ** NaN
        if (
            failures.may_be_nan(gap)
            and not failures.may_be_nan(other)
            and failures.may_rest_at(other, neutral)
        ):
            is_one = choices.equal(graph, other, graph.constant(neutral))
            node = choices.select(graph, is_one, graph.constant(1.0), node)
    return node


class Symbol(TracedNumber):
    """A real number that depends on x."""

    __slots__ = ("node",)

    def __init__(self, recorder: Recorder, node: int, kind: type = np.float64) -> None:
        self.recorder, self.node, self.kind = recorder, node, kind
        if node > recorder.next_look:
            recorder.look_at_clock()

    __add__, __radd__ = _binary(lambda r, a, b: r.graph.add(a, b), np.add, operator.add, {})
    __sub__, __rsub__ = _binary(
        lambda r, a, b: r.graph.subtract(a, b), np.subtract, operator.sub, {}
    )
    __mul__, __rmul__ = _binary(
        lambda r, a, b: r.graph.multiply(a, b), np.multiply, operator.mul, {}
    )
    __truediv__, __rtruediv__ = _binary(
        _divide, np.divide, operator.truediv, faults.DIVISION_ERRORS
    )
    __pow__, __rpow__ = _binary(_power, np.power, operator.pow, faults.POWER_ERRORS)

    def __neg__(self) -> Any:
        return self.apply(Op.NEGATE).retyped(result_kind(operator.neg, self.kind))

    def __pos__(self) -> Any:
        return self.retyped(result_kind(operator.pos, self.kind))

    def __abs__(self) -> Any:
        size = self if self.kind in TRUTHS else self.apply(Op.ABS)
        return size.retyped(result_kind(abs, self.kind))

    def __bool__(self) -> bool:
        return self.recorder.decide(self.condition())

    def __index__(self) -> int:
        if self.kind in TRUTHS:  # as an index it may be a mask, so only a plain one will do
            self.recorder.refuse(NeedsNumber("a condition on x as an index"))
        if not issubclass(self.kind, WHOLE):  # as on numbers; NumPy 1 asks this of every exponent
            raise TypeError(f"'{self.kind.__name__}' object cannot be interpreted as an integer")
        return self.recorder.whole_number(self.node)

    def __int__(self) -> int:
        return int(self.recorder.whole_number(self.truncated().node))

    def __hash__(self) -> int:
        if issubclass(self.kind, TRUTHS + WHOLE):
            return hash(self.__index__())
        self.refuse("x as a key, as a cache does", "Pass the function without its cache.")

    def __round__(self, digits: int | None = None) -> Any:
        return step(round, lambda a, n: np.round(a.retyped(np.float64), n or 0), self, digits)

    def __floor__(self) -> "Symbol":
        if self.recorder.graph.is_whole(self.node):
            return Symbol(self.recorder, self.node, int)
        return self.apply(Op.FLOOR, kind=int)

    def __ceil__(self) -> "Symbol":
        ceiling: Symbol = -(-self).__floor__()
        return ceiling

    def __trunc__(self) -> "Symbol":
        return self.truncated()

    @property
    def real(self) -> "Symbol":
        return self

    @property
    def imag(self) -> Any:
        return self.kind(0)

    def truncated(self) -> "Symbol":
        graph = self.recorder.graph
        if graph.is_whole(self.node):
            return Symbol(self.recorder, self.node, int)
        is_negative = choices.less(graph, self.node, graph.constant(0.0))
        if (truth := self.recorder.truth(is_negative)) is not None:
            return self.__ceil__() if truth else self.__floor__()
        above, below = (self.apply(op, 0.0) for op in (Op.MAXIMUM, Op.MINIMUM))
        whole: Symbol = above.__floor__() + below.__ceil__()
        return whole

    def at(self, value: Callable[[int], Any]) -> Any:
        return value(self.node)

    def cast(self, kind: type) -> Any:
        if not issubclass(kind, TRUTHS + WHOLE):
            return self.retyped(kind)
        result = (self if kind in TRUTHS else self.truncated()).retyped(kind)
        if kind is not int:
            if Fallback.DECIDE_ARRAYS in self.recorder.fallbacks:
                return kind(bool(result) if kind in TRUTHS else int(result))
            self.recorder.could_help.add(Fallback.DECIDE_ARRAYS)
        return result

    def fits(self, kind: type) -> bool:
        if not issubclass(kind, TRUTHS + WHOLE) or self.kind in TRUTHS:
            return True
        is_integer = issubclass(self.kind, WHOLE) or self.recorder.graph.is_whole(self.node)
        return is_integer and (kind not in TRUTHS or self._is_within(0, 1))

    def retyped(self, kind: type) -> Any:
        if kind is self.kind:
            return self
        if kind in _ORDINARY:
            return Symbol(self.recorder, self.node, kind)
        if kind in TRUTHS:
            return Symbol(self.recorder, self.condition(), kind)
        if issubclass(kind, COMPLEX):
            return np.add(self.retyped(np.float64), 0j).retyped(kind)
        if issubclass(kind, np.integer) and not self._is_within(
            np.iinfo(kind).min, np.iinfo(kind).max
        ):
            self.refuse(f"a {kind.__name__} that may wrap around", "Convert the data to float.")
        note_precision(self.recorder, kind)
        return Symbol(self.recorder, self.node, kind)

    def _is_within(self, least: int, most: int) -> bool:
        ends = self.recorder.ranges[self.node]
        return least - 1 < ends.real and ends.imag < most + 1

    def condition(self) -> int:
        """The node that is 1 where Python would take this number as true, and else 0."""
        graph, failures = self.recorder.graph, self.recorder.failures
        if self.kind in TRUTHS:
            return self.node
        condition = choices.negation(graph, choices.equal(graph, self.node, graph.constant(0.0)))
        if failures.may_be_nan(self.node):
            return choices.either(graph, failures.is_nan(self.node), condition)
        return condition

    def apply(self, op: Op, other: Any = None, kind: type = np.float64) -> "Symbol":
        graph, right = self.recorder.graph, self.node if other is None else self.node_of(other)
        if right is None:
            self.refuse(f"{other!r} as a number", "Remove it from the function or its data.")
        return Symbol(self.recorder, _noting_origin(graph, graph.apply(op, self.node, right)), kind)

    def node_of(self, operand: Any) -> int | None:
        """The node of a real operand; None for NaN, and for anything else."""
        if type(operand) is Symbol:
            if operand.recorder is not self.recorder:
                self.refuse(
                    "a value kept from an earlier call", "Let it depend on x and args only."
                )
            return operand.node
        if type(operand) not in _ORDINARY:
            if issubclass(type(operand), np.floating):
                note_precision(self.recorder, operand.dtype)
            elif not issubclass(type(operand), (*_REALS, numbers.Real)):
                return None
        return self.recorder.graph.constant(float(operand)) if operand == operand else None

    def refuse(self, operation: str, remedy: str) -> NoReturn:
        self.recorder.refuse(Untraceable(operation, remedy))

    def __getattr__(self, name: str) -> Any:
        if name[0] == "_":  # NumPy asks for several such names, and often
            raise AttributeError(name)
        if self.kind in _PYTHONS and is_users(sys._getframe(1)) and hasattr(np.float64, name):
            if name in ("conjugate", "is_integer"):
                return (lambda: self) if name == "conjugate" else (lambda: self == np.floor(self))
            raise AttributeError(f"'{self.kind.__name__}' object has no attribute {name!r}")
        return self.attribute(name, sys._getframe(1))


numbers.Real.register(Symbol)


def _raised(recorder: Recorder, base: int, exponent: int) -> int:
    """base ** exponent. If the base may be negative, a whole exponent is made a constant."""
    graph = recorder.graph
    if exponent in graph.constants:
        return graph.power(base, exponent)
    is_whole = graph.is_whole(exponent) or recorder.has_few_values(exponent)
    is_special = recorder.has_fixed_variables or is_whole
    if (is_special or exponent in graph.columns) and recorder.ranges[base].real < 0:
        if exponent in graph.columns:
            recorder.refuse(NoArrayForm("a power of a negative number"))
        if (value := _fixed_value(recorder, exponent)) is not None:
            exponent = graph.constant(value)
        elif is_whole:
            exponent = graph.constant(float(recorder.whole_number(exponent)))
    return graph.power(base, exponent)


def _fixed_value(recorder: Recorder, result: int) -> float | None:
    """The value in floating point of a node that depends only on fixed variables."""
    graph, path = recorder.graph, recorder.path
    variables = [node for node in graph.behind([result], ()) if node < graph.dimension]
    if graph.rows[result] or (path.lower != path.upper)[variables].any():
        return None
    value = float(recorder.values()[result])
    return value if math.isfinite(value) else None
