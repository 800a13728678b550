"""The types of compiled values. A value of each is a fixed number of *parts*, held in registers."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from llvmlite import ir

BIT, WORD, DOUBLE = ir.IntType(1), ir.IntType(64), ir.DoubleType()
BOOLS = frozenset({bool, np.bool_})
FLOATS = frozenset({float, np.float64})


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
        if isinstance(self.value, str):
            return "text"
        return "none" if self.value is None else getattr(type(self.value), "_bb_kind", "object")

    def _key(self) -> Hashable:
        return id(self.value) if self.kind == "object" else self.value

    def __eq__(self, other: object) -> bool:
        return type(other) is Static and (self.value is other.value or self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def __str__(self) -> str:
        return f"a {type(self.value).__name__}" if self.kind == "object" else _NAMES[self.kind]


@attrs.frozen(slots=False)
class OpaqueData(Type):
    """Data that compiled code can pass on, but not look into."""

    description: str
    kind = "opaque"

    def __str__(self) -> str:
        return self.description


@attrs.frozen(slots=False)
class Text(Type):
    """A string, by its number in a table: enough to carry it and to test it for equality."""

    kind = "text"
    parts = (WORD,)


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


@attrs.frozen(slots=False)
class Fixed(Type):
    """A tuple of known length, or with `cls` and `names` a NamedTuple or another record."""

    items: tuple[Type, ...]
    cls: type = tuple
    names: tuple[str, ...] = ()

    @property
    def kind(self) -> str:  # type: ignore[override]
        if self.cls in (range, slice):
            return self.cls.__name__
        return "fixed" if issubclass(self.cls, tuple) else "record"

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        return tuple(part for item in self.items for part in item.parts)

    def __str__(self) -> str:
        return f"a tuple of {len(self.items)}" if self.cls is tuple else f"a {self.cls.__name__}"


@attrs.frozen(slots=False)
class Tuple(Type):
    """A tuple of any length: the address of its items, and their number."""

    item: Type
    kind = "tuple"
    parts = (WORD, WORD)


@attrs.frozen(slots=False)
class List(Type):
    """The address of three words: where the items are, their number, and the room for them.

    `sites` are the places that may have made the list. They must agree on the type of its items.
    """

    item: Type
    sites: frozenset[Hashable]
    kind = "list"
    parts = (WORD,)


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
        place = self.fields.names.index(name)
        return sum(item.words for item in self.fields.items[:place]), self.fields.items[place]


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

_NAMES = dict.fromkeys(("bool", "int", "float", "number"), "a number") | {
    "none": "None",
    "text": "a string",
    "tuple": "a tuple",
    "list": "a list",
    "generator": "a generator",
    "function": "a function",
}
