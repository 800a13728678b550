"""Leave no symbol behind in the user's objects, such as a list of values or a remembered point.

What the function can reach is saved before it is called on symbols. If the call stores a traced
value there, all that it changed is put back.
"""

import collections
import inspect
import operator
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from lipschitz_simplex._tracing.paths.inspection import is_filled, names_in
from lipschitz_simplex._tracing.refusal import is_library
from lipschitz_simplex._tracing.values.arrays import SymbolArray
from lipschitz_simplex._tracing.values.base import find_traced, is_pandas

_MOST_OBJECTS = 1000  # the nearest ones count
_LONGEST = 64  # a longer sequence is saved, but the objects in it are not
_ATOMS = frozenset({float, int, str, bool, type(None), np.float64, np.ufunc, type(len)})
_ABSENT = object()


class _Store(NamedTuple):
    """A place that holds objects. `write` takes what `read` gave."""

    read: Callable[[], list[Any]]
    write: Callable[[list[Any]], None]


_Saved = tuple[_Store, list[Any]]


class UsersState:
    def __init__(self, *roots: Any) -> None:
        self._roots = roots
        self._save()

    def undo_if_traced(self) -> None:
        changed = [(store, old) for store, old in self._saved if not _is_same(store.read(), old)]
        new = [item for store, old in changed for item in _added(store.read(), old)]
        frames = [(frame, old) for frame, old in self._frames if find_traced(frame) is not None]
        if frames or any(_is_traced(value) for value, _ in _reached(new)):
            for store, old in changed:
                store.write(old)
            for frame, old in frames:
                frame._mgr = old._mgr.copy(deep=False)
        elif changed:
            self._save()

    def _save(self) -> None:
        self._saved: list[_Saved] = []
        self._frames: list[tuple[Any, Any]] = []
        self.has_pandas = False
        for value, saved in _reached(self._roots):
            self._saved += saved
            if is_pandas(value) and hasattr(value, "_mgr"):
                self._frames.append((value, value.copy(deep=False)))
            self.has_pandas |= bool(self._frames) or value is sys.modules.get("pandas")


def _reached(roots: Iterable[Any]) -> Iterator[tuple[Any, list[_Saved]]]:
    """Each object that the roots lead to, with what it holds now."""
    pending = collections.deque(roots)
    seen: set[int] = set()
    while pending and len(seen) < _MOST_OBJECTS:
        value = pending.popleft()
        if type(value) not in _ATOMS and id(value) not in seen:
            seen.add(id(value))
            saved = [] if type(value) is tuple else [(s, s.read()) for s in _stores(value)]
            yield value, saved
            pending += _inside(value, saved)


def _inside(value: Any, saved: list[_Saved]) -> list[Any]:
    kind = type(value)
    if issubclass(kind, list | tuple | collections.deque):
        return list(value) if len(value) <= _LONGEST else []
    if kind is MethodType:
        return [value.__self__, value.__func__]
    if kind is partial:
        return [value.func, value.args, value.keywords]
    found = [item for _, items in saved for item in items[:_MOST_OBJECTS] if item is not _ABSENT]
    if kind is FunctionType and not is_library(value.__module__):
        modules = [x for x in found if type(x) is ModuleType and not is_library(x.__name__)]
        found += [vars(x).get(name) for x in modules for name in names_in(value.__code__)]
        return [*found, *(value.__closure__ or ()), value.__defaults__, value.__kwdefaults__]
    return found + [base for base in kind.__mro__ if not is_library(base.__module__)]


def _stores(value: Any) -> Iterator[_Store]:
    kind = type(value)
    if issubclass(kind, list | collections.deque | set):
        yield _Store(lambda: list(value), partial(_refill, value))
    elif issubclass(kind, dict):
        yield _Store(lambda: [*value.values(), *value], partial(_refill_dict, value))
    elif kind is CellType and is_filled(value):
        yield _attributes(value, ["cell_contents"])
    elif kind is np.ndarray and value.dtype == object:
        yield _Store(lambda: value.ravel().tolist(), partial(_refill_array, value))
    elif kind is FunctionType and not is_library(value.__module__):
        yield _entries(value.__globals__, list(names_in(value.__code__)))
        yield from _stores(vars(value))
    elif issubclass(kind, type):
        if not is_library(value.__module__):
            yield _attributes(value, list(vars(value)))
    elif kind is SimpleNamespace or not is_library(kind.__module__):
        yield from _stores(getattr(value, "__dict__", None))
        members = (member for base in kind.__mro__ for member in vars(base).values())
        yield _attributes(value, [m.__name__ for m in members if inspect.ismemberdescriptor(m)])


def _entries(mapping: dict[str, Any], keys: list[str]) -> _Store:
    def write(old: list[Any]) -> None:
        for key, item in zip(keys, old, strict=True):
            if item is _ABSENT:
                mapping.pop(key, None)
            else:
                mapping[key] = item

    return _Store(lambda: [mapping.get(key, _ABSENT) for key in keys], write)


def _attributes(owner: Any, names: list[str]) -> _Store:
    def read() -> list[Any]:
        if isinstance(owner, type):
            return [vars(owner).get(name, _ABSENT) for name in names]
        return [getattr(owner, name, _ABSENT) for name in names]

    def write(old: list[Any]) -> None:
        for name, item, now in zip(names, old, read(), strict=True):
            if item is not now:
                delattr(owner, name) if item is _ABSENT else setattr(owner, name, item)

    return _Store(read, write)


def _refill(container: Any, old: list[Any]) -> None:
    container.clear()
    (container.update if isinstance(container, set) else container.extend)(old)


def _refill_dict(mapping: dict[Any, Any], old: list[Any]) -> None:
    mapping.clear()
    for key, item in zip(old[len(old) // 2 :], old, strict=False):
        mapping[key] = item


def _refill_array(array: Any, old: list[Any]) -> None:
    for k, item in enumerate(old):
        array.flat[k] = item


def _is_traced(value: Any) -> bool:
    return isinstance(value, SymbolArray) or find_traced(value) is not None


def _is_same(now: list[Any], old: list[Any]) -> bool:
    return len(now) == len(old) and all(map(operator.is_, now, old))


def _added(now: list[Any], old: list[Any]) -> list[Any]:
    known = set(map(id, old))
    return [item for item in now if id(item) not in known]
