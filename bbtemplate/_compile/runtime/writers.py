"""Writing Python's values as those of compiled code."""

import functools
from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from bbtemplate._compile.runtime.readers import classes_read, stored_as
from bbtemplate._compile.values import types
from bbtemplate._compile.values.joins import type_of
from bbtemplate._compile.values.types import (
    Fixed,
    List,
    Maybe,
    NDArray,
    Numeric,
    Static,
    Tuple,
    Type,
)

Writer: TypeAlias = Callable[[Any, int, Any], None]
"""`write(memory, address, value)`. What the value points to is allocated in the memory."""


class Misfit(Exception):
    """A value is not of the type for which the code was compiled."""


def _require(condition: bool) -> None:
    if not condition:
        raise Misfit


@functools.lru_cache(maxsize=512)
def writer_of(kind: Type) -> Writer:
    if kind == types.INT or isinstance(kind, types.Struct):
        return _write_int
    if isinstance(kind, Numeric):
        return _number_writer(kind)
    if isinstance(kind, Fixed):
        return _fields_writer(kind)
    if isinstance(kind, Maybe):
        return functools.partial(_write_maybe, writer_of(kind.item))
    if isinstance(kind, Tuple | List):
        return _sequence_writer(kind)
    if isinstance(kind, NDArray):
        return functools.partial(_write_array, kind)
    if kind == types.TEXT:
        return _write_text
    if isinstance(kind, Static):
        return lambda memory, address, value: _require(Static(value) == kind)
    return lambda memory, address, value: _require(kind != types.NOTHING)


def _write_int(memory: Any, address: int, value: Any) -> None:
    if type(value) is not int or not -(2**63) <= value < 2**63:
        raise Misfit
    memory.ints[address] = value


def _number_writer(kind: Numeric) -> Writer:
    known, is_tagged, words = (
        {*kind.classes, *classes_read(kind)},
        kind.kind == "number",
        kind.bits // 64,
    )

    def write(memory: Any, address: int, value: Any) -> None:
        if type(value) not in known:
            found = type_of([value], ())
            _require(isinstance(found, Numeric) and found.classes <= kind.classes)
        is_float = isinstance(value, float)
        if is_tagged:
            memory.ints[address] = not is_float
            address += 1 + words if is_float else 1
        if is_float:
            memory.floats[address] = value
            return
        try:
            raw = int(value).to_bytes(8 * words, "little", signed=not kind.is_unsigned)
        except OverflowError:
            raise Misfit from None
        memory.bytes[8 * address : 8 * (address + words)] = raw

    return write


def _fields_writer(kind: Fixed) -> Writer:
    offsets = accumulate((item.words for item in kind.items), initial=0)
    fields = list(zip(map(writer_of, kind.items), offsets, strict=False))

    def write(memory: Any, address: int, value: Any) -> None:
        _require(isinstance(value, tuple) if kind.cls is tuple else type(value) is kind.cls)
        members = value if isinstance(value, tuple) else [getattr(value, n) for n in kind.names]
        _require(len(members) == len(fields))
        for (write_field, offset), member in zip(fields, members, strict=True):
            write_field(memory, address + offset, member)

    return write


def _write_maybe(write_item: Writer, memory: Any, address: int, value: Any) -> None:
    memory.ints[address] = value is not None
    if value is not None:
        write_item(memory, address + 1, value)


def _sequence_writer(kind: Tuple | List) -> Writer:
    write_item, size, is_list = writer_of(kind.item), kind.item.words, isinstance(kind, List)

    def write(memory: Any, address: int, items: Any) -> None:
        _require(type(items) is list if is_list else isinstance(items, tuple))
        if is_list:
            header = memory.ints[address] = memory.allocate(3)
            address, memory.ints[header + 2] = header, 0
        first = memory.allocate(len(items) * size)
        memory.ints[address], memory.ints[address + 1] = first, len(items)
        for place, item in enumerate(items):
            write_item(memory, first + place * size, item)

    return write


def _write_array(kind: NDArray, memory: Any, address: int, array: Any) -> None:
    _require(type(array) is np.ndarray and array.ndim == kind.ndim)
    _require(array.dtype == kind.dtype or type_of([array], ()) == kind)
    first = memory.allocate(array.size)
    elements = memory.array[first : first + array.size].view(stored_as(kind)).reshape(array.shape)
    elements[...] = array
    header = [first, *array.shape, *(stride // 8 for stride in elements.strides)]
    memory.array[address : address + kind.words] = header


def _write_text(memory: Any, address: int, text: Any) -> None:
    _require(type(text) is str)
    memory.ints[address] = memory.number_of(text)
