"""The primitives of NumPy arrays: views, allocation, and loops over elements."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from bbtemplate._compile.values import arithmetic
from bbtemplate._compile.values.conversions import present
from bbtemplate._compile.values.emitter import (
    Emitter,
    Value,
    constant,
    fixed,
    integer,
    word,
)
from bbtemplate._compile.values.joins import is_supported_number, item_type
from bbtemplate._compile.values.primitives import as_word, number, primitive
from bbtemplate._compile.values.sequences import check_writable
from bbtemplate._compile.values.types import (
    NONE,
    NDArray,
    Numeric,
    Type,
    Unsupported,
    members,
    scalar,
)


def _shape(array: Value) -> tuple[Any, ...]:
    return array.parts[1 : 1 + array.type.ndim]


def _strides(array: Value) -> tuple[Any, ...]:
    return array.parts[1 + array.type.ndim :]


def element_class(kind: Type) -> type:
    """The dtype that NumPy gives to an array of such numbers, or of sequences of them."""
    classes = _classes(kind)
    if classes == {int, np.uint64} or not classes:
        return np.uint64 if classes else np.float64
    return np.result_type(*classes).type


def _classes(kind: Type) -> frozenset[type]:
    if isinstance(kind, NDArray | Numeric):
        return (kind.item if isinstance(kind, NDArray) else kind).classes
    return frozenset().union(*map(_classes, members(kind)))


def _allocate(code: Emitter, shape: Sequence[Any]) -> list[Any]:
    """The parts of a new array."""
    size, strides = word(1), []
    for count in reversed(shape):
        strides.append(size)
        pair = code.ir.smul_with_overflow(size, count)
        is_bad = code.ir.or_(
            code.ir.extract_value(pair, 1), code.ir.icmp_signed("<", count, word(0))
        )
        code.fail_if(is_bad, ValueError, "no array can have this shape.")
        size = code.ir.extract_value(pair, 0)
    return [code.allocate(size), *shape, *reversed(strides)]


@primitive
def dtype_for(code: Emitter, data: Value, dtype: Value) -> Value:
    """The class of the elements: as `dtype` says, or else as `data` needs."""
    if dtype.type == NONE:
        return constant(element_class(data.type))
    try:
        cls = np.dtype(np.dtype(dtype.type.value).name).type
    except (AttributeError, TypeError):
        raise Unsupported("a dtype must be written out, such as np.int64.") from None
    if not is_supported_number(cls):
        raise Unsupported(f"arrays of {cls.__name__} cannot be compiled. Use float64 or integers.")
    return constant(cls)


@primitive
def has_sequences(code: Emitter, sequence: Value) -> Value:
    """Whether the items of a tuple or a list are sequences themselves."""
    kind = item_type(present(code, sequence).type).kind
    return constant(kind in ("fixed", "tuple", "list", "array"))


@primitive
def sum_dtype(code: Emitter, array: Value) -> Value:
    return constant(type(np.zeros(1, element_class(array.type)).sum()))


@primitive
def shape_of(code: Emitter, array: Value) -> Value:
    return fixed([integer(part) for part in _shape(present(code, array))])


@primitive
def strides_of(code: Emitter, array: Value) -> Value:
    return fixed([integer(part) for part in _strides(present(code, array))])


@primitive
def view(code: Emitter, array: Value, offset: Value, shape: Value, strides: Value) -> Value:
    array = present(code, array)
    address = code.ir.add(array.part, offset.part)
    return Value(
        NDArray(array.type.item, len(shape.parts)), [address, *shape.parts, *strides.parts]
    )


@primitive
def new_array(code: Emitter, shape: Value, cls: Value) -> Value:
    """An array that is not yet filled."""
    counts = [as_word(code, count) for count in shape.items]
    return Value(NDArray(scalar(cls.type.value), len(counts)), _allocate(code, counts))


@primitive
def elementwise(code: Emitter, function: Value, *operands: Value) -> Value | None:
    """The array of `function(*elements)`, for arrays and numbers that are broadcast together."""
    operands = tuple(present(code, operand) for operand in operands)
    shape = _common_shape(code, [value for value in operands if isinstance(value.type, NDArray)])
    address, *layout = _allocate(code, shape)
    target = Value(NDArray(scalar(float), len(shape)), [address, *layout])
    cls = _fill(code, target, function, operands, None)
    return None if cls is None else Value(NDArray(scalar(cls), len(shape)), target.parts)


@primitive
def assign(code: Emitter, target: Value, source: Value) -> None:
    """`target[...] = source`, where the two do not overlap."""
    target = present(code, target)
    check_writable(code, target.part)
    _fill(code, target, None, [present(code, source)], target.type.dtype)


def _common_shape(code: Emitter, arrays: list[Value]) -> list[Any]:
    shape: list[Any] = []
    for axis in range(-max(array.type.ndim for array in arrays), 0):
        count, *others = (_shape(array)[axis] for array in arrays if array.type.ndim >= -axis)
        for other in others:
            count = code.ir.select(code.ir.icmp_signed("==", count, word(1)), other, count)
        shape.append(count)
    return shape


def _broadcast(code: Emitter, array: Value, shape: Sequence[Any]) -> list[Any]:
    """The strides by which `array` repeats itself to fill `shape`."""
    emit, missing = code.ir, len(shape) - array.type.ndim
    if missing < 0:
        raise Unsupported(f"{array.type} does not fit in {len(shape)} dimensions.")
    strides = [word(0)] * missing
    for count, wanted, stride in zip(_shape(array), shape[missing:], _strides(array), strict=True):
        if count is not wanted:
            fits = emit.icmp_signed("==", count, wanted)
            is_bad = emit.not_(emit.or_(fits, emit.icmp_signed("==", count, word(1))))
            code.fail_if(is_bad, ValueError, "the shapes of two arrays do not match.")
            stride = emit.select(fits, stride, word(0))
        strides.append(stride)
    return strides


def _fill(
    code: Emitter,
    target: Value,
    function: Value | None,
    operands: Sequence[Value],
    cls: type | None,
) -> type | None:
    """Emit the loops that fill `target`. Returns the class of its elements, if it got any."""
    shape = _shape(target)
    strides = [
        _broadcast(code, x, shape) if isinstance(x.type, NDArray) else None for x in operands
    ]
    has_ended = False
    with ExitStack() as loops:
        indices = [loops.enter_context(code.count(count)) for count in shape]

        def address(array: Value, steps: Sequence[Any]) -> Any:
            place = array.part
            for index, step in zip(indices, steps, strict=True):
                place = code.ir.add(place, code.ir.mul(index, step))
            return place

        elements = [
            value if steps is None else code.load(value.type.item, address(value, steps))
            for value, steps in zip(operands, strides, strict=True)
        ]
        result = elements[0] if function is None else code.call(function, *elements)
        if result.type != NONE or function is None:
            result = number(code, result)
            cls = cls or element_class(result.type)
            code.store(arithmetic.cast(code, result, cls), address(target, _strides(target)))
        has_ended = True
    if not has_ended:
        code.fail(TypeError, "this operation does not apply to these arrays.")
    return cls
