"""The compiled forms of lanes: plumbing between numba and LLVM, with none of the mathematics.

No product is fused with a sum, so that each lane rounds as NumPy does.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, extending
from numba.core.typeconv import Conversion
from numba.np.arrayobj import populate_array

from lipschitz_simplex._simplicial.storage.layout import WIDTH


class _LanesType(types.Type):  # type: ignore[misc]
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Integer | types.Float) else None


class _MaskType(types.Type):  # type: ignore[misc]
    """The result of comparing lanes."""


_LANES, _MASK = _LanesType("lanes"), _MaskType("lane_mask")
_VECTOR, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)
_MOST_IN_REGISTERS = 150
_EACH_LANE = [ir.IntType(32)(lane) for lane in range(WIDTH)]

extending.register_model(_LanesType)(lambda *key: extending.models.PrimitiveModel(*key, _VECTOR))
extending.register_model(_MaskType)(lambda *key: extending.models.PrimitiveModel(*key, _BITS))


def _pack(builder: Any, numbers: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, number in zip(_EACH_LANE, numbers, strict=True):
        vector = builder.insert_element(vector, number, lane)
    return vector


def _broadcast(context: Any, builder: Any, source: Any, target: Any, number: Any) -> Any:
    return _pack(builder, [context.cast(builder, number, source, types.float64)] * WIDTH)


extending.lower_cast(types.Number, _LanesType)(_broadcast)


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Compile `function`, if lanes are among its arguments, to `emit(builder, *arguments)`."""

    def resolve(left: Any, right: Any = None) -> Any:
        return signature if _LANES in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    extending.type_callable(function)(lambda context: resolve)
    extending.lower_builtin(function, *signature.args)(lower)


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _choose(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _call(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector])


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right)


for _name in ("add", "sub", "mul", "truediv"):
    _instruction = _arithmetic("f" + _name.removeprefix("true"))
    _define(getattr(operator, _name), _LANES(_LANES, _LANES), _instruction)
    _define(getattr(operator, "i" + _name), _LANES(_LANES, _LANES), _instruction)
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "gt": ">"}.items():
    _define(getattr(operator, _name), _MASK(_LANES, _LANES), _compare(_symbol))
_define(min, _LANES(_LANES, _LANES), _choose("<"))
_define(max, _LANES(_LANES, _LANES), _choose(">"))
_define(abs, _LANES(_LANES), lambda builder, vector: _call(builder, "fabs", vector))


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """`definition` maps argument types to a signature and a function that emits the code."""
    compiled: Callable[..., Any] = extending.intrinsic(definition)
    return compiled


@_intrinsic
def width(_: Any) -> Any:
    return types.intp(), lambda *_: cgutils.intp_t(WIDTH)


@_intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    return _LANES(_LANES), lambda context, builder, _, args: _call(builder, "sqrt", *args)


@_intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _LANES(_MASK, _LANES, _LANES), lambda context, builder, _, args: builder.select(*args)


@_intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(arguments[0], ir.IntType(WIDTH)))

    return types.boolean(_MASK), emit


@_intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    signature = types.float64(_LANES, types.intp)
    return signature, lambda context, builder, _, args: builder.extract_element(*args)


@_intrinsic
def largest(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = (builder.extract_element(arguments[0], lane) for lane in _EACH_LANE)
        return functools.reduce(functools.partial(_choose(">"), builder), numbers)

    return types.float64(_LANES), emit


@_intrinsic
def row_numbers(_: Any, first: Any, stop: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = builder.fadd(arguments[0], _VECTOR([float(lane) for lane in range(WIDTH)]))
        return _choose("<")(builder, numbers, builder.fsub(arguments[1], _VECTOR([1.0] * WIDTH)))

    return _LANES(_LANES, _LANES), emit


def _addresses(context: Any, builder: Any, kind: Any, table: Any, numbers: Any, column: Any) -> Any:
    array = context.make_array(kind)(context, builder, table)
    for lane in _EACH_LANE:
        row = builder.fptosi(builder.extract_element(numbers, lane), column.type)
        yield cgutils.get_item_pointer(context, builder, kind, array, [row, column])


@_intrinsic
def gather(_: Any, table: Any, numbers: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, table, *arguments)
        return _pack(builder, [builder.load(address) for address in addresses])

    return _LANES(table, _LANES, types.intp), emit


def _on_the_stack(builder: Any, size: Any) -> Any:
    """LLVM moves an array into registers only if it is made on entry, with a fixed size."""
    kind = ir.FunctionType(cgutils.bool_t, [size.type])
    is_known = cgutils.get_or_insert_function(builder.module, kind, f"llvm.is.constant.{size.type}")
    fits = builder.icmp_signed("<=", size, size.type(_MOST_IN_REGISTERS))
    with builder.goto_entry_block():
        fixed = builder.alloca(_VECTOR, _MOST_IN_REGISTERS)
    is_fixed = builder.and_(builder.call(is_known, [size]), fits)
    return builder.select(is_fixed, fixed, builder.alloca(_VECTOR, size))


@_intrinsic
def scratch(_: Any, shape: Any) -> Any:
    is_tuple = isinstance(shape, types.BaseTuple)
    kind = types.Array(_LANES, len(shape) if is_tuple else 1, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lengths = cgutils.unpack_tuple(builder, arguments[0]) if is_tuple else list(arguments)
        size, strides = cgutils.intp_t(1), list[Any]()
        item_size = cgutils.intp_t(8 * WIDTH)
        for length in reversed(lengths):
            strides.insert(0, builder.mul(size, item_size))
            size = builder.mul(size, length)
        array = context.make_array(kind)(context, builder)
        data = _on_the_stack(builder, size)
        populate_array(array, data, lengths, strides, item_size, meminfo=None)
        return array._getvalue()

    return kind(types.UniTuple(types.intp, kind.ndim) if is_tuple else types.intp), emit
