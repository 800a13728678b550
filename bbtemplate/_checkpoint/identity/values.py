"""What any value is made of: objects, functions, and what cannot be looked into."""

import copyreg
import functools
import inspect
import io
import os
import sys
import types
import warnings
import weakref
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Set, ValuesView
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bbtemplate._checkpoint.identity import bytecode, code, data, graph, incidental
from bbtemplate._checkpoint.identity.graph import Compound
from bbtemplate._checkpoint.identity.origins import Origins, package
from bbtemplate._values.digest import attributes

Scope = type | types.ModuleType

_DESCRIPTORS = (
    types.GetSetDescriptorType,
    types.MemberDescriptorType,
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
)
_ADDRESSES = {"CDLL", "CFuncPtr", "_Pointer", "c_void_p", "_CDataBase"}  # of ctypes and cffi
_RUNS_TEXT = {"eval", "exec", "globals"}
_LAZY_FLAGS = {"_has_canonical_format", "_has_sorted_indices"}  # of sparse matrices


class Reader:
    """Digests one value, and notes what it meets on the way."""

    def __init__(self, origins: Origins, problem: object) -> None:
        self._origins, self._problem = origins, problem
        self.scopes: list[Scope] = []
        """The user's classes and modules. Which of their members matter is decided later."""
        self.mentions: set[str] = set()
        self.strings: set[str] = set()
        """Those that stand in the code."""
        self.has_code = False
        self.unreadable: set[str] = set()
        """What it could not look into."""
        self.libraries: set[str] = set()
        self.arguments: list[tuple[str, int]] = []
        self.orders: list[str] = []
        """Of the sets and dicts."""
        self.has_text = self.has_unstable_set = self.builds_sets = False

    def digest(self, value: object) -> str:
        return graph.digest(value, self._split)

    def note_code(self, function: types.FunctionType) -> str:
        """The digest of a function's own code."""
        known = code.summary(function.__code__)
        self.has_code = True
        self.mentions |= known.mentions
        self.strings |= known.strings
        self.libraries |= {package(name) for name in known.imports}
        self.arguments += known.arguments
        self.has_text |= bool(known.strings)
        self.builds_sets |= known.builds_sets
        hidden = (_RUNS_TEXT & known.variables) - function.__globals__.keys()
        self.unreadable |= {f"a call of {name}" for name in hidden}
        return bytecode.digest(function.__code__, self._origins.version)

    def note_order(self, value: object) -> None:
        if order := data.order_of(value):
            self.orders.append(order)
        self.has_text = self.has_text or data.has_text(value)
        self.has_unstable_set = self.has_unstable_set or data.is_unstable_set(value)

    def give_up(self, value: object) -> str:
        """What stands for a value that cannot be looked into."""
        self.unreadable.add(f"an object of type {type(value).__name__}")
        return f"<unreadable {type(value).__name__}>"

    def _split(self, value: object) -> str | Compound:
        try:
            self.note_order(value)
            return data.split_plain(value) or self._split_code(value) or self._split_object(value)
        except Exception:
            return self.give_up(value)

    def _split_code(self, value: Any) -> str | Compound | None:
        if isinstance(value, Scope):
            if self._origins.is_users(value):
                self.scopes.append(value)
                return f"<{getattr(value, '__qualname__', 'module')}>"
            return self._by_name(value)
        if (inner := unwrapped(value, self._origins)) is not value:
            return Compound("wrapper", [inner])
        if isinstance(value, types.FunctionType):
            return self._split_function(value)
        if isinstance(value, types.CodeType):  # made by `compile`
            self.has_code = True
            return bytecode.digest(value, self._origins.version)
        if isinstance(value, types.MethodType):
            return Compound("method", [value.__self__, value.__func__])
        if isinstance(value, types.BuiltinMethodType | types.MethodWrapperType):
            owner = None if isinstance(value.__self__, types.ModuleType) else value.__self__
            return Compound(self._by_name(value), [owner])
        if isinstance(value, (np.ufunc, *_DESCRIPTORS)):
            return self._by_name(value)
        if isinstance(value, property):
            return Compound("property", [value.fget, value.fset])
        return None

    def _split_function(self, function: types.FunctionType) -> str | Compound:
        own = [code.enclosed(function), code.defaults(function)]
        if self._origins.is_users(function):
            return Compound(
                self.note_code(function), [*own, code.globals_read(function, self._origins)]
            )
        is_closure = "<locals>" in function.__code__.co_qualname
        return Compound(self._by_name(function), own) if is_closure else self._by_name(function)

    def _by_name(self, thing: Any) -> str:
        """The name of what belongs to a library; with its file if it is the user's extension."""
        self.mentions.add(thing.__name__)
        self.libraries.add(package(thing))
        name = f"<{package(thing)} {getattr(thing, '__qualname__', thing.__name__)}>"
        module = sys.modules.get(getattr(thing, "__module__", None) or "")
        if module and self._origins.is_users(module) and (file := vars(module).get("__file__")):
            return name + ("" if file.endswith(".py") else bytecode.hashed(Path(file).read_bytes()))
        return name

    def _split_object(self, value: Any) -> str | Compound:
        if value is self._problem:
            return "<the problem>"
        if value is os.environ or incidental.is_generator(value) or incidental.is_tool(value):
            return "<incidental>"
        if isinstance(value, io.IOBase) and not isinstance(value, io.StringIO | io.BytesIO):
            return data.file_content(value)
        if any(base.__name__ in _ADDRESSES for base in type(value).__mro__):
            raise TypeError("it holds an address in compiled code")
        if type(value).__name__ == "_TemporaryFileWrapper":  # its name is random
            return Compound("file", [value.file])
        if isinstance(value, weakref.ref):
            return Compound("weak", [value()])
        return Compound("object", [type(value), *self._state(value)])

    def _state(self, value: Any) -> list[object]:
        """The attributes of an object, and whatever else it holds."""
        cls, is_users = type(value), self._origins.is_users(type(value))
        own = self._without_caches(own_attributes(value), cls)
        if isinstance(value, dict | types.MappingProxyType | weakref.WeakKeyDictionary):
            content = dict(dict.items(value) if isinstance(value, dict) else value.items())
            return [content, value.default_factory if isinstance(value, defaultdict) else None, own]
        if isinstance(value, set | frozenset) or (isinstance(value, Set) and not own):
            return [set(value), own]
        is_typed = package(cls) == "numba" and issubclass(cls, Collection)  # holds an address
        if is_typed or isinstance(value, ValuesView):
            return [dict(value) if isinstance(value, Mapping) else list(value)]
        if is_users and is_plain_object(value):  # its own `__getstate__` may leave data out
            return [own]
        with suppress(Exception):
            return self._as_pickled(value) + ([own] if is_users else [])
        if is_plain_object(value):
            return [own]
        if isinstance(value, Mapping):
            return [dict(value), own]
        with memoryview(value) as view:  # the last way; if it fails too, the value is unreadable
            return [view.format, view.shape, view.tobytes()]

    def _as_pickled(self, value: Any) -> list[object]:
        """What pickle would save of an object."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            reducer: Any = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        _, arguments, state, *items = (*recipe, None, None)[:5]
        if isinstance(state, dict):
            state = self._without_caches(state, type(value))
        return [arguments, state, *(list(part) for part in items if isinstance(part, Iterator))]

    def _without_caches(self, state: dict[Any, Any], cls: type) -> dict[Any, Any]:
        """A library's object is the same whether or not someone has looked at it yet."""

        def is_cache(name: str) -> bool:
            if name.rstrip("_").endswith("_cache"):  # unless the user has put it there
                return self._origins.version == 2 or _is_mentioned_by(cls, name)
            member = inspect.getattr_static(cls, name, None)
            return isinstance(member, functools.cached_property) or name in _LAZY_FLAGS

        if self._origins.is_users(cls):
            return state
        return {name: part for name, part in state.items() if not is_cache(str(name))}


@functools.lru_cache(maxsize=1024)
def _is_mentioned_by(cls: type, name: str) -> bool:
    """Whether a class or its methods know an attribute."""
    members = [member for base in cls.__mro__ for member in vars(base).values()]
    codes = [member.__code__ for member in members if isinstance(member, types.FunctionType)]
    return hasattr(cls, name) or any(name in (*each.co_names, *each.co_consts) for each in codes)


def unwrapped(value: Any, origins: Origins) -> Any:
    """The function behind a library's wrapper, such as a cache or a compiler; or else `value`."""
    while not isinstance(value, Scope | types.MethodType):
        if origins.is_users(value if isinstance(value, types.FunctionType) else type(value)):
            break
        if isinstance(value, functools.cached_property):
            value = value.func
        elif isinstance(value, property) and value.fset is None:
            value = value.fget
        elif isinstance(value, types.FunctionType) and "registry" in vars(value):  # singledispatch
            return dict(vars(value)["registry"])
        elif inspect.getattr_static(value, "__wrapped__", None) is not None:
            value = value.__wrapped__
        else:
            break
    return value


def is_plain_object(value: object) -> bool:
    """Whether its attributes are all there is to an object: it holds nothing in compiled code."""
    cls = type(value)
    is_python = cls is object or hasattr(value, "__dict__") or hasattr(cls, "__slots__")
    return cls is types.SimpleNamespace or (cls.__new__ is object.__new__ and is_python)


def own_attributes(value: object) -> dict[str, Any]:
    return {name: part for name, part in attributes(value).items() if not code.is_internal(name)}
