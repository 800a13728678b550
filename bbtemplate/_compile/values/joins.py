"""The type that holds the values of two others, and the type of given Python values."""

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import attrs
import numpy as np

from bbtemplate._compile.values import types
from bbtemplate._compile.values.types import (
    NONE,
    NOTHING,
    TEXT,
    UNBOUND,
    Fixed,
    List,
    Maybe,
    NDArray,
    Numeric,
    OpaqueData,
    Static,
    Tuple,
    Type,
    Unsupported,
)

WIDEST = 4096  # bits of an integer
_LONGEST_FIXED, _MOST_FIELDS = 8, 32
_DEEPEST = 12


def join(a: Type, b: Type) -> Type:
    """The narrowest type that holds every value of `a` and of `b`."""
    if a == b or b == NOTHING:
        return a
    if a == NOTHING:
        return b
    for absent in UNBOUND, NONE:
        rests = _without(a, absent), _without(b, absent)
        if rests != (a, b):
            return Maybe(join(*rests), absent)
    if isinstance(a, Numeric) and isinstance(b, Numeric):
        return Numeric(a.classes | b.classes, max(a.bits, b.bits))
    if isinstance(a, List) and isinstance(b, List):
        return List(join(a.item, b.item), a.sites | b.sites)
    if isinstance(a, Fixed) and isinstance(b, Fixed) and len(a.items) == len(b.items):
        items = tuple(map(join, a.items, b.items))
        if a.cls is b.cls:
            return attrs.evolve(a, items=items)
        if a.kind == b.kind == "fixed":
            return Fixed(items)
    if {a.kind, b.kind} <= {"fixed", "tuple"}:
        return Tuple(join(item_type(a), item_type(b)))
    if a.kind == b.kind == "text":
        return TEXT
    raise Unsupported(
        f"one value here may be {a} or {'another' if str(a) == str(b) else b}. A variable, a "
        "field of the task, the items of a sequence and what a function returns must each keep "
        "to one kind, or None."
    )


def join_all(kinds: Iterable[Type]) -> Type:
    joined: Type = NOTHING
    for kind in kinds:
        joined = join(joined, kind)
    return joined


def item_type(sequence: Any) -> Type:
    return join_all(sequence.items) if isinstance(sequence, Fixed) else sequence.item


def _without(kind: Type, absent: Static) -> Type:
    if isinstance(kind, Maybe) and kind.absent == absent:
        return kind.item
    return NOTHING if kind == absent else kind


def members(kind: Type) -> tuple[Type, ...]:
    """The types that `kind` is made of."""
    if isinstance(kind, Fixed):
        return kind.items
    return (kind.item,) if isinstance(kind, Maybe | Tuple | List) else ()


def nested(kind: Type, depth: int = 0) -> Iterable[Type]:
    """`kind` and every type within it."""
    if depth > _DEEPEST:
        raise Unsupported(
            "a value holds another like itself, to any depth. Keep the items side by side in one "
            "tuple, as in (*path, step)."
        )
    return chain([kind], *(nested(member, depth + 1) for member in members(kind)))


def layout(kind: Type) -> object:
    """All that the code for a type depends on, in a form that is equal between processes."""
    if isinstance(kind, Numeric):
        return sorted(map(str, kind.classes)), kind.bits
    if isinstance(kind, NDArray):
        return layout(kind.item), kind.ndim
    value = repr(kind.value) if isinstance(kind, Static) else ""
    return type(kind).__name__, kind.kind, value, [layout(member) for member in members(kind)]


def bits_for(number: int) -> int:
    """Whole words that hold an integer; if one is too few, with room for the next power of two."""
    return 64 if -(2**63) <= number < 2**63 else 64 * ((number.bit_length() + 65) // 64)


def is_supported_number(cls: type) -> bool:
    is_whole = issubclass(cls, np.integer) and np.dtype(cls).kind in "iu"
    return is_whole or cls is int or cls in types.BOOLS | types.FLOATS


def field_names(cls: type) -> tuple[str, ...] | None:
    """The fields of a class whose instances are nothing but their fields."""
    if cls in (range, slice):
        return "start", "stop", "step"
    if issubclass(cls, tuple):
        return getattr(cls, "_fields", None)
    if dataclasses.is_dataclass(cls):
        return tuple(field.name for field in dataclasses.fields(cls))
    return tuple(attrs.fields_dict(cls)) if attrs.has(cls) else None


def type_of(values: Sequence[Any], site: tuple[Hashable, ...]) -> Type:
    """The type that holds all of `values`. `site` names the lists among them."""
    classes = dict.fromkeys(map(type, values))
    if len(classes) == 1:
        return _type_of_like(type(values[0]), values, site)
    groups = ((cls, [value for value in values if type(value) is cls]) for cls in classes)
    return join_all(_type_of_like(cls, group, site) for cls, group in groups)


def _type_of_like(cls: type, values: Sequence[Any], site: tuple[Hashable, ...]) -> Type:
    if cls is int:
        bits = max(bits_for(min(values)), bits_for(max(values)))
        too_wide = OpaqueData(f"an integer of more than {WIDEST - 2} bits")
        return Numeric(types.INT.classes, bits) if bits <= WIDEST else too_wide
    if is_supported_number(cls):
        return types.scalar(np.dtype(np.dtype(cls).name).type if cls.__module__ == "numpy" else cls)
    if cls is type(None) or cls is str:
        return TEXT if cls is str else NONE
    if cls is np.ndarray:
        return join_all(_array_type(*key) for key in {(a.dtype, a.ndim): 0 for a in values})
    if len(site) > _DEEPEST:
        return OpaqueData("a value that is nested too deeply")
    if cls is list:
        return List(type_of([*chain(*values)], (*site, "item")), frozenset({site}))
    if cls is tuple:
        return _tuple_type(values, site)
    if (names := field_names(cls)) is not None:
        columns = ((name, [getattr(value, name) for value in values]) for name in names)
        return Fixed(tuple(type_of(column, (*site, name)) for name, column in columns), cls, names)
    return OpaqueData(f"a {cls.__name__}")


def _tuple_type(values: Sequence[Any], site: tuple[Hashable, ...]) -> Type:
    """Many like items are kept in memory, and a few or unlike ones in registers."""
    lengths = set(map(len, values))
    if len(lengths) == 1 and max(lengths) <= _MOST_FIELDS:
        columns = enumerate(zip(*values, strict=True))
        fields = Fixed(tuple(type_of(column, (*site, place)) for place, column in columns))
        size = len(fields.items) if site[:1] != ("data",) else fields.words
        if size <= _LONGEST_FIXED or len({item.kind for item in fields.items}) > 1:
            return fields
        with suppress(Unsupported):
            return Tuple(type_of([*chain(*values)], (*site, "item")))
        return fields
    return Tuple(type_of([*chain(*values)], (*site, "item")))


def _array_type(dtype: np.dtype[Any], ndim: int) -> Type:
    if ndim and is_supported_number(dtype.type):
        return NDArray(types.scalar(np.dtype(dtype.name).type), ndim)
    return OpaqueData(f"a {ndim}-d array of {dtype}")
