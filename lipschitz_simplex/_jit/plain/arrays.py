"""Arrays as machine code sees them: records have attributes, and all integers are wide."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from lipschitz_simplex._jit.signatures import rebuilt


def as_seen(value: Any, arrays: list[Any]) -> Any:
    """An argument for a kernel's source. The arrays in it are added to `arrays`."""
    if isinstance(value, tuple):
        return rebuilt(type(value), [as_seen(part, arrays) for part in value])
    if not isinstance(value, np.ndarray):
        return value
    arrays.append(value)
    if value.dtype.names:
        return _Records(value)
    is_integral = value.dtype.kind in "iub" and value.dtype != np.uint64  # which must wrap around
    return value.view(_Integers) if is_integral else value


class _Integers(np.ndarray[Any, Any]):
    """Its items are Python's own, which do not overflow and compare quickly with enumerations."""

    def __getitem__(self, key: Any) -> Any:
        try:
            return self.item(key) if self.ndim == 1 or type(key) is tuple else _part(self, key)
        except (TypeError, ValueError):
            return _part(self, key)


_part = np.ndarray.__getitem__


class _Records(dict[Any, Any]):
    """An array of records. Each is made when it is first wanted, and reads and writes the array."""

    def __init__(self, array: Any) -> None:
        self._array, self._kind, self.shape = array, _record_class(array.dtype), array.shape
        self._columns = [array[name] for name in array.dtype.names]

    def __missing__(self, index: int) -> Any:
        record = self._kind()
        record._columns, record._index, record._array = self._columns, index, self._array
        dict.__setitem__(self, index, record)
        return record

    def __getitem__(self, index: Any) -> Any:
        if type(index) is slice:
            return _Records(self._array[index])
        return _cached(self, index)

    def __setitem__(self, index: int, record: Any) -> None:
        self._array[index] = record._array[record._index]

    def __len__(self) -> int:
        return len(self._array)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))


_cached = dict.__getitem__


@functools.cache
def _record_class(dtype: Any) -> Any:
    fields = {name: _field(position) for position, name in enumerate(dtype.names)}
    return type("Record", (), {"__slots__": ("_columns", "_index", "_array"), **fields})


def _field(position: int) -> property:
    def read(record: Any) -> Any:
        return record._columns[position].item(record._index)

    def write(record: Any, value: Any) -> None:
        record._columns[position][record._index] = value

    return property(read, write)
