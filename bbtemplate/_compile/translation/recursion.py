"""Recursion. A function that calls itself cannot be emitted in place, so it is emitted apart.

The caller leaves a message in memory: the depth, the arguments, and the cells that the two share.
The callee replaces it by a reply: whether it stored a pointer, the result, and the cells again.
"""

from collections.abc import Hashable
from functools import partial

from bbtemplate._compile.translation import frames
from bbtemplate._compile.translation.functions import FunctionCode
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values import garbage
from bbtemplate._compile.values.conversions import convert, restore, save
from bbtemplate._compile.values.emitter import Emitter, Value, boolean, fixed, integer, word
from bbtemplate._compile.values.joins import nested
from bbtemplate._compile.values.types import NOTHING, WORD, Static, Type, Unsupported

_DEEPEST = 3000  # calls within each other, which the smallest stack of a thread must hold
_MOST_FUNCTIONS = 24


def call(
    code: Emitter, inputs: Inputs, function: FunctionCode, arguments: dict[str, Value]
) -> Value:
    inference, emit = code.inference, code.ir
    kinds = [Static(function), *(value.type for value in arguments.values())]
    cells = garbage.state_of(code, kinds)
    if holds_iterator([*kinds, *map(inference.type_at, cells)]):
        raise Unsupported("a recursive function cannot be given an iterator. Give it a list.")
    known = [x for kind in kinds for x in nested(kind) if x.kind in ("object", "function")]
    key = inference.key(code.module.name, *known)
    name = f"{code.module.name}.{key}"
    if name not in code.recursions and len(code.recursions) == _MOST_FUNCTIONS:
        raise Unsupported("this recursion passes on a new function each time. Write a loop.")
    code.recursions[name] = partial(_emit_callee, inputs, function, key, list(arguments), cells)

    depth = integer(emit.add(code.depth, word(1)))
    too_deep = emit.icmp_signed(">", depth.part, word(_DEEPEST))
    code.fail_if(too_deep, RecursionError, f"more than {_DEEPEST} calls are nested. Write a loop.")
    message = fixed([depth, fixed([*arguments.values()]), _values_of(code, cells)])
    message = _widened(code, (key, "message"), message)
    if (reply := inference.type_at((key, "reply"))) == NOTHING:
        code.fail(RecursionError, "the recursion has no end.")
    address = code.allocate(_room(code, key))
    code.store(message, address)
    top = code.external(name, WORD, code.memory, address, code.floor)
    with emit.if_then(emit.icmp_signed("<", top, word(0)), likely=False):
        emit.ret(top)
    emit.store(top, code.top)
    has_stored, result, values = code.load(reply, address).items
    code.note_pointer(emit.select(has_stored.part, word(0), top))
    for cell, value in zip(cells, values.items, strict=True):
        save(code, cell, value)
    return result


def holds_iterator(kinds: list[Type]) -> bool:
    return any(x.kind == "generator" for kind in kinds for x in nested(kind))


def _emit_callee(
    inputs: Inputs,
    function: FunctionCode,
    key: int,
    names: list[str],
    cells: list[Hashable],
    code: Emitter,
) -> None:
    emit, address = code.ir, code.argument
    depth, given, values = code.load(code.inference.type_at((key, "message")), address).items
    code.depth, start = depth.part, emit.add(address, _room(code, key))
    emit.store(start, code.top)
    for cell, value in zip(cells, values.items, strict=True):
        save(code, cell, value)
    mark = garbage.Mark(code, key)
    code.marks = [mark.variable]
    arguments = dict(zip(names, given.items, strict=True))
    result = frames.run(
        code, lambda: frames.Frame(code, inputs, function, key).call(arguments, None)
    )

    has_stored = boolean(emit.icmp_signed("!=", emit.load(mark.variable), start))
    reply = _widened(code, (key, "reply"), fixed([has_stored, result, _values_of(code, cells)]))
    mark.keep([reply])
    code.store(reply, address)
    end = emit.load(mark.variable)
    emit.ret(emit.select(emit.icmp_signed("==", end, start), address, end))


def _values_of(code: Emitter, cells: list[Hashable]) -> Value:
    return fixed([restore(code, cell) for cell in cells])


def _widened(code: Emitter, key: Hashable, value: Value) -> Value:
    code.inference.widen(key, value.type)
    return convert(code, value, code.inference.type_at(key))


def _room(code: Emitter, key: int) -> object:
    return word(max(code.inference.type_at((key, part)).words for part in ("message", "reply")))
