"""Stand-ins for modules, and for the user's objects, classes and containers.

Whatever is fetched from one is a stand-in in turn, so `self.helper(x)` and `models["sine"](x)`
reach rebound functions. What is stored on one stays there, and never reaches the user's object.
"""

import abc
import inspect
import sys
import typing
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

from lipschitz_simplex._tracing.refusal import is_library

StandIn = Callable[[Any], Any]

_ROOTS = (object, abc.ABC, typing.Generic, typing.Protocol, SimpleNamespace)
_NOT_PASSED_ON = {"__new__", "__getattribute__", "__getattr__", "__setattr__", "__del__"}
_NOT_PASSED_ON |= {"__init__", "__init_subclass__"}


class Namespace:
    """Anything whose attributes are stand-ins for those of the original."""

    def __init__(self, original: Any, stand_in: StandIn) -> None:
        self.__original, self.__stand_in = original, stand_in

    def __getattr__(self, name: str) -> Any:
        found = self.__stand_in(getattr(self.__original, name))
        setattr(self, name, found)
        return found


def stand_in(value: Any, inner: StandIn) -> Any:
    """A proxy, a container of stand-ins, or the value itself."""
    kind = type(value)
    is_named = issubclass(kind, tuple) and hasattr(kind, "_make")
    if kind in (list, tuple, dict) or is_named:
        items = list(value.values() if kind is dict else value)
        copies = list(map(inner, items))
        if all(copy is item for copy, item in zip(copies, items, strict=True)):
            return value
        return (
            dict(zip(value, copies, strict=True))
            if kind is dict
            else getattr(kind, "_make", kind)(copies)
        )
    if isinstance(value, type):
        return _class_proxy(value, inner) if _is_users(value) else value
    return _object_proxy(value, inner) if _is_users(kind) or kind is SimpleNamespace else value


def parent(inner: StandIn, *args: Any) -> Namespace:
    """`super`, whose methods are stand-ins."""
    frame = sys._getframe(1)
    owner = args[1] if args else frame.f_locals[frame.f_code.co_varnames[0]]
    kind = getattr(args[0], "proxied", args[0]) if args else frame.f_locals["__class__"]
    return _Parent(super(kind, owner), inner)


class _Parent(Namespace):
    def __getattribute__(self, name: str) -> Any:
        return self.__getattr__(name) if name == "__init__" else super().__getattribute__(name)


def _is_users(kind: type) -> bool:
    bases = [base for base in kind.__mro__ if base not in _ROOTS]
    return bool(bases) and not any(is_library(base.__module__) for base in bases)


def _object_proxy(original: Any, inner: StandIn) -> Any:
    kind = type(original)

    def fetch(proxy: Any, name: str) -> Any:
        stored = object.__getattribute__(proxy, "__dict__")
        if name in stored or name == "__class__":
            return stored.get(name, kind)
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, property):
            return inner(member.fget)(proxy)
        return inner(getattr(original, name))

    def store(proxy: Any, name: str, value: Any) -> None:
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, property):
            inner(member.fset)(proxy, value)
        else:
            object.__setattr__(proxy, name, value)

    operators = {
        name: lambda proxy, *args, member=member, **options: inner(member)(proxy, *args, **options)
        for base in reversed(kind.__mro__)
        for name, member in vars(base).items()
        if name.startswith("__") and isinstance(member, FunctionType) and name not in _NOT_PASSED_ON
    }
    members = {"__getattribute__": fetch, "__setattr__": store, "stands_for": kind}
    return type(kind.__name__, (), operators | members)()


def _class_proxy(original: Any, inner: StandIn) -> Any:
    class Class(Namespace):
        proxied = original

        def __call__(self, *args: Any, **options: Any) -> Any:
            if original.__new__ is not object.__new__ or original.__init__ is object.__init__:
                return inner(original(*args, **options))
            made = inner(object.__new__(original))
            inner(original.__init__)(made, *args, **options)
            return made

        def __instancecheck__(self, instance: object) -> bool:
            return isinstance(instance, original)

    return Class(original, inner)
