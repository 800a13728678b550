"""The memory that Python and compiled code share, and Python's values in and out of it."""

import mmap
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bbtemplate._compile.readers import classes_read, reader_of
from bbtemplate._compile.values import types
from bbtemplate._compile.values.joins import type_of
from bbtemplate._compile.values.types import Array, Fixed, List, Maybe, Scalar, Static, Tuple, Type

_LEAST_BYTES = 2**26
_NO_RESERVE = 0x4000 if sys.platform == "linux" else 0  # MAP_NORESERVE


class Misfit(Exception):
    """A value is not of the type for which the code was compiled."""


def _reserve() -> mmap.mmap:
    """As many addresses as the machine has memory. A page takes memory only once it is used."""
    if sys.platform == "win32":
        return mmap.mmap(-1, 2**31)
    size = wanted = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE
    while True:
        try:
            mmap.mmap(-1, size, flags=flags).close()
        except OSError:
            if size < _LEAST_BYTES:
                raise MemoryError("there is no memory for compiled rules.") from None
            size = size // 2**21 * 2**20
        else:  # under a limit, leave half to Python
            return mmap.mmap(-1, size if size == wanted else size // 2, flags=flags)


class Memory:
    """One array of words. What is written here is allocated from `top` upwards."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.array = np.frombuffer(_reserve(), dtype=np.int64)
        self.pointer = self.array.ctypes.data
        self.ints: Any = self.array.data
        self.floats: Any = self.array.view(np.float64).data
        self.top = 0
        self._texts = list(texts)
        self._numbers = {text: number for number, text in enumerate(texts)}
        self._readers: dict[Type, Callable[[int], Any]] = {}

    def allocate(self, words: int) -> int:
        address, self.top = self.top, self.top + words
        if self.top > len(self.array):
            raise MemoryError("the data of the problem do not fit in memory.")
        return address

    def add(self, kind: Type, value: Any) -> int:
        address = self.allocate(kind.words)
        self.write(kind, address, value)
        return address

    def write(self, kind: Type, address: int, value: Any) -> None:
        if isinstance(kind, Scalar):
            self._write_number(kind, address, value)
        elif isinstance(kind, Fixed):
            for item, member in zip(kind.items, _fields(kind, value), strict=True):
                self.write(item, address, member)
                address += item.words
        elif isinstance(kind, Maybe):
            self.ints[address] = value is not None
            if value is not None:
                self.write(kind.item, address + 1, value)
        elif isinstance(kind, Tuple | List):
            self._write_sequence(kind, address, value)
        elif isinstance(kind, Array):
            self._write_array(kind, address, value)
        elif isinstance(kind, types.Struct):
            self.ints[address] = value
        elif kind == types.TEXT:
            _require(type(value) is str)
            if value not in self._numbers:
                self._numbers[value] = len(self._texts)
                self._texts.append(value)
            self.ints[address] = self._numbers[value]
        else:
            _require(Static(value) == kind if isinstance(kind, Static) else kind != types.NOTHING)

    def _write_number(self, kind: Scalar, address: int, value: Any) -> None:
        if type(value) not in kind.classes and type(value) not in classes_read(kind):
            found = type_of([value], ())
            _require(isinstance(found, Scalar) and found.classes <= kind.classes)
        is_float = isinstance(value, float)
        if kind.kind == "number":
            self.ints[address] = not is_float
            address += kind.words - 1 if is_float else 1
        if is_float:
            self.floats[address] = value
        elif kind.bits == 64 and -(2**63) * (not kind.is_unsigned) <= value < 2**63:
            self.ints[address] = int(value)
        else:
            try:
                raw = int(value).to_bytes(kind.bits // 8, "little", signed=not kind.is_unsigned)
            except OverflowError:
                raise Misfit from None
            self.array[address : address + kind.bits // 64] = np.frombuffer(raw, np.int64)

    def _write_sequence(self, kind: Tuple | List, address: int, items: Any) -> None:
        _require(type(items) is list if isinstance(kind, List) else isinstance(items, tuple))
        if isinstance(kind, List):
            header = self.ints[address] = self.allocate(3)
            address, self.ints[header + 2] = header, 0
        first, item = self.allocate(len(items) * kind.item.words), kind.item
        self.ints[address], self.ints[address + 1] = first, len(items)
        for place, member in enumerate(items):
            self.write(item, first + place * item.words, member)

    def _write_array(self, kind: Array, address: int, array: Any) -> None:
        _require(type(array) is np.ndarray and type_of([array], ()) == kind)
        first = self.allocate(array.size)
        elements = self._elements(kind, first, array.size).reshape(array.shape)
        elements[...] = array
        header = [first, *array.shape, *(stride // 8 for stride in elements.strides)]
        self.array[address : address + kind.words] = header

    def _elements(self, kind: Array, first: int, count: int) -> Any:
        is_own = kind.dtype in (np.float64, np.uint64)
        return self.array[first : first + count].view(kind.dtype if is_own else np.int64)

    def reader(self, kind: Type) -> Callable[[int], Any]:
        if kind not in self._readers:
            self._readers[kind] = reader_of(kind, self.array, self._texts)
        return self._readers[kind]


def _fields(kind: Fixed, value: Any) -> Any:
    if kind.cls is tuple:
        _require(isinstance(value, tuple) and len(value) == len(kind.items))
        return value
    _require(type(value) is kind.cls)
    return [getattr(value, name) for name in kind.names]


def _require(condition: bool) -> None:
    if not condition:
        raise Misfit


class Fields:
    """The one-word fields of a struct in memory, as attributes. A tuple is (address, length)."""

    def __init__(self, memory: Memory, kind: types.Struct, address: int) -> None:
        places = {}
        for name in kind.fields.names:
            offset, field = kind.field(name)
            words = memory.floats if field == types.FLOAT else memory.ints
            places[name] = words, address + offset, isinstance(field, Tuple)
        vars(self)["_places"] = places

    def __getattr__(self, name: str) -> Any:
        words, address, is_pair = self._places[name]
        return (words[address], words[address + 1]) if is_pair else words[address]

    def __setattr__(self, name: str, value: Any) -> None:
        words, address, is_pair = self._places[name]
        if is_pair:
            words[address], words[address + 1] = value
        else:
            words[address] = value
