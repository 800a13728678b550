"""The memory that Python and compiled code share."""

import mmap
import os
import sys
from collections.abc import Callable, Sequence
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

    def __init__(self, texts: Sequence[str]) -> None:
        self.array = np.frombuffer(_reserve(), dtype=np.int64)
        self.pointer = self.array.ctypes.data
        self.ints: Any = self.array.data
        self.floats: Any = self.array.view(np.float64).data
        self.bytes: Any = self.array.view(np.uint8).data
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
        writer_of(kind)(self, address, value)

    def number_of(self, text: str) -> int:
        if text not in self._numbers:
            self._numbers[text] = len(self._texts)
            self._texts.append(text)
        return self._numbers[text]

    def reader(self, kind: Type) -> Callable[[int], Any]:
        if kind not in self._readers:
            self._readers[kind] = reader_of(kind, self.array, self._texts)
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
