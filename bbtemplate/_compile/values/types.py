"""The types of compiled values. A value of each is a fixed number of *parts*, held in registers."""

import enum
from collections import Counter, defaultdict, deque
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from llvmlite import ir

from bbtemplate._compile.values import classes
from bbtemplate._values.digest import attributes

BIT, WORD, DOUBLE = ir.IntType(1), ir.IntType(64), ir.DoubleType()
BOOLS = frozenset({bool, np.bool_})
FLOATS = frozenset({float, np.float64})
CONTAINERS: dict[type, tuple[str, ...]] = {
    **dict.fromkeys((set, frozenset, deque), ("_entries",)),
    **dict.fromkeys((dict, Counter), ("_entries", "_index")),
    defaultdict: ("_entries", "_index", "default_factory"),
}
"""The library makes each of these from lists, under these names."""


class Unsupported(Exception):
    """Something cannot be compiled. The message says what it is, and what to write instead."""


class Type:
    """What is known of a value before the search runs."""

    kind: str

    @property
    def parts(self) -> tuple[Any, ...]:
        return ()

    @cached_property
    def words(self) -> int:
        """The room that a value takes in memory, without what it points to."""
        return sum(words_of(part) for part in self.parts)

    def __str__(self) -> str:
        return _NAMES[self.kind]


def words_of(part: Any) -> int:
    return max(1, getattr(part, "width", 64) // 64)


@attrs.frozen(slots=False)
class Numeric(Type):
    """A number of one of some classes. If it may be an int or a float, a tag says which."""

    classes: frozenset[type]
    bits: int = 64

    @cached_property
    def kind(self) -> str:  # type: ignore[override]
        if self.classes & FLOATS:
            return "float" if self.classes <= FLOATS else "number"
        return "bool" if self.classes <= BOOLS else "int"

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        whole = ir.IntType(self.bits)
        layouts = {"bool": (BIT,), "float": (DOUBLE,), "int": (whole,)}
        return layouts.get(self.kind, (BIT, whole, DOUBLE))

    @property
    def is_unsigned(self) -> bool:
        return self.bits == 64 and np.uint64 in self.classes

    @property
    def whole(self) -> "Numeric":
        return Numeric(self.classes - FLOATS, self.bits)

    @property
    def real(self) -> "Numeric":
        return Numeric(self.classes & FLOATS)


@attrs.frozen(slots=False, eq=False)
class Static(Type):
    """One object that is known while compiling, such as None, `self`, a module or a function."""

    value: Any

    @cached_property
    def kind(self) -> str:  # type: ignore[override]
        if isinstance(self.value, enum.Enum) and not classes.obstacle(type(self.value)):
            return "enum"
        if isinstance(self.value, str):
            return "text"
        return "none" if self.value is None else getattr(type(self.value), "_bb_kind", "object")

    @property
    def cls(self) -> type:
        return type(self.value)

    def _key(self) -> Hashable:
        return id(self.value) if self.kind in ("object", "enum") else self.value

    def __eq__(self, other: object) -> bool:
        return type(other) is Static and (self.value is other.value or self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def __str__(self) -> str:
        if isinstance(self.value, type):
            return f"the class {self.value.__name__}"
        return _NAMES.get(self.kind, f"a {self.cls.__name__}")


@attrs.frozen(slots=False)
class OpaqueData(Type):
    """Data that compiled code can pass on, but not look into."""

    description: str
    kind = "opaque"

    def __str__(self) -> str:
        return self.description


@attrs.frozen(slots=False)
class Text(Type):
    """A string: the address of its code points, each in a word, and their number."""

    kind = "text"
    parts = (WORD, WORD)

    @property
    def item(self) -> Type:
        return INT


@attrs.frozen(slots=False)
class Member(Type):
    """A member of an enum, by its place in the class."""

    cls: Any
    kind = "enum"
    parts = (WORD,)

    def __str__(self) -> str:
        return f"a {self.cls.__name__}"


@attrs.frozen(slots=False)
class Maybe(Type):
    """`item` or else `absent`, which is None or the lack of any value. A tag says which."""

    item: Type
    absent: Static

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self.item.kind

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        return BIT, *self.item.parts

    def __str__(self) -> str:
        return str(self.item)


@attrs.frozen(slots=False)
class Fixed(Type):
    """A tuple of known length, or with `cls` and `names` a NamedTuple or another record."""

    items: tuple[Type, ...]
    cls: type = tuple
    names: tuple[str, ...] = ()

    @cached_property
    def kind(self) -> str:  # type: ignore[override]
        if self.cls in CONTAINERS:
            return (
                "dict" if issubclass(self.cls, dict) else self.cls.__name__.removeprefix("frozen")
            )
        if self.cls in (range, slice):
            return self.cls.__name__
        return "fixed" if classes.acts_as_tuple(self.cls) else "record"

    def field(self, name: str) -> tuple[int, Type]:
        """The offset of a field, and its type."""
        place = self.names.index(name)
        return sum(item.words for item in self.items[:place]), self.items[place]

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        return tuple(part for item in self.items for part in item.parts)

    def __str__(self) -> str:
        if "_bb_description" in vars(self.cls):
            return str(vars(self.cls)["_bb_description"])
        return f"a tuple of {len(self.items)}" if self.cls is tuple else f"a {self.cls.__name__}"


@attrs.frozen(slots=False)
class Tuple(Type):
    """A tuple of any length: the address of its items, and their number."""

    item: Type
    kind = "tuple"
    parts = (WORD, WORD)


@attrs.frozen(slots=False)
class Mutable(Type):
    """The address of something that may change, and so cannot be converted by making a copy.

    `sites` are the places that may have made it. They must agree on the type of what it holds.
    """

    item: Any
    sites: frozenset[Hashable]
    parts = (WORD,)


@attrs.frozen(slots=False)
class List(Mutable):
    """Points to three words: where the items are, their number, and the room for them."""

    kind = "list"


@attrs.frozen(slots=False)
class ObjectRef(Mutable):
    """Points to a serial number, which is 0 unless Python made the object, and to its fields.

    `item` is a `FieldTable`. A dict or a list of unlike values is an instance too: see `fields_in`.
    """

    cls: type

    @property
    def kind(self) -> str:  # type: ignore[override]
        return "keyed" if self.cls is dict else "mixed" if self.cls is list else "record"

    def __str__(self) -> str:
        return f"a {self.cls.__name__}" + " of unlike values" * (self.kind != "record")


KEY_ORDER = "\0"
"""The field in which a dict of unlike values has its keys in order, each after this character."""


def fields_in(instance: Any) -> dict[str, Any]:
    """Of an instance in Python, or of a dict or a list that stands for one."""
    if type(instance) is dict:
        return instance | {KEY_ORDER: "".join(f"{KEY_ORDER}{key}" for key in instance)}
    if type(instance) is list:
        return {f"{place:03}": item for place, item in enumerate(instance)}
    return attributes(instance)


class FieldTable:
    """The class of the record of an instance's fields. They are sorted, and each may be unbound."""


@attrs.frozen(slots=False)
class NDArray(Type):
    """A NumPy array: its address, its shape and its strides. Each element takes one word."""

    item: Numeric
    ndim: int
    kind = "array"

    @property
    def parts(self) -> tuple[Any, ...]:
        return (WORD,) * (1 + 2 * self.ndim)

    @property
    def dtype(self) -> type:
        return next(iter(self.item.classes))

    def __str__(self) -> str:
        return f"a {self.ndim}-d array of {self.dtype.__name__}"


@attrs.frozen(slots=False)
class Struct(Type):
    """The address of named fields that can be assigned to. Only the search itself has these."""

    fields: Fixed
    kind = "struct"
    parts = (WORD,)

    def field(self, name: str) -> tuple[int, Type]:
        """The offset of a field, and its type."""
        return self.fields.field(name)


def members(kind: Type) -> tuple[Type, ...]:
    """The types that `kind` is made of."""
    if isinstance(kind, Fixed):
        return kind.items
    return (kind.item,) if isinstance(kind, Maybe | Tuple | Mutable) else ()


def has_pointers(kind: Type) -> bool:
    is_pointer = isinstance(kind, Tuple | Mutable | NDArray | Text)
    return is_pointer or any(map(has_pointers, members(kind)))


def is_refused(kind: Type) -> bool:
    return is_refused(kind.item) if isinstance(kind, Maybe) else kind == REFUSED


def is_packed(item: Type) -> bool:
    """Whether a set keeps such items as bits, 64 to an entry."""
    item = item.item if isinstance(item, Maybe) else item
    is_int = isinstance(item, Numeric) and item.kind == "int"
    return is_int and item.bits == 64 and not item.is_unsigned  # type: ignore[attr-defined]


def scalar(cls: type) -> Numeric:
    return Numeric(frozenset({cls}))


def struct(cls: type = object, /, **fields: Type) -> Struct:
    return Struct(Fixed(tuple(fields.values()), cls, tuple(fields)))


BOOL, INT, FLOAT, NUMBER = (
    scalar(bool),
    scalar(int),
    scalar(float),
    Numeric(frozenset({int, float})),
)
NONE, UNBOUND, TEXT = Static(None), Static(object()), Text()
NOTHING = OpaqueData("nothing")
"""The type of the items of a sequence that is always empty."""
REFUSED = OpaqueData("the result of a refused line")
"""Lets the compiler go on after an obstacle, to find the others."""

_NAMES = dict.fromkeys(("bool", "int", "float", "number"), "a number") | {
    "none": "None",
    "text": "a string",
    "tuple": "a tuple",
    "list": "a list",
    "generator": "a generator",
    "function": "a function",
    "primitive": "a function",
}
