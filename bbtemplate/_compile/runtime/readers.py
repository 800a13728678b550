"""Reading the values of compiled code as Python's."""

from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from bbtemplate._compile.values import types
from bbtemplate._compile.values.types import Fixed, List, Maybe, NDArray, Numeric, ObjectRef, Tuple
from bbtemplate._problem import Problem

_NO_VALUE = types.UNBOUND.value


def reader_of(kind: Any, memory: Any) -> Callable[[int], Any]:
    """The function that gives the value at an address."""
    array, ints = memory.array, memory.ints
    if isinstance(kind, Numeric):
        return _number_reader(kind, array)
    if isinstance(kind, NDArray):
        return lambda address: _read_array(kind, array, address)
    if isinstance(kind, Fixed):
        return _fields_reader(kind, memory)
    if isinstance(kind, ObjectRef):
        return _instance_reader(kind, memory)
    if isinstance(kind, types.Member):
        members = list(kind.cls)
        return lambda address: members[ints[address]]
    if not isinstance(kind, Maybe | Tuple | List | types.Text):
        value = getattr(kind, "value", None)
        value = memory.problem if isinstance(value, Problem) else value
        return lambda address: value
    read, size = reader_of(kind.item, memory), kind.item.words

    def items(header: int) -> list[Any]:
        first = ints[header]
        return [read(first + size * place) for place in range(ints[header + 1])]

    if isinstance(kind, Maybe):
        return lambda address: read(address + 1) if ints[address] else kind.absent.value
    if isinstance(kind, List):
        return lambda address: items(ints[address])
    if isinstance(kind, Tuple):
        return lambda address: tuple(items(address))
    return lambda address: "".join(map(chr, items(address)))


def _fields_reader(kind: Fixed, memory: Any) -> Callable[[int], Any]:
    offsets = accumulate((item.words for item in kind.items), initial=0)
    fields = [
        (reader_of(x, memory), offset) for x, offset in zip(kind.items, offsets, strict=False)
    ]
    if kind.kind == "dict":
        del fields[1]  # its index
    make = _maker(kind)
    return lambda address: make([read(address + offset) for read, offset in fields])


def _instance_reader(kind: ObjectRef, memory: Any) -> Callable[[int], Any]:
    read_fields, ints, originals = _fields_reader(kind.item, memory), memory.ints, memory.originals

    def read(address: int) -> Any:
        if serial_number := ints[ints[address]]:
            return originals[serial_number]
        pairs = zip(kind.item.names, read_fields(ints[address] + 1), strict=True)
        fields = {name: value for name, value in pairs if value is not _NO_VALUE}
        if kind.cls is dict:
            return {key: fields[key] for key in fields[types.KEY_ORDER].split(types.KEY_ORDER)[1:]}
        if kind.cls is list:
            return list(fields.values())
        instance: object = object.__new__(kind.cls)
        for name, value in fields.items():
            object.__setattr__(instance, name, value)
        return instance

    return read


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
    if kind.kind == "set":
        is_packed = any(map(types.is_packed, types.members(kind.items[0].item)[:1]))  # type: ignore[attr-defined]
        return lambda fields: cls(_unpacked(*fields) if is_packed else [x for x, _ in fields[0]])
    if kind.kind == "dict":
        return lambda fields: cls(*fields[1:], dict(fields[0]))
    return (lambda fields: cls(*fields)) if kind.kind == "deque" else list


def _unpacked(entries: list[tuple[Any, int]]) -> Iterator[Any]:
    for key, bits in entries:
        bits %= 2**64
        while bits:
            lowest = bits & -bits
            yield None if key is None else type(key)(int(key) + lowest.bit_length() - 1)
            bits ^= lowest
