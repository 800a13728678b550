"""The stand-ins for numbers and arrays that a function receives while it is traced.

Arithmetic on a `Symbol` adds a node to its graph. A `SymbolArray` is a NumPy array of objects,
so indexing, slicing and broadcasting are NumPy's own.
"""

import functools
import math
import numbers
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from lipschitz_simplex._derived.graph.nodes import Graph, Op
from lipschitz_simplex._derived.tracing.refusal import Untraceable, current_line

_MAY_BE_UNDEFINED = frozenset(
    {Op.POWER, Op.RECIPROCAL, Op.SQRT, Op.LOG, Op.X_LOG_X, Op.TAN}
    | {Op.ARCSIN, Op.ARCCOS, Op.ARCCOSH, Op.ARCTANH}
)
_ARRAY_METHODS = ("sum", "prod", "mean", "min", "max", "clip", "item", "squeeze", "real", "shape")
_NO_BRANCHES = "Express the choice with np.minimum, np.maximum, np.clip or abs."
_NO_JUMPS = "Write it with the continuous operations that docs/derived-bounds.md lists."
_NO_FLOATS = (
    "Use NumPy's functions (np.sin, not math.sin), and build arrays with np.array([...]). "
    "Compiled code and external programs cannot be traced."
)


def _binary(rule: Callable[[Graph, int, int], int], ufunc: np.ufunc) -> tuple[Any, Any]:
    """An arithmetic operator of `Symbol`, and its reflection."""

    def forward(self: "Symbol", other: Any) -> Any:
        node = self.node_of(other)
        if node is None:
            return ufunc(self, other)
        return Symbol(self.graph, rule(self.graph, self.node, node))

    def reflected(self: "Symbol", other: Any) -> Any:
        node = self.node_of(other)
        if node is None:
            return ufunc(other, self)
        return Symbol(self.graph, rule(self.graph, node, self.node))

    return forward, reflected


def _refusing(operation: str, remedy: str) -> Any:
    def refuse(self: "Symbol", *others: object) -> NoReturn:
        self.refuse(operation, remedy)

    return refuse


def _noting_origin(graph: Graph, node: int) -> int:
    op, left, _ = graph.nodes[node]
    if op in _MAY_BE_UNDEFINED and node not in graph.origins and left not in graph.constants:
        graph.origins[node] = current_line()
    return node


def _divide(graph: Graph, left: int, right: int) -> int:
    return graph.multiply(left, _noting_origin(graph, graph.reciprocal(right)))


def _power(graph: Graph, left: int, right: int) -> int:
    return _noting_origin(graph, graph.power(left, right))


class Symbol:
    """A number that depends on x."""

    __slots__ = ("graph", "node")

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node

    __add__, __radd__ = _binary(Graph.add, np.add)
    __sub__, __rsub__ = _binary(Graph.subtract, np.subtract)
    __mul__, __rmul__ = _binary(Graph.multiply, np.multiply)
    __truediv__, __rtruediv__ = _binary(_divide, np.divide)
    __pow__, __rpow__ = _binary(_power, np.power)

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refusing(
        "a comparison that depends on x, as in an `if`", _NO_BRANCHES
    )
    __bool__ = _refusing("an `if` on a value that depends on x", _NO_BRANCHES)
    __float__ = __complex__ = _refusing(
        "a conversion to float of a value that depends on x", _NO_FLOATS
    )
    __int__ = __index__ = _refusing("int() of a value that depends on x", _NO_JUMPS)
    __round__ = __floor__ = __ceil__ = __trunc__ = _refusing("rounding", _NO_JUMPS)
    __mod__ = __rmod__ = _refusing("the operator %", _NO_JUMPS)
    __floordiv__ = __rfloordiv__ = _refusing("the operator //", _NO_JUMPS)
    __hash__ = _refusing("x as a key, as a cache does", "Pass the function without its cache.")

    def __neg__(self) -> "Symbol":
        return self.apply(Op.NEGATE)

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        return self.apply(Op.ABS)

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return "<traced value>"

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __getattr__(self, name: str) -> Any:
        """The methods of NumPy's scalars, and those by which it applies ufuncs to objects."""
        if name in _ARRAY_METHODS:
            return getattr(as_symbols(self), name)
        if name in _RULES:
            return functools.partial(_RULES[name], self)
        raise AttributeError(f"a traced value has no attribute {name!r}")

    def apply(self, op: Op, other: Any = None) -> "Symbol":
        right = self.node if other is None else self.node_of(other)
        if right is None:
            self.refuse(f"{other!r} as a number", _NO_FLOATS)
        return Symbol(
            self.graph, _noting_origin(self.graph, self.graph.apply(op, self.node, right))
        )

    def node_of(self, operand: Any) -> int | None:
        """The node of a scalar operand; None if the operand is an array or a sequence."""
        if type(operand) is Symbol:
            if operand.graph is not self.graph:
                self.refuse(
                    "a value kept from an earlier call", "Let it depend on x and args only."
                )
            return operand.node
        if isinstance(operand, float | int | np.bool_ | numbers.Real):
            if not math.isfinite(operand):
                self.refuse(f"the constant {operand}", "Remove it from the function or its data.")
            return self.graph.constant(float(operand))
        if isinstance(operand, np.ndarray | list | tuple | range) or np.ndim(operand):
            return None
        self.refuse(f"arithmetic with {operand!r}", "Use real numbers only.")

    def refuse(self, operation: str, remedy: str) -> NoReturn:
        """Stop the tracing. The graph remembers, in case the function catches the exception."""
        refusal = Untraceable(operation, remedy)
        self.graph.refusal = self.graph.refusal or refusal
        raise refusal


class SymbolArray(np.ndarray[Any, Any]):
    """An array of symbols and plain numbers, which stays one through NumPy's functions."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if func is np.linalg.norm:
            return _norm(*args, **kwargs)
        if func.__module__ == "numpy.linalg" and find_symbol(args) is None:
            return func(*map(_as_numbers, args), **kwargs)
        return rewrap(super().__array_function__(func, types, args, kwargs))

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        if np.dtype(dtype) == np.float64:
            return self.copy()
        return np.asarray(self).astype(dtype, *args, **kwargs)


def as_symbols(value: Any) -> SymbolArray:
    return np.asarray(value, dtype=object).view(SymbolArray)


def rewrap(value: Any) -> Any:
    """Make an array of objects that NumPy returned a `SymbolArray` again."""
    return as_symbols(value) if type(value) is np.ndarray and value.dtype == object else value


def find_symbol(value: Any) -> Symbol | None:
    """The first symbol in a value, which may be an array or nested sequences."""
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist() if value.dtype == object else ()
    if isinstance(value, list | tuple):
        return next((found for found in map(find_symbol, value) if found is not None), None)
    return value if type(value) is Symbol else None


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if method == "__call__" and name in _RULES and not options and all(map(_is_scalar, inputs)):
        return _on_scalars(ufunc, *inputs)
    operands = [np.asarray(x, dtype=object) if _holds_objects(x) else x for x in inputs]
    symbol, outputs = find_symbol(inputs), options.get("out", ())
    if symbol is not None and name not in _RULES and name not in _NATIVE:
        comparing = name.startswith(("less", "greater", "equal", "not_equal"))
        if comparing:
            symbol.refuse(f"a comparison that depends on x (np.{name})", _NO_BRANCHES)
        symbol.refuse(f"the function {name}", _NO_JUMPS)
    if symbol is not None and any(out.dtype != object for out in outputs):
        symbol.refuse(
            "an array of floats to store values that depend on x", "Write a = a + b, not a += b."
        )
    if outputs:
        options["out"] = tuple(map(np.asarray, outputs))
    if options.get("dtype") is not None and np.dtype(options["dtype"]) == np.float64:
        del options["dtype"]
    if symbol is None and method != "at":  # a plain array so far, such as that of np.zeros
        operands = list(map(_as_numbers, operands))
    elif name not in _NATIVE:
        ufunc = np.frompyfunc(functools.partial(_on_scalars, ufunc), ufunc.nin, 1, identity=None)
    computed = getattr(ufunc, method)(*operands, **options)
    if outputs:
        return outputs[0]
    is_floats = isinstance(computed, np.ndarray) and computed.dtype == np.float64
    return as_symbols(computed) if is_floats else rewrap(computed)


def _is_scalar(value: Any) -> bool:
    return isinstance(value, Symbol | float | int | np.generic)


def _holds_objects(value: Any) -> bool:
    return type(value) is Symbol or (isinstance(value, np.ndarray) and value.dtype == object)


def _as_numbers(value: Any) -> Any:
    return np.array(value.tolist()) if _holds_objects(value) else value


def _on_scalars(ufunc: np.ufunc, *operands: Any) -> Any:
    if type(operands[0]) is not Symbol and find_symbol(operands) is None:
        return ufunc(*operands)
    plain = [x.item() if isinstance(x, np.generic) else x for x in operands]
    return _RULES[ufunc.__name__](*plain)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    """np.linalg.norm, for vectors and for the Frobenius norm of matrices."""
    x, over = as_symbols(x), {"axis": axis, "keepdims": keepdims}
    of_vectors = x.ndim == 1 or isinstance(axis, numbers.Integral)
    if ord in (None, "fro") or (ord == 2 and of_vectors):
        return np.sqrt(np.sum(x * x, **over))
    if not of_vectors or ord == 0:
        raise Untraceable(f"np.linalg.norm with ord={ord!r}", _NO_JUMPS)
    if math.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), **over)
    return np.sum(abs(x) ** ord, **over) ** (1 / ord)


def _unary(op: Op) -> Callable[[Symbol], Symbol]:
    return lambda a: a.apply(op)


def _symmetric(op: Op, neutral: float) -> Callable[[Any, Any], Any]:
    def rule(a: Any, b: Any) -> Any:
        symbol, other = (a, b) if type(a) is Symbol else (b, a)
        is_neutral = type(other) is not Symbol and other == neutral
        return symbol if is_neutral else symbol.apply(op, other)

    return rule


def _x_log_y(x: Any, y: Any) -> Any:
    if type(x) is not Symbol:
        return x * np.log(y) if x else 0.0
    return x.apply(Op.X_LOG_X) if type(y) is Symbol and x.node == y.node else x * np.log(y)


_minimum, _maximum = _symmetric(Op.MINIMUM, math.inf), _symmetric(Op.MAXIMUM, -math.inf)
_NATIVE = frozenset(
    {"add", "subtract", "multiply", "negative", "matmul", "vecdot", "matvec", "vecmat"}
)
_RULES: dict[str, Callable[..., Any]] = {  # by the name of the ufunc, NumPy's or SciPy's
    **{op.name.lower(): _unary(op) for op in Op if Op.EXP <= op <= Op.ERF and op != Op.X_LOG_X},
    **dict.fromkeys(["absolute", "fabs"], abs),
    **dict.fromkeys(["positive", "conjugate", "conj"], operator.pos),
    **dict.fromkeys(["power", "float_power"], operator.pow),
    **dict.fromkeys(["minimum", "fmin"], _minimum),
    **dict.fromkeys(["maximum", "fmax"], _maximum),
    **dict.fromkeys(["radians", "deg2rad"], lambda a: a * (math.pi / 180)),
    **dict.fromkeys(["degrees", "rad2deg"], lambda a: a * (180 / math.pi)),
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "sqrt": lambda a: a**0.5,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "hypot": _symmetric(Op.HYPOT, math.nan),
    "clip": lambda a, low, high: np.minimum(np.maximum(a, low), high),
    "exp2": lambda a: 2.0**a,
    "expm1": lambda a: np.exp(a) - 1,
    "log1p": lambda a: np.log(1 + a),
    "log2": lambda a: np.log(a) / Symbol(a.graph, a.graph.constant(2.0)).apply(Op.LOG),
    "log10": lambda a: np.log(a) / Symbol(a.graph, a.graph.constant(10.0)).apply(Op.LOG),
    "logaddexp": lambda a, b: _maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    "expit": lambda a: 1 / (1 + np.exp(-a)),
    "erfc": lambda a: 1 - a.apply(Op.ERF),
    "entr": lambda a: -a.apply(Op.X_LOG_X),
    "xlogy": _x_log_y,
}
