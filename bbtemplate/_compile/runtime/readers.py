"""Reading the values of compiled code as Python's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bbtemplate._compile.values import types
from bbtemplate._compile.values.types import Fixed, List, Maybe, NDArray, Numeric, Tuple


def reader_of(kind: Any, array: Any, texts: list[str]) -> Callable[[int], Any]:
    """The function that gives the value at an address of `array`."""
    ints = array.data
    if isinstance(kind, Numeric):
        return _number_reader(kind, array)
    if isinstance(kind, NDArray):
        return lambda address: _read_array(kind, array, address)
    if isinstance(kind, Fixed):
        offsets = np.cumsum([0, *(item.words for item in kind.items)]).tolist()
        fields = list(
            zip([reader_of(item, array, texts) for item in kind.items], offsets, strict=False)
        )
        make = _maker(kind)
        return lambda address: make([read(address + offset) for read, offset in fields])
    if not isinstance(kind, Maybe | Tuple | List):
        is_text, value = kind == types.TEXT, getattr(kind, "value", None)
        return lambda address: texts[ints[address]] if is_text else value
    read, size = reader_of(kind.item, array, texts), kind.item.words

    def items(header: int) -> list[Any]:
        first = ints[header]
        return [read(first + size * place) for place in range(ints[header + 1])]

    if isinstance(kind, Maybe):
        return lambda address: read(address + 1) if ints[address] else None
    if isinstance(kind, List):
        return lambda address: items(ints[address])
    return lambda address: tuple(items(address))


def classes_read(kind: Numeric) -> tuple[type | None, type | None]:
    """The classes that a whole number and a float come back as: Python's, if there is a choice."""
    wholes, reals = kind.whole.classes, kind.real.classes
    either = bool if kind.whole.kind == "bool" else int
    return (
        either if len(wholes) > 1 else next(iter(wholes), None),
        float if len(reals) > 1 else next(iter(reals), None),
    )


def _number_reader(kind: Numeric, array: Any) -> Callable[[int], Any]:
    whole, real = classes_read(kind)
    ints, floats = (
        array.view(np.uint64 if kind.is_unsigned else np.int64).data,
        array.view(float).data,
    )

    def read_whole(address: int) -> Any:
        assert whole is not None
        if kind.bits == 64:
            return whole(ints[address])
        return int.from_bytes(ints[address : address + kind.bits // 64], "little", signed=True)

    if real is None:
        return ints.__getitem__ if kind == types.INT else read_whole
    if whole is None:
        return lambda address: real(floats[address])
    last = kind.words - 1
    return lambda address: (
        read_whole(address + 1) if ints[address] else real(floats[address + last])
    )


def stored_as(kind: NDArray) -> type:
    """The dtype of the words that hold the elements."""
    return kind.dtype if kind.dtype in (np.float64, np.uint64) else np.int64


def _read_array(kind: NDArray, array: Any, address: int) -> Any:
    first, *layout = array[address : address + kind.words].tolist()
    shape, strides = layout[: kind.ndim], [8 * stride for stride in layout[kind.ndim :]]
    return np.ndarray(shape, stored_as(kind), array, 8 * first, strides).astype(
        kind.dtype, order="C"
    )


def _maker(kind: Fixed) -> Callable[[list[Any]], Any]:
    cls: Any = kind.cls
    if issubclass(cls, tuple):
        return tuple if cls is tuple else lambda fields: tuple.__new__(cls, fields)
    if cls in (range, slice):
        return lambda fields: cls(*fields)

    def make(fields: list[Any]) -> Any:
        record = object.__new__(cls)
        for name, value in zip(kind.names, fields, strict=True):
            object.__setattr__(record, name, value)
        return record

    return make
