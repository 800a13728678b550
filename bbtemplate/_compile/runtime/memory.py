"""The memory that Python and compiled code share."""

import mmap
import os
import sys
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from bbtemplate._compile.runtime.readers import reader_of
from bbtemplate._compile.runtime.writers import writer_of
from bbtemplate._compile.values import types
from bbtemplate._compile.values.types import Tuple, Type

_LEAST_BYTES = 2**26
_NO_RESERVE = 0x4000 if sys.platform == "linux" else 0  # MAP_NORESERVE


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

    def __init__(self, problem: object) -> None:
        self.problem = problem
        self.array = np.frombuffer(_reserve(), dtype=np.int64)
        self.pointer = self.array.ctypes.data
        self.ints: Any = self.array.data
        self.floats: Any = self.array.view(np.float64).data
        self.bytes: Any = self.array.view(np.uint8).data
        self.top = 0
        self.written: dict[Hashable, tuple[Any, Any]] = {}
        """The words that stand for each list, array or instance of the current value, with it."""
        self.written_data: dict[Hashable, tuple[Any, Any]] = {}
        """The same for the data and the roots, which last."""
        self.originals: list[Any] = [None]
        """Their instances, by serial number."""
        self._serial_numbers: dict[int, int] = {}
        self._has_all_data = False
        self._readers: dict[Type, Callable[[int], Any]] = {}

    def allocate(self, words: int) -> int:
        address, self.top = self.top, self.top + words
        if self.top > len(self.array):
            raise MemoryError("the data of the problem do not fit in memory.")
        return address

    def add(self, kind: Type, value: Any) -> int:
        self.written = {}
        address = self.allocate(kind.words)
        self.write(kind, address, value)
        return address

    def write(self, kind: Type, address: int, value: Any) -> None:
        writer_of(kind)(self, address, value)

    def finish_data(self, kind: Type, roots: Any) -> None:
        """The roots count as data, so what all tasks inherit from them is never copied."""
        self.write(kind, self.allocate(kind.words), roots)
        self.written_data, self.written, self._has_all_data = self.written, {}, True

    def serial_number(self, instance: Any) -> int:
        if id(instance) not in self._serial_numbers and not self._has_all_data:
            self._serial_numbers[id(instance)] = len(self.originals)
            self.originals.append(instance)
        return self._serial_numbers.get(id(instance), 0)

    def reader(self, kind: Type) -> Callable[[int], Any]:
        if kind not in self._readers:
            self._readers[kind] = reader_of(kind, self)
        return self._readers[kind]


class Fields:
    """The one-word fields of a struct in memory, as attributes. A tuple is (address, length)."""

    def __init__(self, memory: Memory, kind: types.Struct, address: int) -> None:
        places = {}
        for name, field in zip(kind.fields.names, kind.fields.items, strict=True):
            words = memory.floats if field == types.FLOAT else memory.ints
            places[name] = words, address, isinstance(field, Tuple)
            address += field.words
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
