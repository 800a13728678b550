"""Writing one function of LLVM instructions: values, memory, loops and faults.

All memory is one array of words, and an address is an index into it. A function allocates from
`floor` upwards, and may change nothing below that. It returns the first free address, or the
negated number of a fault.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import attrs
from llvmlite import ir

from bbtemplate._compile.values import types
from bbtemplate._compile.values.inference import Fault, Inference, SourceLine
from bbtemplate._compile.values.joins import bits_for
from bbtemplate._compile.values.types import BIT, DOUBLE, WORD, Fixed, Numeric, Static, Type

SIGNATURE = ir.FunctionType(WORD, [WORD.as_pointer(), WORD, WORD])
"""Of every function: (the memory, the address of its argument, the floor)."""
END_OF_MEMORY = 0
"""The address of the word that holds the size of the memory."""


class Unreachable(Exception):
    """What is being emitted can never run, because a fault comes before it."""


@attrs.frozen(eq=False)
class Value:
    """A value in compiled code: its type, and the instruction that computes each of its parts."""

    type: Any
    parts: tuple[Any, ...] = attrs.field(default=(), converter=tuple)

    @property
    def part(self) -> Any:
        return self.parts[0]

    @property
    def items(self) -> list["Value"]:
        """The members of a value of fixed length."""
        parts = iter(self.parts)
        return [Value(item, [next(parts) for _ in item.parts]) for item in self.type.items]

    @property
    def known(self) -> Any:
        """The Python number that this value always is, or None."""
        if self.type in (types.INT, types.BOOL) and isinstance(self.part, ir.Constant):
            return bool(self.part.constant) if self.type == types.BOOL else self.part.constant
        return None


def word(number: int) -> Any:
    return ir.Constant(WORD, number)


def integer(part: Any) -> Value:
    return Value(types.INT, [part])


def boolean(part: Any) -> Value:
    return Value(types.BOOL, [part])


def fixed(items: Sequence[Value], cls: type = tuple, names: tuple[str, ...] = ()) -> Value:
    kind = Fixed(tuple(item.type for item in items), cls, names)
    return Value(kind, [part for item in items for part in item.parts])


def constant(value: Any) -> Value:
    cls = type(value)
    if cls is tuple:
        return fixed([constant(item) for item in value])
    if cls not in (bool, int, float):
        return Value(Static(value))
    kind = Numeric(frozenset({cls}), bits_for(value) if cls is int else 64)
    return Value(kind, [ir.Constant(kind.parts[0], int(value) if cls is bool else value)])


class Emitter:
    """One pass over one function. Whatever it calls is emitted in place."""

    call: Callable[..., Value]
    """`call(function, *arguments, **keywords)` on values."""
    next: Callable[[Value], Value]
    """The next item of an iterator, which is unbound if there is none."""
    attribute: Callable[[Value, str], Value]
    special: Callable[[Value, str], Value | None]
    """The method such as `__len__` that the user's class has for a value, bound to it."""
    literal: Callable[[str], Value]
    """A string, as data in memory."""

    def __init__(
        self, inference: Inference, name: str, place: SourceLine, within: "Emitter | None" = None
    ) -> None:
        """`within` is the function for which this one is emitted, in the same module."""
        self.inference = inference
        self.module: Any = within.module if within else ir.Module(name)
        self.function = self.module.globals.get(name) or ir.Function(self.module, SIGNATURE, name)
        # Without this, LLVM reads two words at once that were just written apart, which stalls.
        self.function.attributes.add("noimplicitfloat")
        self.memory, self.argument, self.floor = self.function.args
        self.place = place
        """The user's line that is being compiled."""
        self.site: Hashable = name
        """The statement that is being compiled, with the calls that lead to it."""
        self.calls: dict[Hashable, int] = {}
        """How often this statement has called each function."""
        self.stack: list[Hashable] = []
        self.refusals: list[tuple[str, SourceLine]] = within.refusals if within else []
        self.recursions: dict[str, Callable[[Emitter], None]] = within.recursions if within else {}
        """How to emit each recursive function that is called."""
        self.depth = word(0)
        """Of the recursive calls that lead here."""
        self.frees_garbage = True
        self.marks: list[Any] = []
        """Those of the loops that are running: see `garbage`."""
        self.temporaries = 0
        """How many allocations were emitted that may turn into garbage."""
        self.saved: dict[Hashable, dict[Hashable, None]] = {}
        """The keys of each generator's variables."""
        self._variables: dict[Hashable, Any] = {}
        self._exits: dict[Fault, Any] = {}
        self._entry = ir.IRBuilder(self.block())
        self.ir = ir.IRBuilder(self.block())
        self._entry.position_before(self._entry.branch(self.ir.block))
        self.top = self.variable("top", WORD)
        self.ir.store(self.floor, self.top)

    def refuse(self, reason: str) -> None:
        self.refusals.append((reason, self.place))

    def block(self) -> Any:
        return self.function.append_basic_block()

    def fork(self, condition: Any, weights: Sequence[int] = ()) -> tuple[Any, Any]:
        """End the current block. Returns the blocks for a true and for a false condition."""
        blocks = self.block(), self.block()
        branch = self.ir.cbranch(condition, *blocks)
        if weights:
            branch.set_weights(weights)
        return blocks

    def bookmark(self) -> Callable[[], None]:
        """A function that takes back all that is emitted from now on."""
        block, blocks, exits = self.ir.block, len(self.function.blocks), dict(self._exits)
        instructions, refusals = len(block.instructions), len(self.refusals)

        def undo() -> None:
            del block.instructions[instructions:], self.function.blocks[blocks:]
            del self.refusals[refusals:]
            block.terminator, self._exits = None, dict(exits)
            self.ir.position_at_end(block)

        return undo

    def variable(self, key: Hashable, part: Any) -> Any:
        """A place for one part, which LLVM turns into a register."""
        if (key, part) not in self._variables:
            self._variables[key, part] = self._entry.alloca(part)
        return self._variables[key, part]

    def external(self, name: str, result: Any, *arguments: Any) -> Any:
        """Call a function of LLVM or of the C library."""
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        function = self.module.globals.get(name) or ir.Function(self.module, signature, name)
        return self.ir.call(function, arguments)

    def fail_if(self, condition: Any, error: type[Exception], message: str) -> None:
        onward = self.block()
        self.ir.cbranch(condition, self._exit(error, message), onward).set_weights([1, 10_000])
        self.ir.position_at_end(onward)

    def fail(self, error: type[Exception], message: str) -> NoReturn:
        self.ir.branch(self._exit(error, message))
        raise Unreachable

    def _exit(self, error: type[Exception], message: str) -> Any:
        fault, numbers = Fault(error, message, self.place), self.inference.faults
        if fault not in self._exits:
            self._exits[fault] = self.block()
            ir.IRBuilder(self._exits[fault]).ret(word(-numbers.setdefault(fault, len(numbers) + 1)))
        return self._exits[fault]

    @contextmanager
    def count(self, stop: Any) -> Iterator[Any]:
        """Repeat what is emitted within, for each index from 0 to `stop`."""
        before, test = self.ir.block, self.block()
        self.ir.branch(test)
        self.ir.position_at_end(test)
        index = self.ir.phi(WORD)
        index.add_incoming(word(0), before)
        body, after = self.fork(self.ir.icmp_signed("<", index, stop))
        self.ir.position_at_end(body)
        with suppress(Unreachable):
            yield index
            index.add_incoming(self.ir.add(index, word(1), flags=["nsw"]), self.ir.block)
            self.ir.branch(test)
        self.ir.position_at_end(after)

    def allocate(self, words: Any, is_temporary: bool = True) -> Any:
        self.temporaries += is_temporary
        address = self.ir.load(self.top)
        end = self.load(types.INT, word(END_OF_MEMORY), is_constant=True).part
        is_full = self.ir.icmp_unsigned(">", words, self.ir.sub(end, address))
        self.fail_if(is_full, MemoryError, "one call of a rule has used up the memory.")
        self.ir.store(self.ir.add(address, words), self.top)
        return address

    def offset(self, address: Any, index: Any, kind: Type) -> Any:
        """The address of item `index` in a row of values of one type."""
        return self.ir.add(address, self.ir.mul(index, word(kind.words)))

    def load(self, kind: Type, address: Any, is_constant: bool = False) -> Value:
        if kind == types.NOTHING:
            self.fail(IndexError, "the sequence is empty.")
        parts = []
        for part, pointer in self._pointers(kind, address):
            loaded = self.ir.load(pointer, align=8)
            if is_constant:
                loaded.set_metadata("invariant.load", self.module.add_metadata([]))
            parts.append(self.ir.trunc(loaded, BIT) if part == BIT else loaded)
        return Value(kind, parts)

    def store(self, value: Value, address: Any) -> None:
        places = self._pointers(value.type, address)
        for part, (kind, pointer) in zip(value.parts, places, strict=True):
            self.ir.store(self.ir.zext(part, WORD) if kind == BIT else part, pointer, align=8)

    def overwrite(self, value: Value, address: Any) -> None:
        """Store into something that may be older than a running loop."""
        self.store(value, address)
        if types.has_pointers(value.type):
            self.note_pointer(address)

    def note_pointer(self, address: Any) -> None:
        """The word at `address` may now point to anything, which older loops must then keep."""
        for variable in self.marks:
            mark = self.ir.load(variable)
            is_old = self.ir.icmp_signed("<", address, mark)
            self.ir.store(self.ir.select(is_old, self.ir.load(self.top), mark), variable)

    def copy(self, target: Any, source: Any, words: Any) -> None:
        byte_pointer = ir.IntType(8).as_pointer()
        ends = [self.ir.bitcast(self._pointer(end), byte_pointer) for end in (target, source)]
        memcpy = self.module.declare_intrinsic("llvm.memcpy", [byte_pointer, byte_pointer, WORD])
        self.ir.call(memcpy, [*ends, self.ir.mul(words, word(8)), BIT(0)])

    def _pointer(self, address: Any) -> Any:
        return self.ir.gep(self.memory, [address], inbounds=True)

    def _pointers(self, kind: Type, address: Any) -> Iterator[tuple[Any, Any]]:
        first, offset = self._pointer(address), 0
        for part in kind.parts:
            pointer = self.ir.gep(first, [word(offset)], inbounds=True) if offset else first
            if part == DOUBLE or part.width > 64:
                pointer = self.ir.bitcast(pointer, part.as_pointer())
            yield part, pointer
            offset += types.words_of(part)
