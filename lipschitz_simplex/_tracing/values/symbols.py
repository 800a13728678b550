"""The stand-in for a real number that a function receives while it is traced.

Arithmetic on a `Symbol` adds a node to its graph.
"""

import functools
import math
import numbers
import operator
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.domains import PARTIAL
from lipschitz_simplex._expression.graph.integers import is_whole
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.graph.numeric import FUNCTIONS
from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import (
    NeedsNumber,
    NoArrayForm,
    Untraceable,
    current_line,
    is_users,
)
from lipschitz_simplex._tracing.values.arrays import apply_ufunc
from lipschitz_simplex._tracing.values.base import TracedScalar, note_precision
from lipschitz_simplex._tracing.values.operators import TracedNumber

TRUTHS = (np.bool_, bool)
_WHOLE = (np.int64, int)
_OF_NUMPY: dict[type, type] = {float: np.float64, int: np.int64, bool: np.bool_}
_COMMONEST = frozenset({float, int, np.float64})
_REALS = (float, int, np.floating, np.integer, np.bool_)

NodeRule = Callable[[Recorder, int, int], int]


def _binary(rule: NodeRule, ufunc: np.ufunc, python: Any, errors: faults.Errors) -> tuple[Any, Any]:
    """An arithmetic operator of `Symbol`, and its reflection. Python's floats raise `errors`."""

    def operate(self: "Symbol", other: Any, is_reflected: bool = False) -> Any:
        node = self.node_of(other)
        if node is None:
            if isinstance(other, _REALS):  # NaN
                return math.nan
            return apply_ufunc(
                ufunc, "__call__", (other, self) if is_reflected else (self, other), {}
            )
        recorder, kind = self.recorder, self.kind
        left, right = (node, self.node) if is_reflected else (self.node, node)
        if kind is not np.float64:
            kind = _result_kind(python, kind, other.kind if type(other) is Symbol else type(other))
            if kind is np.bool_:  # NumPy's truths add as `or` and multiply as `and`
                combine = choices.either if python is operator.add else choices.both
                return Symbol(recorder, combine(recorder.graph, left, right), kind)
        result = rule(recorder, left, right)
        if recorder.catching:
            raised = errors if kind in _OF_NUMPY else faults.numpy_errors()
            faults.raise_as_floats_do(recorder, [result], [left, right], raised)
        return Symbol(recorder, result, kind)

    return operate, lambda self, other: operate(self, other, True)


@functools.cache
def _result_kind(python: Callable[[Any, Any], Any], left: type, right: type) -> type:
    """Ask the numbers themselves, as NumPy's rules differ between versions."""
    kind = type(python(left(1), right(1) if issubclass(right, _REALS) else 1.0))
    if kind in (float, int, np.bool_):
        return kind
    return np.int64 if issubclass(kind, np.integer) else np.float64


def _noting_origin(graph: Graph, node: int) -> int:
    op, left, _ = graph.nodes[node]
    if op in PARTIAL and node not in graph.origins and left not in graph.constants:
        graph.origins[node] = current_line()
    return node


def _divide(recorder: Recorder, left: int, right: int) -> int:
    graph = recorder.graph
    return graph.multiply(left, _noting_origin(graph, graph.reciprocal(right)))


def _power(recorder: Recorder, left: int, right: int) -> int:
    return _noting_origin(recorder.graph, power(recorder, left, right))


class Symbol(TracedNumber):
    """A real number that depends on x."""

    __slots__ = ("node",)

    def __init__(self, recorder: Recorder, node: int, kind: type = np.float64) -> None:
        self.recorder, self.node, self.kind = recorder, node, kind
        if node > recorder.next_look:
            recorder.look_at_clock()

    __add__, __radd__ = _binary(lambda r, a, b: r.graph.add(a, b), np.add, operator.add, {})
    __sub__, __rsub__ = _binary(
        lambda r, a, b: r.graph.subtract(a, b), np.subtract, lambda a, b: +(a * 1) - b, {}
    )
    __mul__, __rmul__ = _binary(
        lambda r, a, b: r.graph.multiply(a, b), np.multiply, operator.mul, {}
    )
    __truediv__, __rtruediv__ = _binary(
        _divide, np.divide, operator.truediv, faults.DIVISION_ERRORS
    )
    __pow__, __rpow__ = _binary(_power, np.power, operator.pow, faults.POWER_ERRORS)

    def __neg__(self) -> "Symbol":
        return self.apply(Op.NEGATE, kind=int if self.kind in TRUTHS else self.kind)

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        return self if self.kind in TRUTHS else self.apply(Op.ABS, kind=self.kind)

    def __bool__(self) -> bool:
        return self.recorder.decide(self.condition())

    def __index__(self) -> int:
        if self.kind in TRUTHS:  # as an index it may be a mask, so only a plain one will do
            self.recorder.refuse(NeedsNumber("a condition on x as an index"))
        if self.kind not in _WHOLE:
            self.recorder.refuse(NeedsNumber("a value that depends on x as a whole number"))
        return self.recorder.whole_number(self.node)

    def __int__(self) -> int:
        return int(self.recorder.whole_number(self.truncated().node))

    def __hash__(self) -> int:
        if self.kind in (*TRUTHS, *_WHOLE):
            return hash(self.__index__())
        self.refuse("x as a key, as a cache does", "Pass the function without its cache.")

    def __round__(self, digits: int | None = None) -> Any:
        rounded: Any = np.round(self, digits or 0)
        return Symbol(self.recorder, rounded.node, int if digits is None else self.kind)

    def __floor__(self) -> "Symbol":
        if is_whole(self.recorder.graph, self.node):
            return Symbol(self.recorder, self.node, int)
        return self.apply(Op.FLOOR, kind=int)

    def __ceil__(self) -> "Symbol":
        return -(-self).__floor__()

    def __trunc__(self) -> "Symbol":
        return self.truncated()

    @property
    def real(self) -> "Symbol":
        return self

    @property
    def imag(self) -> float:
        return 0.0

    def truncated(self) -> "Symbol":
        graph = self.recorder.graph
        if is_whole(graph, self.node):
            return Symbol(self.recorder, self.node, int)
        is_negative = choices.less(graph, self.node, graph.constant(0.0))
        if (truth := self.recorder.truth(is_negative)) is not None:
            return self.__ceil__() if truth else self.__floor__()
        above, below = (self.apply(op, 0.0) for op in (Op.MAXIMUM, Op.MINIMUM))
        whole: Symbol = above.__floor__() + below.__ceil__()
        return whole

    def cast(self, kind: type) -> Any:
        node = self.truncated().node if kind in _WHOLE else self.node
        result = Symbol(self.recorder, self.condition() if kind in TRUTHS else node, kind)
        if kind is not int and kind in (*TRUTHS, *_WHOLE):
            if Fallback.DECIDE_ARRAYS in self.recorder.fallbacks:
                return kind(bool(result) if kind in TRUTHS else int(result))
            self.recorder.could_help.add(Fallback.DECIDE_ARRAYS)
        return result

    def from_numpy(self) -> "Symbol":
        kind = _OF_NUMPY.get(self.kind)
        return self if kind is None else Symbol(self.recorder, self.node, kind)

    def condition(self) -> int:
        """The node that is 1 where Python would take this number as true, and else 0."""
        graph = self.recorder.graph
        if self.kind in TRUTHS:
            return self.node
        return choices.negation(graph, choices.equal(graph, self.node, graph.constant(0.0)))

    def apply(self, op: Op, other: Any = None, kind: type = np.float64) -> "Symbol":
        graph, right = self.recorder.graph, self.node if other is None else self.node_of(other)
        if right is None:
            self.refuse(f"{other!r} as a number", "Remove it from the function or its data.")
        return Symbol(self.recorder, _noting_origin(graph, graph.apply(op, self.node, right)), kind)

    def node_of(self, operand: Any) -> int | None:
        """The node of a real operand; None for NaN, a complex number, an array or a sequence."""
        if type(operand) is Symbol:
            if operand.recorder is not self.recorder:
                self.refuse(
                    "a value kept from an earlier call", "Let it depend on x and args only."
                )
            return operand.node
        if type(operand) in _COMMONEST and operand == operand:
            return self.recorder.graph.constant(float(operand))
        if isinstance(operand, np.floating):
            note_precision(self.recorder, operand.dtype)
        if isinstance(operand, _REALS) or isinstance(operand, numbers.Real):  # noqa: SIM101
            return None if operand != operand else self.recorder.graph.constant(float(operand))
        if isinstance(
            operand, TracedScalar | complex | np.ndarray | np.complexfloating | list | tuple
        ):
            return None
        if np.ndim(operand):
            return None
        self.refuse(f"arithmetic with {operand!r}", "Use numbers only.")

    def refuse(self, operation: str, remedy: str) -> NoReturn:
        self.recorder.refuse(Untraceable(operation, remedy))

    def __getattr__(self, name: str) -> Any:
        if name[0] == "_":  # NumPy asks for several such names, and often
            raise AttributeError(name)
        if self.kind in _OF_NUMPY and is_users(sys._getframe(1)) and hasattr(np.float64, name):
            if name in ("conjugate", "is_integer"):
                return (lambda: self) if name == "conjugate" else (lambda: self == np.floor(self))
            raise AttributeError(f"'{self.kind.__name__}' object has no attribute {name!r}")
        return self.attribute(name, sys._getframe(1))


numbers.Real.register(Symbol)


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
