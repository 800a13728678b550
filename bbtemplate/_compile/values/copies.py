"""Copying a value with all that it points to, so that it outlives the call that made it."""

from contextlib import ExitStack
from typing import Any

from bbtemplate._compile.values import conversions
from bbtemplate._compile.values.conversions import by_presence, convert
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed, integer, word
from bbtemplate._compile.values.joins import nested
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.sequences import item_at
from bbtemplate._compile.values.types import WORD, Fixed, List, Maybe, NDArray, Tuple, Type


def _has_pointers(kind: Type) -> bool:
    return any(isinstance(member, Tuple | List | NDArray) for member in nested(kind))


@primitive
def extent(code: Emitter, value: Value) -> Value:
    """The number of words that a value points to."""
    counter = _Copier(code, word(0), is_writing=False)
    counter.copy(value)
    return integer(code.ir.load(counter.cursor))


@primitive
def copied_to(code: Emitter, value: Value, address: Value) -> Value:
    """The same value, with all that it points to in the `extent(value)` words at `address`."""
    return _Copier(code, address.part, is_writing=True).copy(value)


class _Copier:
    """One walk serves to count and to copy, so the two cannot disagree."""

    def __init__(self, code: Emitter, address: Any, is_writing: bool) -> None:
        self._code = code
        self._is_writing = is_writing
        self.cursor = code.variable("cursor", WORD)
        code.ir.store(address, self.cursor)

    def copy(self, value: Value) -> Value:
        code, kind = self._code, value.type
        if not _has_pointers(kind):
            return value
        if isinstance(kind, Maybe):
            return convert(code, by_presence(code, value, self.copy), kind)
        if isinstance(kind, Fixed):
            return Value(kind, fixed([self.copy(item) for item in value.items]).parts)
        if isinstance(kind, List):
            header = self._claim(word(3))
            items = self.copy(conversions.as_tuple(code, value))
            self._write(fixed([items, constant(0)]), header)
            return Value(kind, [header])
        return self._copy_array(value) if isinstance(kind, NDArray) else self._copy_tuple(value)

    def _copy_tuple(self, value: Value) -> Value:
        code, item, count = self._code, value.type.item, value.parts[1]
        words = code.ir.mul(count, word(item.words))
        address = self._claim(words)
        if _has_pointers(item):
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
        address = self._code.ir.load(self.cursor)
        self._code.ir.store(self._code.ir.add(address, words), self.cursor)
        return address

    def _write(self, value: Value, address: Any) -> None:
        if self._is_writing:
            self._code.store(value, address)
