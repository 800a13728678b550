"""Writing Python's values as those of compiled code."""

import enum
import functools
from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from bbtemplate._compile.library.dicts import index_length
from bbtemplate._compile.runtime.readers import classes_read, stored_as
from bbtemplate._compile.values import classes, types
from bbtemplate._compile.values.joins import layout, type_of
from bbtemplate._compile.values.types import (
    Fixed,
    List,
    Maybe,
    NDArray,
    Numeric,
    ObjectRef,
    Static,
    Tuple,
    Type,
)
from bbtemplate._problem import Problem
from bbtemplate._values.digest import attributes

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
        return functools.partial(_write_maybe, writer_of(kind.item), kind.absent.value)
    if isinstance(kind, Tuple):
        return _sequence_writer(kind)
    if isinstance(kind, List):
        return _once(kind, _sequence_writer(kind))
    if isinstance(kind, NDArray):
        return _once(kind, functools.partial(_write_array, kind))
    if isinstance(kind, ObjectRef):
        return _once(kind, _instance_writer(kind))
    if isinstance(kind, types.Member):
        return functools.partial(_write_member, list(kind.cls))
    if kind == types.TEXT:
        return _write_text
    if isinstance(kind, Static) and isinstance(kind.value, Problem):  # or its copy, once pickled
        return lambda memory, address, value: _require(type(value) is type(kind.value))
    if isinstance(kind, Static):
        return lambda memory, address, value: _require(Static(value) == kind)
    return lambda memory, address, value: _require(kind != types.NOTHING)


def _once(kind: Type, write: Writer) -> Writer:
    """What is one object in Python is one in memory too."""
    form, words = repr(layout(kind)), kind.words

    def write_once(memory: Any, address: int, value: Any) -> None:
        key = form, id(value)
        if known := memory.written_data.get(key) or memory.written.get(key):
            memory.ints[address : address + words] = known[0]
        else:
            write(memory, address, value)
            memory.written[key] = memory.array[address : address + words].copy().data, value

    return write_once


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
        _require(type(value) is kind.cls or (kind.cls is tuple and _is_tuple(value)))
        members = value if isinstance(value, tuple) else _members(kind, memory, value)
        _require(len(members) == len(fields))
        for (write_field, offset), member in zip(fields, members, strict=True):
            write_field(memory, address + offset, member)

    return write if kind.kind not in ("set", "dict", "deque") else _once(kind, write)


def _is_tuple(value: Any) -> bool:
    return type(value) is tuple or classes.acts_as_tuple(type(value))


def _members(kind: Any, memory: Any, value: Any) -> list[Any]:
    """The fields of a range, a slice or a container, as the library has them."""
    if kind.kind == "dict":
        factory = [getattr(value, name) for name in kind.names[2:]]
        return [list(value.items()), [0] * index_length(len(value)), *factory]
    if kind.kind == "deque":
        _require(value.maxlen is None)
        return [list(value)]
    if kind.kind != "set":
        return [getattr(value, name) for name in kind.names]
    if not any(map(types.is_packed, types.members(kind.items[0].item)[:1])):
        return [[(item, 1) for item in _in_order(memory, value)]]
    entries: dict[Any, int] = {None: 1} if None in value else {}
    _require(all(isinstance(item, int | np.integer | np.bool_ | None) for item in value))
    for item in sorted(value - {None}):
        key: Any = int(item) & -64
        key = type(item)(key) if isinstance(item, np.integer) else key
        entries[key] = entries.get(key, 0) | 1 << int(item) % 64
    return [[(key, bits - (bits >> 63 << 64)) for key, bits in entries.items()]]


def _in_order(memory: Any, items: Any) -> list[Any]:
    """Sorted as `library.sets` sorts."""

    def rank(item: Any) -> Any:
        if isinstance(item, enum.Enum):
            return 1, list(type(item)).index(item)
        if isinstance(item, tuple | frozenset):
            return 1, [*map(rank, item if isinstance(item, tuple) else _in_order(memory, item))]
        if names := classes.compared_fields(type(item)):
            return 1, [rank(getattr(item, name)) for name in names]
        if isinstance(item, int | float | str | np.generic):
            return 1, item
        return (0,) if item is None else (1, memory.serial_number(item))

    if any(classes.is_equal_only_to_itself(cls) for cls in set(map(type, items)) - {type(None)}):
        items = sorted(items, key=lambda item: repr(attributes(item)))  # to number them alike
    try:
        return sorted(items, key=rank)
    except TypeError:
        raise Misfit from None


def _instance_writer(kind: ObjectRef) -> Writer:
    names, write_fields = kind.item.names, writer_of(Fixed(kind.item.items))

    def write(memory: Any, address: int, instance: Any) -> None:
        _require(type(instance) is kind.cls)
        fields = types.fields_in(instance)
        _require(fields.keys() <= set(names))
        header = memory.ints[address] = memory.allocate(1 + kind.item.words)
        memory.ints[header] = memory.serial_number(instance)
        write_fields(memory, header + 1, tuple(fields.get(x, types.UNBOUND.value) for x in names))

    return write


def _write_member(members: list[Any], memory: Any, address: int, member: Any) -> None:
    _require(type(member) is type(members[0]))
    memory.ints[address] = members.index(member)


def _write_maybe(write_item: Writer, absent: Any, memory: Any, address: int, value: Any) -> None:
    memory.ints[address] = value is not absent
    if value is not absent:
        write_item(memory, address + 1, value)


def _sequence_writer(kind: Tuple | List) -> Writer:
    write_item, size, is_list = writer_of(kind.item), kind.item.words, isinstance(kind, List)

    def write(memory: Any, address: int, items: Any) -> None:
        _require(type(items) is list if is_list else _is_tuple(items))
        if is_list:
            header = memory.ints[address] = memory.allocate(3)
            address, memory.ints[header + 2] = header, len(items)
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
    first = memory.allocate(len(text))
    memory.ints[address], memory.ints[address + 1] = first, len(text)
    memory.array[first : first + len(text)] = [*map(ord, text)]
