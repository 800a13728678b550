"""Copying a value with all that it points to: into the pool, or for `copy.deepcopy`."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from bbtemplate._compile.values import classes, conversions, objects, requests
from bbtemplate._compile.values.conversions import by_presence, choose, convert
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed, integer, word
from bbtemplate._compile.values.joins import nested
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.sequences import item_at
from bbtemplate._compile.values.types import (
    INT,
    WORD,
    Fixed,
    List,
    Maybe,
    Mutable,
    NDArray,
    ObjectRef,
    OpaqueData,
    Static,
    Tuple,
    Type,
    Unsupported,
    has_pointers,
    members,
)


@primitive
def extent(code: Emitter, value: Value) -> Value:
    """The number of words that a value points to, without the data of the problem."""
    return integer(_Copier(code, None).end_after(value))


@primitive
def copied_to(code: Emitter, value: Value, address: Value) -> Value:
    """The same value, with all that it points to in the `extent(value)` words at `address`."""
    return _Copier(code, address.part).copy(value)


@primitive
def deep_copy(code: Emitter, value: Value) -> Value:
    """As `copy.deepcopy`, for a value that holds nothing twice."""
    for kind in nested(value.type):
        _check_deep_copy(kind)
        for subject in _subjects(kind):
            code.inference.note(("copied", subject))
    address = code.allocate(_DeepCopier(code, None).end_after(value))
    return _DeepCopier(code, address).copy(value)


@primitive
def deep_copied_parts(code: Emitter, value: Value) -> Value:
    """The addresses of the changeable parts of a value that some rule may give to `deepcopy`."""

    def is_wanted(kind: Type) -> bool:
        return any(code.inference.is_noted(("copied", each)) for each in _subjects(kind))

    def visit(part: Value) -> None:
        if is_wanted(part.type):
            slot, address = code.allocate(word(1)), part.part
            for count in part.parts[1 : 1 + getattr(part.type, "ndim", 0)]:
                is_empty = code.ir.icmp_signed("==", count, word(0))  # then it has no address
                address = code.ir.select(is_empty, code.ir.neg(slot), address)
            code.store(integer(address), slot)

    if _most_parts(value.type, is_wanted) < 2:
        return fixed([])
    first = code.ir.load(code.top)
    _DeepCopier(code, None, visit).copy(value)
    return Value(Tuple(INT), [first, code.ir.sub(code.ir.load(code.top), first)])


def _subjects(kind: Type) -> list[Any]:
    """What tells one changeable part from others, when facts are noted about it."""
    if isinstance(kind, ObjectRef) and classes.is_frozen(kind.cls):
        return []
    return (
        [*kind.sites] if isinstance(kind, Mutable) else [kind] if isinstance(kind, NDArray) else []
    )


def _most_parts(kind: Type, is_wanted: Callable[[Type], bool]) -> int:
    """How many wanted parts a value may have. From 2 up, any number."""
    if isinstance(kind, Fixed) and kind.cls is frozenset:
        return 0
    within = sum(_most_parts(member, is_wanted) for member in members(kind))
    if kind.kind == "dict" and isinstance(kind, Fixed):
        within = _most_parts(kind.items[0], is_wanted)  # its index goes with its entries
    return is_wanted(kind) + within * (2 if isinstance(kind, Tuple | List) else 1)


def _check_deep_copy(kind: Type) -> None:
    is_object = isinstance(kind, Static) and kind.kind == "object" and not callable(kind.value)
    if is_object or (isinstance(kind, OpaqueData) and kind.description != "nothing"):
        raise Unsupported(f"deepcopy() of {kind} cannot be compiled. Copy the parts that change.")
    if kind.kind == "record" and isinstance(kind, Fixed | ObjectRef):
        objects.check_copyable(kind.cls, own="copy")
    if kind.kind in ("set", "dict") and isinstance(kind, Fixed):
        keys = [
            x for entry in members(kind.items[0]) for key in members(entry)[:1] for x in nested(key)
        ]
        if any(isinstance(x, ObjectRef) and classes.is_equal_only_to_itself(x.cls) for x in keys):
            raise Unsupported(f"deepcopy() would copy the objects in {kind}. Use its copy().")


class _Copier:
    """One walk serves to copy and, given no address, to count. So the two cannot disagree."""

    def __init__(self, code: Emitter, address: Any) -> None:
        self._code = code
        self._is_writing = address is not None
        self._cursor = code.variable("cursor", WORD)
        code.ir.store(address or word(0), self._cursor)

    def end_after(self, value: Value) -> Any:
        self.copy(value)
        return self._code.ir.load(self._cursor)

    def copy(self, value: Value) -> Value:
        code, kind = self._code, value.type
        if self._can_share(kind):
            return value
        if isinstance(kind, Maybe):
            return convert(code, by_presence(code, value, self.copy), kind)
        if isinstance(kind, Fixed):
            return Value(kind, fixed([self.copy(item) for item in value.items]).parts)
        return self._copy_tuple(value) if isinstance(kind, Tuple) else self._follow(value)

    def _can_share(self, kind: Type) -> bool:
        return not has_pointers(kind)

    def _follow(self, value: Value) -> Value:
        code = self._code
        is_data = code.ir.icmp_signed("<", value.part, requests.figure(code, "end_of_data").part)
        return choose(code, is_data, lambda: value, lambda: self._copy_block(value))

    def _serial_number(self, instance: Value) -> Value:
        return objects.serial_number(self._code, instance)

    def _copy_block(self, value: Value) -> Value:
        code, kind = self._code, value.type
        if isinstance(kind, ObjectRef):
            header = self._claim(word(1 + kind.item.words))
            fields = self.copy(code.load(kind.item, code.ir.add(value.part, word(1))))
            self._write(fixed([self._serial_number(value), fields]), header)
        elif isinstance(kind, List):
            header = self._claim(word(3))
            items = self._copy_tuple(conversions.as_tuple(code, value))
            self._write(fixed([items, integer(items.parts[1])]), header)
        elif isinstance(kind, NDArray):
            return self._copy_array(value)
        else:
            return Value(kind, self._copy_tuple(conversions.as_tuple(code, value)).parts)
        return Value(kind, [header])

    def _copy_tuple(self, value: Value) -> Value:
        code, item, count = self._code, value.type.item, value.parts[1]
        words = code.ir.mul(count, word(item.words))
        address = self._claim(words)
        if not self._can_share(item):
            with code.count(count) as index:
                copy = self.copy(item_at(code, value, index))
                self._write(copy, code.offset(address, index, item))
        elif self._is_writing:
            code.copy(address, value.part, words)
        return Value(value.type, [address, count])

    def _copy_array(self, value: Value) -> Value:
        code, shape = self._code, value.parts[1 : 1 + value.type.ndim]
        size, strides = word(1), list[Any]()
        for count in reversed(shape):
            strides.insert(0, size)
            size = code.ir.mul(size, count)
        address = place = self._claim(size)
        with ExitStack() as loops:
            element = value
            for count, stride in zip(shape, strides, strict=True):
                index = loops.enter_context(code.count(count))
                element = item_at(code, element, index)
                place = code.ir.add(place, code.ir.mul(index, stride))
            self._write(element, place)
        return Value(value.type, [address, *shape, *strides])

    def _claim(self, words: Any) -> Any:
        address = self._code.ir.load(self._cursor)
        self._code.ir.store(self._code.ir.add(address, words), self._cursor)
        return address

    def _write(self, value: Value, address: Any) -> None:
        if self._is_writing:
            self._code.store(value, address)


class _DeepCopier(_Copier):
    """Copies all that can change, the data of the problem too, and nothing else."""

    def __init__(self, code: Emitter, address: Any, visit: Callable[[Value], None] = id) -> None:  # type: ignore[assignment]
        super().__init__(code, address)
        self._visit = visit

    def _can_share(self, kind: Type) -> bool:
        if isinstance(kind, Fixed) and kind.cls is frozenset:
            return True
        return not isinstance(kind, Mutable | NDArray) and all(map(self._can_share, members(kind)))

    def _follow(self, value: Value) -> Value:
        self._visit(value)
        return self._copy_block(value)

    def _serial_number(self, instance: Value) -> Value:
        return constant(0)
