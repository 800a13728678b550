"""The type that holds the values of two others, and the type of given Python values."""

import enum
from collections import deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import attrs
import numpy as np

from bbtemplate._compile.values import classes, types
from bbtemplate._compile.values.types import (
    CONTAINERS,
    INT,
    NONE,
    NOTHING,
    REFUSED,
    TEXT,
    UNBOUND,
    FieldTable,
    Fixed,
    List,
    Maybe,
    Member,
    NDArray,
    Numeric,
    ObjectRef,
    OpaqueData,
    Static,
    Tuple,
    Type,
    Unsupported,
    members,
)
from bbtemplate._problem import Problem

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
    if REFUSED in (a, b):
        return b if a == REFUSED else a
    if isinstance(a, Numeric) and isinstance(b, Numeric):
        return Numeric(a.classes | b.classes, max(a.bits, b.bits))
    if isinstance(a, List) and isinstance(b, List):
        return List(join(a.item, b.item), a.sites | b.sites)
    if isinstance(a, ObjectRef) and isinstance(b, ObjectRef) and a.cls is b.cls:
        return ObjectRef(join(a.item, b.item), a.sites | b.sites, a.cls)
    if isinstance(a, Fixed) and isinstance(b, Fixed):
        if a.cls is b.cls is FieldTable:
            ours, theirs = (dict(zip(x.names, x.items, strict=True)) for x in (a, b))
            shared = {name: join(ours[name], theirs[name]) for name in ours.keys() & theirs}
            return namespace(ours | theirs | shared)
        if len(a.items) == len(b.items) and (a.cls is b.cls or a.kind == b.kind == "fixed"):
            items = tuple(map(join, a.items, b.items))
            return attrs.evolve(a, items=items) if a.cls is b.cls else Fixed(items)
    if {a.kind, b.kind} <= {"fixed", "tuple"}:
        return Tuple(join(item_type(a), item_type(b)))
    if a.kind == b.kind == "text":
        return TEXT
    if a.kind == b.kind == "enum" and a.cls is b.cls:  # type: ignore[attr-defined]
        return Member(a.cls)  # type: ignore[attr-defined]
    raise Unsupported(
        f"one value may be {a} or {'another' if str(a) == str(b) else b}. A variable, a field, "
        "the items of a container and what a function returns must each keep to one kind, or None."
    )


def join_all(kinds: Iterable[Type]) -> Type:
    joined: Type = NOTHING
    for kind in kinds:
        joined = join(joined, kind)
    return joined


def namespace(fields: Mapping[str, Type]) -> Fixed:
    names = tuple(sorted(fields))
    return Fixed(tuple(join(fields[name], UNBOUND) for name in names), FieldTable, names)


def are_unlike(kinds: Iterable[Type]) -> bool:
    try:
        join_all(kinds)
    except Unsupported:
        return True
    return False


def item_type(sequence: Any) -> Type:
    return join_all(sequence.items) if isinstance(sequence, Fixed) else sequence.item


def _without(kind: Type, absent: Static) -> Type:
    if isinstance(kind, Maybe) and kind.absent == absent:
        return kind.item
    return NOTHING if kind == absent else kind


def depth_within(kind: Type, depth: int) -> int:
    if depth > _DEEPEST:
        raise Unsupported(
            "a value holds another like itself, to any depth. Keep the items side by side in one "
            "tuple, as in (*path, step)."
        )
    return depth if isinstance(kind, Maybe | ObjectRef) else depth + 1


def nested(kind: Type, depth: int = 0) -> Iterable[Type]:
    """`kind` and every type within it."""
    deeper = depth_within(kind, depth)
    return chain([kind], *(nested(member, deeper) for member in members(kind)))


def layout(kind: Type) -> object:
    """All that the code for a type depends on, in a form that is equal between processes."""
    if isinstance(kind, Numeric):
        return sorted(map(str, kind.classes)), kind.bits
    if isinstance(kind, NDArray):
        return layout(kind.item), kind.ndim
    value = repr(kind.value) if isinstance(kind, Static) and kind.kind != "object" else ""
    cls: Any = getattr(kind, "cls", object)
    names = cls.__name__, getattr(kind, "names", ()), classes.compared_fields(cls)
    values = [repr(member.value) for member in cls] if isinstance(kind, Member) else value
    return type(kind).__name__, kind.kind, names, values, [*map(layout, members(kind))]


def bits_for(number: int) -> int:
    """Whole words that hold an integer; if one is too few, with room for the next power of two."""
    return 64 if -(2**63) <= number < 2**63 else 64 * ((number.bit_length() + 65) // 64)


def is_supported_number(cls: type) -> bool:
    is_whole = issubclass(cls, np.integer) and np.dtype(cls).kind in "iu"
    return is_whole or cls is int or cls in types.BOOLS | types.FLOATS


def field_names(cls: type) -> tuple[str, ...] | None:
    """The fields of a class whose instances are held in registers."""
    if cls in (range, slice):
        return "start", "stop", "step"
    return getattr(cls, "_fields", None) if issubclass(cls, tuple) else CONTAINERS.get(cls)


def type_of(values: Sequence[Any], site: tuple[Hashable, ...]) -> Type:
    """The type that holds all of `values`. `site` names the lists among them."""
    found = dict.fromkeys(map(type, values))
    if len(found) == 1:
        return _type_of_like(type(values[0]), values, site)
    groups = ((cls, [value for value in values if type(value) is cls]) for cls in found)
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
    if len(site) > _DEEPEST + 2:
        return OpaqueData("a value that is nested too deeply")
    if cls is list:
        return _list_type(values, site)
    if cls is tuple:
        return _tuple_type(values, site)
    if cls in CONTAINERS:
        return _container_type(cls, values, site)
    if issubclass(cls, Problem):
        return join_all(map(Static, values))
    if cls not in (range, slice) and (description := classes.obstacle(cls)):
        return OpaqueData(description)
    if issubclass(cls, enum.Enum):
        return Member(cls)
    if (names := field_names(cls)) is not None:
        parts = values if issubclass(cls, tuple) else [(x.start, x.stop, x.step) for x in values]
        columns = zip(names, zip(*parts, strict=True), strict=True)
        return Fixed(tuple(type_of(column, (*site, name)) for name, column in columns), cls, names)
    if id(cls) in map(id, site):
        return OpaqueData(f"a {cls.__name__} within another, as a link to a parent is")
    return _instance_type(cls, values, (*site, cls))


def _instance_type(cls: type, values: Sequence[Any], site: tuple[Hashable, ...]) -> ObjectRef:
    fields = list(map(types.fields_in, values))
    names = {name for each in fields for name in each}
    columns = {name: [each[name] for each in fields if name in each] for name in names}
    kinds = {name: type_of(column, (*site, name)) for name, column in columns.items()}
    return ObjectRef(namespace(kinds), frozenset({site}), cls)


def _list_type(values: Sequence[Any], site: tuple[Hashable, ...]) -> Type:
    try:
        return List(type_of([*chain(*values)], (*site, "item")), frozenset({site}))
    except Unsupported:
        is_attribute = site[0] == "data" and len(site) == 2  # which is hardly meant as a record
        if is_attribute or len(set(map(len, values))) > 1 or len(values[0]) > _MOST_FIELDS:
            raise
        return _instance_type(list, values, site)


def _container_type(cls: type, values: Sequence[Any], site: tuple[Hashable, ...]) -> Type:
    def holding(item: Type, name: str = "_entries") -> List:
        return List(item, frozenset({(*site, name)}))

    keys = [*chain(*values)]
    key = type_of(keys, (*site, "key"))
    if not issubclass(cls, dict):
        entry = key if cls is deque or not keys else Fixed((key, INT))
        return Fixed((holding(entry),), cls, CONTAINERS[cls])
    try:
        value = type_of([x for each in values for x in each.values()], (*site, "value"))
    except Unsupported:
        if cls is not dict or key != TEXT:
            raise
        return _instance_type(cls, values, site)
    parts: list[Type] = [holding(Fixed((key, value)) if keys else NOTHING), holding(INT, "_index")]
    if "default_factory" in CONTAINERS[cls]:
        parts.append(join_all(Static(each.default_factory) for each in values))
    return Fixed(tuple(parts), cls, CONTAINERS[cls])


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
