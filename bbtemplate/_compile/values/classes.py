"""What the compiler must know of a user's class. What is not listed as safe is refused."""

import abc
import dataclasses
import enum
import sys
import types
import typing
from typing import Any

LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "pandas", "networkx", "bbtemplate"}

_ARITHMETIC = "add sub mul truediv floordiv mod pow lshift rshift and or xor matmul"
_OPERATORS = "eq ne lt le gt ge neg pos invert abs bool len iter reversed getitem contains call"
_COMPILED = {
    *_OPERATORS.split(),
    *(side + name for name in _ARITHMETIC.split() for side in ("", "r", "i")),
    *("setitem", "delitem", "hash"),
}
"""The special methods that are called where Python calls them, or else refused there."""
COPYING = "copy deepcopy reduce reduce_ex getstate setstate"
_HARMLESS = {
    *COPYING.split(),
    *("new", "init", "post_init", "attrs_post_init", "attrs_pre_init", "setattr", "delattr"),
    *("repr", "str", "format", "int", "float", "index", "round", "getattr", "getnewargs"),
    *("init_subclass", "class_getitem", "subclasshook", "replace", "annotate", "annotate_func"),
    *("dict", "weakref", "orig_bases", "sizeof", "enter", "exit"),
}
"""Those that change nothing about an object that is only read. What calls them looks for them."""
_NEUTRAL_BASES = object, tuple, typing.Generic, abc.ABC


def lookup(cls: type, name: str, after: type | None = None) -> Any:
    """What a class has under `name`, not yet bound. `after` is the class that `super` skips."""
    bases = cls.__mro__[cls.__mro__.index(after) + 1 :] if after else cls.__mro__
    return next((vars(base)[name] for base in bases if name in vars(base)), dataclasses.MISSING)


def is_foreign(cls: type) -> bool:
    """Whether a class comes with Python or with a library whose code is not compiled."""
    package = cls.__module__.partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or sys.prefix
    is_installed = file.startswith((sys.base_prefix, sys.prefix)) or "-packages" in file
    is_there = getattr(sys.modules.get(cls.__module__), cls.__name__, None) is cls
    return package in LIBRARIES and is_there and (is_installed or package == "bbtemplate")


def _special_methods(cls: type) -> set[str]:
    """The names, without underscores, of those that the user's classes define."""
    return {
        name[2:-2]
        for base in cls.__mro__
        if base not in _NEUTRAL_BASES and not is_foreign(base)
        for name, member in vars(base).items()
        if name.startswith("__") and name.endswith("__")
        if callable(member) or hasattr(member, "__get__") or name[2:-2] in _COMPILED
    }


def obstacle(cls: type) -> str | None:
    """A description of the class, if its instances cannot be compiled."""
    specials = _special_methods(cls)
    if issubclass(cls, enum.Enum):
        own = specials - _HARMLESS - {"new_member", "objclass", "dir"}
        if issubclass(cls, enum.Flag) or own:
            return f"a {cls.__name__}, which is an enum with operators"
        return None
    for base in cls.__mro__:
        is_in_c = isinstance(vars(base).get("__new__"), types.BuiltinFunctionType)
        is_in_c |= not base.__flags__ & 1 << 9  # not a heap type
        if base not in _NEUTRAL_BASES and (is_in_c or is_foreign(base)):
            origin = "" if base is cls else f", which derives from {base.__name__}"
            return f"a {cls.__name__}{origin}"
    if unknown := sorted(specials - _COMPILED - _HARMLESS):
        return f"a {cls.__name__}, which defines __{unknown[0]}__"
    if issubclass(cls, tuple) and not hasattr(cls, "_fields"):
        return f"a {cls.__name__}, which derives from tuple"
    return None


def acts_as_tuple(cls: type) -> bool:
    """Whether a class is `tuple`, or a NamedTuple that changes nothing of what tuples do."""
    if cls is tuple or not issubclass(cls, tuple):
        return cls is tuple
    has_own = any(isinstance(lookup(cls, name), types.FunctionType) for name in ("count", "index"))
    return not has_own and not _special_methods(cls) & _COMPILED


def is_generated(function: Any) -> bool:
    """Whether `dataclasses` or `attrs` has written a method."""
    code = getattr(function, "__code__", None)
    return code is not None and (
        code.co_qualname.startswith("__create_fn__") or code.co_filename.startswith("<attrs ")
    )


def compared_fields(cls: type) -> tuple[str, ...] | None:
    """The fields that `==` compares, for a dataclass that has not written its own."""
    owner = next(base for base in cls.__mro__ if "__eq__" in vars(base))
    if not (dataclasses.is_dataclass(owner) and is_generated(owner.__eq__)):
        return None
    return tuple(field.name for field in dataclasses.fields(owner) if field.compare)


def is_equal_only_to_itself(cls: type) -> bool:
    return lookup(cls, "__eq__") is object.__eq__


def is_frozen(cls: type) -> bool:
    return bool(getattr(getattr(cls, "__dataclass_params__", None), "frozen", False))


def is_always_set(cls: type, name: str) -> bool:
    """Whether the `__init__` that `dataclasses` has written sets a field."""
    field = getattr(cls, "__dataclass_fields__", {}).get(name)
    return bool(field and field.init and is_generated(lookup(cls, "__init__")))
