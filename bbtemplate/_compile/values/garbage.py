"""Freeing the temporaries of a loop.

Memory is allocated upwards. Each running loop has a *mark*, and all that lies below it is kept.
When something old is made to point to something new, the mark is raised (`Emitter.overwrite`). So
above the mark, only what the loop's own variables reach is still needed at the end of a turn.
If they are numbers, that is nothing. Otherwise it is now and then moved down to the mark.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from bbtemplate._compile.values.conversions import restore, save
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed, integer, word
from bbtemplate._compile.values.joins import nested
from bbtemplate._compile.values.requests import ask_python
from bbtemplate._compile.values.types import (
    BOOL,
    INT,
    NOTHING,
    WORD,
    Fixed,
    List,
    Maybe,
    NDArray,
    ObjectRef,
    Static,
    Type,
    has_pointers,
)

_LEAST_GARBAGE = 2**18  # words, before anything is moved


class Mark:
    """Made as a loop is entered, or a recursive function."""

    def __init__(self, code: Emitter, key: Hashable) -> None:
        self._code = code
        self.variable = code.variable((key, "mark"), WORD)
        self._allowance = code.variable((key, "allowance"), WORD)
        code.ir.store(code.ir.load(code.top), self.variable)
        code.ir.store(word(_LEAST_GARBAGE), self._allowance)

    def keep(self, values: Iterable[Value]) -> None:
        """Keep all that was allocated so far, if one of the values points above the mark."""
        emit = self._code.ir
        mark, top = emit.load(self.variable), emit.load(self._code.top)
        for address in (address for value in values for address in _addresses(value)):
            mark = emit.select(emit.icmp_signed(">=", address, mark), top, mark)
        emit.store(mark, self.variable)

    def free(self, roots: Sequence[Hashable]) -> None:
        """Free what is above the mark, unless the saved variables under `roots` reach it."""
        code, emit = self._code, self._code.ir
        roots = [key for key in roots if has_pointers(code.inference.type_at(key))]
        mark = emit.load(self.variable)
        if not roots:
            emit.store(mark, code.top)
            return
        used = emit.sub(emit.load(code.top), mark)
        with emit.if_then(emit.icmp_signed(">", used, emit.load(self._allowance)), likely=False):
            self._compact(mark, roots)

    def _compact(self, mark: Any, roots: Sequence[Hashable]) -> None:
        code, emit = self._code, self._code.ir
        values = fixed([restore(code, key) for key in roots])
        address = code.allocate(word(values.type.words))
        code.store(values, address)
        first = emit.load(code.top)
        _list_blocks(code, values.type, address, mark)
        last = emit.load(code.top)
        reply = ask_python.emit(code, constant("compact"), *map(integer, (mark, first, last)))
        for key, value in zip(roots, code.load(values.type, address).items, strict=True):
            save(code, key, value)
        top = reply.parts[1]
        emit.store(top, code.top)
        work = emit.add(emit.sub(top, mark), emit.sub(last, first))
        emit.store(emit.add(emit.mul(work, word(8)), word(_LEAST_GARBAGE)), self._allowance)


def state_of(code: Emitter, kinds: Iterable[Type]) -> list[Hashable]:
    """The saved variables of the iterators and inner functions in some types, and of theirs."""
    keys: list[Hashable] = []
    pending = list(kinds)
    while pending:
        for kind in nested(pending.pop()):
            if isinstance(kind, Static) and kind.kind in ("generator", "function"):
                found = [key for key in kind.value.saved(code) if key not in keys]
                keys += [key for key in found if code.inference.type_at(key) != NOTHING]
                pending += map(code.inference.type_at, found)
    return keys


def _addresses(value: Value) -> Iterator[Any]:
    kind = value.type
    if isinstance(kind, Maybe):
        yield from _addresses(Value(kind.item, value.parts[1:]))
    elif isinstance(kind, Fixed):
        for item in value.items:
            yield from _addresses(item)
    elif has_pointers(kind):
        yield value.part


def _list_blocks(code: Emitter, kind: Any, slot: Any, mark: Any) -> None:
    """Allocate `(slot, start, end)` for each block above the mark that `slot` leads to."""
    emit = code.ir
    if isinstance(kind, Fixed):
        for item in kind.items:
            _list_blocks(code, item, slot, mark)
            slot = emit.add(slot, word(item.words))
    elif isinstance(kind, Maybe) and has_pointers(kind):
        with emit.if_then(code.load(BOOL, slot).part):
            _list_blocks(code, kind.item, emit.add(slot, word(1)), mark)
    elif has_pointers(kind):
        with emit.if_then(emit.icmp_signed(">=", code.load(INT, slot).part, mark)):
            _list_block(code, code.load(kind, slot), slot, mark)


def _list_block(code: Emitter, value: Value, slot: Any, mark: Any) -> None:
    emit, kind, address = code.ir, value.type, value.part

    def note(slot: Any, start: Any, end: Any) -> None:
        code.store(fixed([integer(slot), integer(start), integer(end)]), code.allocate(word(3)))

    def note_items(slot: Any, first: Any, count: Any, room: Any) -> None:
        note(slot, first, code.offset(first, room, kind.item))
        if has_pointers(kind.item):
            with code.count(count) as index:
                _list_blocks(code, kind.item, code.offset(first, index, kind.item), mark)

    if isinstance(kind, NDArray):
        note(slot, *_ends_of_array(code, value))
    elif isinstance(kind, ObjectRef):
        note(slot, address, emit.add(address, word(1 + kind.item.words)))
        _list_blocks(code, kind.item, emit.add(address, word(1)), mark)
    elif isinstance(kind, List):
        note(slot, address, emit.add(address, word(3)))
        first, count, room = code.load(Fixed((INT,) * 3), address).parts
        with emit.if_then(emit.icmp_signed(">=", first, mark)):
            note_items(
                address, first, count, emit.select(emit.icmp_signed(">", room, count), room, count)
            )
    else:
        note_items(slot, address, value.parts[1], value.parts[1])


def _ends_of_array(code: Emitter, array: Value) -> tuple[Any, Any]:
    emit, (address, *layout) = code.ir, array.parts
    start, end, is_empty = address, emit.add(address, word(1)), constant(False).part
    for count, stride in zip(layout, layout[array.type.ndim :], strict=False):
        reach = emit.mul(emit.sub(count, word(1)), stride)
        is_backwards = emit.icmp_signed("<", reach, word(0))
        start = emit.add(start, emit.select(is_backwards, reach, word(0)))
        end = emit.add(end, emit.select(is_backwards, word(0), reach))
        is_empty = emit.or_(is_empty, emit.icmp_signed("==", count, word(0)))
    return emit.select(is_empty, address, start), emit.select(is_empty, address, end)


def compact(memory: Any, mark: int, first: int, last: int) -> int:
    """Python's part: move the listed blocks down to the mark, and return their new end.

    Blocks that overlap, as views of one array do, move together, so what was shared stays shared.
    """
    table = memory[first:last].reshape(-1, 3)
    slots, starts, ends = table[table[:, 1].argsort()].T
    reached = np.maximum.accumulate(np.append(mark, ends))
    shifts = np.maximum(starts - reached[:-1], 0).cumsum()
    memory[slots] -= shifts
    fresh = np.maximum(starts, reached[:-1])  # where each block leaves those before it
    counts = reached[1:] - fresh
    places = np.arange(mark, mark + counts.sum())
    memory[places] = memory[places + shifts.repeat(counts)]
    return mark + len(places)
