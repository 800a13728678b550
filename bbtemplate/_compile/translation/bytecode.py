"""Reading a function's bytecode as blocks of simple statements.

Bytecode is what Python really runs, and it is there even for a function that has no source file.
The reader follows Python's stack, with a temporary variable in place of each value. An instruction
that is not listed here is refused.
"""

import dis
import operator
import sys
import types
from collections.abc import Hashable
from typing import Any, NamedTuple, TypeAlias

import attrs


class Edge(NamedTuple):
    """The way to a block. That block may know some of the temporaries by other names."""

    label: int
    sources: dict[str, str]


@attrs.frozen(eq=False)
class Statement:
    """`target = op(*sources)`. The last of a block is a jump, branch, return, raise or refusal."""

    op: str
    target: str | None
    sources: tuple[str, ...]
    detail: Any
    line: int
    site: Hashable
    """Names the lists and the iterators that the statement makes."""
    edges: tuple[Edge, ...] = ()


Blocks: TypeAlias = dict[int, list[Statement]]

_VERSION = sys.version_info[:2]
_NULL = "$null"  # fills the place of `self` in a call
_SYMBOLS = "+ - * / // % ** << >> & | ^ @ < <= == != > >= []"
_NAMES = "add sub mul truediv floordiv mod pow lshift rshift and_ or_ xor matmul lt le eq ne gt ge"
_OPERATORS = {
    symbol: getattr(operator, name)
    for symbol, name in zip(_SYMBOLS.split(), [*_NAMES.split(), "getitem"], strict=True)
}
_FUNCTIONS = {  # of so many values from the stack
    "UNARY_NEGATIVE": (operator.neg, 1),
    "UNARY_POSITIVE": (operator.pos, 1),
    "INTRINSIC_UNARY_POSITIVE": (operator.pos, 1),
    "UNARY_INVERT": (operator.invert, 1),
    "UNARY_NOT": (operator.not_, 1),
    "TO_BOOL": (bool, 1),
    "GET_ITER": (iter, 1),
    "GET_YIELD_FROM_ITER": (iter, 1),
    "BINARY_SUBSCR": (operator.getitem, 2),
    "FORMAT_SIMPLE": (format, 1),
    "FORMAT_WITH_SPEC": (format, 2),
}
_SYNONYMS = {
    "NOP": "RESUME EXTENDED_ARG PRECALL NOT_TAKEN COPY_FREE_VARS MAKE_CELL",
    "POP_TOP": "END_FOR POP_ITER END_SEND",
    "LOAD_CONST": "LOAD_SMALL_INT",
    "LOAD_FAST": "LOAD_FAST_CHECK LOAD_FAST_BORROW LOAD_CLOSURE",
    "LOAD_FAST_LOAD_FAST": "LOAD_FAST_BORROW_LOAD_FAST_BORROW",
    "PUSH_NULL": "RETURN_GENERATOR LOAD_ASSERTION_ERROR",
    "LOAD_ATTR": "LOAD_METHOD",
    "LIST_TO_TUPLE": "INTRINSIC_LIST_TO_TUPLE",
    "JUMP_FORWARD": "JUMP_BACKWARD JUMP_BACKWARD_NO_INTERRUPT",
    "JUMP_IF_TRUE_OR_POP": "JUMP_IF_FALSE_OR_POP",
    "RAISE_VARARGS": "RERAISE",
}
_MEANING = {other: name for name, others in _SYNONYMS.items() for other in others.split()}
_REFUSED = {
    "STORE_GLOBAL DELETE_GLOBAL": "a rule may not assign to a global. Return the value instead.",
    "IMPORT_NAME": "`import` cannot be compiled. Move it to the top of the file.",
    "DICT_MERGE": "a call with ** cannot be compiled. Write the keywords out.",
    "BEFORE_WITH LOAD_SPECIAL": "`with` cannot be compiled. Do without it in the rules.",
    "LOAD_BUILD_CLASS": "a class cannot be defined in a rule. Move it to the top of the file.",
    "DELETE_ATTR DELETE_DEREF": "this `del` cannot be compiled. Assign None instead.",
    "MATCH_CLASS MATCH_MAPPING MATCH_SEQUENCE": "this pattern cannot be compiled. Write `if`.",
}
_UNKNOWN = "the compiler does not know how this version of Python runs this line."


class _Hidden(NamedTuple):
    """On the stack while a comprehension has its own variable of some name (Python 3.12 on)."""

    name: str
    own_name: str


def read(code: types.CodeType) -> tuple[Blocks, set[str]]:
    """The blocks by their labels, and the temporaries that are not needed. The first block is 0."""
    reader = _Reader(code)
    while unread := reader.stacks.keys() - reader.blocks.keys():
        reader.read_block(min(unread))
    return reader.blocks, reader.unwanted


def line_of_try(code: types.CodeType) -> int | None:
    """The first line within a `try`, whose handlers the reader never reaches."""
    steps = {step.offset: step for step in dis.get_instructions(code)}
    for entry in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
        handler = steps[entry.target]
        if handler.opname == "PUSH_EXC_INFO" and not entry.lasti:
            return _line_of(steps[entry.start]) or code.co_firstlineno
    return None


def _line_of(step: dis.Instruction) -> int | None:
    return step.positions.lineno if step.positions else None


def _sites(steps: list[dis.Instruction]) -> dict[int, Hashable]:
    """Python may copy the end of a function into each branch. The copies share their sites."""
    sites: dict[int, Hashable] = {}
    to_return = None
    for step in reversed(steps):
        if step.opname.startswith("RETURN_") and step.opname != "RETURN_GENERATOR":
            to_return = 0
        elif to_return is None or step.opcode in dis.hasjrel or step.opname == "YIELD_VALUE":
            to_return = None
        else:
            to_return += 1
        sites[step.offset] = (step.positions, to_return) if to_return else step.offset
    return sites


class _Reader:
    """Has a method for each kind of instruction."""

    def __init__(self, code: types.CodeType) -> None:
        self.blocks: Blocks = {}
        self.stacks: dict[int, list[Any]] = {0: []}
        """At the start of each block."""
        self.unwanted: set[str] = set()
        steps = list(dis.get_instructions(code))
        self._code, self._steps, self._sites = code, {s.offset: s for s in steps}, _sites(steps)
        self._following = dict(zip(self._steps, list(self._steps)[1:], strict=False))
        self._labels = {step.argval for step in steps if step.opcode in dis.hasjrel}
        self._made_by: dict[str, Statement] = {}
        self._keywords: tuple[str, ...] = ()
        self._line = code.co_firstlineno

    def read_block(self, offset: int) -> None:
        self._stack = list(self.stacks[offset])
        self._block = self.blocks[offset] = []
        self._has_ended = False
        while not self._has_ended:
            step = self._step = self._steps[offset]
            self._line, self._count = _line_of(step) or self._line, 0
            self._read(step)
            offset = self._following.get(offset, -1)
            if offset in self._labels and not self._has_ended:
                self._end("jump", edges=[self._edge(offset)])

    def _read(self, step: dis.Instruction) -> None:
        name = step.argrepr if step.opname == "CALL_INTRINSIC_1" else step.opname
        name = "POP_JUMP_IF" if name.startswith("POP_JUMP_") else _MEANING.get(name, name)
        if name in _FUNCTIONS:
            function, count = _FUNCTIONS[name]
            self._push("apply", self._pop(count), function)
        elif read := getattr(self, name, None):
            read(step)
        else:
            reasons = (reason for names, reason in _REFUSED.items() if name in names.split())
            self._end("refuse", detail=next(reasons, _UNKNOWN))

    # Writing statements

    def _do(self, op: str, sources: Any = (), detail: Any = None, target: Any = None) -> None:
        self._count += 1
        site = self._sites[self._step.offset], self._count
        self._block.append(Statement(op, target, tuple(sources), detail, self._line, site))

    def _new(self, op: str, sources: Any = (), detail: Any = None) -> str:
        name = f"${self._step.offset}.{self._count}"
        self._do(op, sources, detail, name)
        self._made_by[name] = self._block[-1]
        return name

    def _push(self, op: str, sources: Any = (), detail: Any = None) -> None:
        self._stack.append(self._new(op, sources, detail))

    def _pop(self, count: int) -> list[Any]:
        return [self._stack.pop() for _ in range(count)][::-1]

    def _pop_constant(self) -> Any:
        self.unwanted.add(self._stack[-1])
        return self._made_by[self._stack.pop()].detail

    def _edge(self, label: int, stack: list[Any] | None = None) -> Edge:
        """The first way to a block gives the names for what is on its stack."""
        stack = list(self._stack if stack is None else stack)
        pairs = zip(self.stacks.setdefault(label, stack), stack, strict=True)
        return Edge(label, {name: source for name, source in pairs if name != source})

    def _onward(self, stack: list[Any] | None = None) -> Edge:
        return self._edge(self._following[self._step.offset], stack)

    def _end(self, op: str, sources: Any = (), detail: Any = None, edges: Any = ()) -> None:
        self._do(op, sources, detail)
        self._block[-1] = attrs.evolve(self._block[-1], edges=tuple(edges))
        self._has_ended = True

    # The stack and the variables

    def NOP(self, step: Any) -> None:
        pass

    def POP_TOP(self, step: Any) -> None:
        self._pop(-dis.stack_effect(step.opcode))

    def PUSH_NULL(self, step: Any) -> None:
        self._stack.append(_NULL)

    def COPY(self, step: Any) -> None:
        self._push("move", [self._stack[-step.arg]])

    def SWAP(self, step: Any) -> None:
        self._stack[-1], self._stack[-step.arg] = self._stack[-step.arg], self._stack[-1]

    def LOAD_CONST(self, step: Any) -> None:
        value = step.argval
        if isinstance(value, frozenset):
            self._push("constant", detail=tuple(sorted(value, key=repr)))
            if self._steps[self._following[step.offset]].opname != "CONTAINS_OP":
                self._push("apply", self._pop(1), frozenset)
        elif isinstance(value, slice):
            ends = [self._new("constant", detail=x) for x in (value.start, value.stop, value.step)]
            self._push("apply", ends, slice)
        else:
            self._push("constant", detail=value)

    def LOAD_COMMON_CONSTANT(self, step: Any) -> None:
        self._push("constant", detail=vars(dis)["_common_constants"][step.arg])

    def _variable(self, name: str) -> str:
        hidden = [each for each in self._stack if isinstance(each, _Hidden) and each.name == name]
        return hidden[-1].own_name if hidden else name

    def _load(self, name: str) -> None:
        self._push("load", [self._variable(name)])

    def _store(self, name: str) -> None:
        if not isinstance(value := self._stack.pop(), _Hidden):
            self._do("move", [value], target=self._variable(name))

    def LOAD_FAST(self, step: Any) -> None:
        self._load(step.argval)

    def STORE_FAST(self, step: Any) -> None:
        self._store(step.argval)

    def LOAD_FAST_LOAD_FAST(self, step: Any) -> None:
        self._load(step.argval[0])
        self._load(step.argval[1])

    def STORE_FAST_LOAD_FAST(self, step: Any) -> None:
        self._store(step.argval[0])
        self._load(step.argval[1])

    def STORE_FAST_STORE_FAST(self, step: Any) -> None:
        self._store(step.argval[0])
        self._store(step.argval[1])

    def LOAD_FAST_AND_CLEAR(self, step: Any) -> None:
        self._stack.append(_Hidden(step.argval, f"{step.argval}@{step.offset}"))

    def DELETE_FAST(self, step: Any) -> None:
        self._do("unbound", target=self._variable(step.argval))

    def LOAD_DEREF(self, step: Any) -> None:
        self._push("cell", detail=self._variable(step.argval))

    def STORE_DEREF(self, step: Any) -> None:
        self._do("set_cell", self._pop(1), self._variable(step.argval))

    def LOAD_GLOBAL(self, step: Any) -> None:
        self._push("global", detail=step.argval)
        self._prepare_call(step.arg & 1)

    def _prepare_call(self, is_called: bool) -> None:
        if is_called:
            self._stack.insert(len(self._stack) - (_VERSION < (3, 13)), _NULL)

    # Attributes, items and operators

    def LOAD_ATTR(self, step: Any) -> None:
        self._push("attribute", self._pop(1), step.argval)
        self._prepare_call(step.opname == "LOAD_METHOD" or (_VERSION >= (3, 12) and step.arg & 1))

    def LOAD_SUPER_ATTR(self, step: Any) -> None:
        self._push("attribute", [self._new("call", self._pop(3), ())], step.argval)
        self._prepare_call(step.arg & 1)

    def STORE_ATTR(self, step: Any) -> None:
        self._do("set_attribute", self._pop(2)[::-1], step.argval)

    def STORE_SUBSCR(self, step: Any) -> None:
        value, container, index = self._pop(3)
        self._do("apply", [container, index, value], operator.setitem)

    def DELETE_SUBSCR(self, step: Any) -> None:
        self._do("apply", self._pop(2), operator.delitem)

    def BUILD_SLICE(self, step: Any) -> None:
        self._push("apply", self._pop(step.arg or 2), slice)

    def BINARY_SLICE(self, step: Any) -> None:
        self.BUILD_SLICE(step)
        self._push("apply", self._pop(2), operator.getitem)

    def STORE_SLICE(self, step: Any) -> None:
        self.BUILD_SLICE(step)
        self.STORE_SUBSCR(step)

    def BINARY_OP(self, step: Any) -> None:
        op = "in_place" if step.argrepr.endswith("=") else "apply"
        self._push(op, self._pop(2), _OPERATORS[step.argrepr.removesuffix("=")])

    def COMPARE_OP(self, step: Any) -> None:
        self._push("apply", self._pop(2), _OPERATORS[step.argval])
        if step.argrepr.startswith("bool("):
            self._push("apply", self._pop(1), bool)

    def IS_OP(self, step: Any) -> None:
        self._push("apply", self._pop(2), operator.is_not if step.arg else operator.is_)

    def CONTAINS_OP(self, step: Any) -> None:
        self._push("apply", self._pop(2)[::-1], operator.contains)
        if step.arg:
            self._push("apply", self._pop(1), operator.not_)

    # Making containers, and taking them apart

    def BUILD_TUPLE(self, step: Any) -> None:
        self._push("tuple", self._pop(step.arg))

    def BUILD_LIST(self, step: Any) -> None:
        self._push("list", self._pop(step.arg))

    def BUILD_SET(self, step: Any) -> None:
        self._push("apply", [self._new("tuple", self._pop(step.arg))], set)

    def BUILD_MAP(self, step: Any) -> None:
        parts = self._pop(2 * step.arg)
        self._push("dict", parts[::2] + parts[1::2])

    def BUILD_CONST_KEY_MAP(self, step: Any) -> None:
        keys = [self._new("constant", detail=key) for key in self._pop_constant()]
        self._push("dict", keys + self._pop(step.arg))

    def _add(self, method: str, step: Any, count: int = 1) -> None:
        """Call a method of the container that a display or a comprehension is filling."""
        arguments = self._pop(count)
        self._do("add", [self._stack[-step.arg], *arguments], method)

    def LIST_APPEND(self, step: Any) -> None:
        self._add("append", step)

    def LIST_EXTEND(self, step: Any) -> None:
        self._add("extend", step)

    def SET_ADD(self, step: Any) -> None:
        self._add("add", step)

    def SET_UPDATE(self, step: Any) -> None:
        self._add("update", step)

    def MAP_ADD(self, step: Any) -> None:
        self._add("__setitem__", step, 2)

    def DICT_UPDATE(self, step: Any) -> None:
        self._do("merge", [self._stack[-2], self._stack.pop()], target=self._stack[-1])

    def LIST_TO_TUPLE(self, step: Any) -> None:
        self._push("list_to_tuple", self._pop(1))

    def UNPACK_SEQUENCE(self, step: Any) -> None:
        self._spread(self._new("unpack", self._pop(1), step.arg), step.arg)

    def UNPACK_EX(self, step: Any) -> None:
        after, before = divmod(step.arg, 256)
        self._spread(self._new("unpack_starred", self._pop(1), (before, after)), before + 1 + after)

    def _spread(self, items: str, count: int) -> None:
        for place in reversed(range(count)):
            self._push("item", [items], place)

    def FORMAT_VALUE(self, step: Any) -> None:
        specification = self._pop(1 if step.arg & 4 else 0)
        if step.arg & 3:
            self.CONVERT_VALUE(step)
        self._push("apply", self._pop(1) + specification, format)

    def CONVERT_VALUE(self, step: Any) -> None:
        self._push("apply", self._pop(1), (str, repr, ascii)[(step.arg & 3) - 1])

    def BUILD_STRING(self, step: Any) -> None:
        parts = self._new("tuple", self._pop(step.arg))
        self._push("apply", [self._new("constant", detail=""), parts], str.join)

    # Functions

    def MAKE_FUNCTION(self, step: Any) -> None:
        code = self._pop_constant()
        shared = {name: self._variable(name) for name in code.co_freevars}
        self._push("function_of", detail=(code, shared))
        for flag in 8, 4, 2, 1:
            if (step.arg or 0) & flag:
                self._set_part(flag)

    def SET_FUNCTION_ATTRIBUTE(self, step: Any) -> None:
        self._set_part(step.arg)

    def _set_part(self, flag: int) -> None:
        """Of a function: 1 is its defaults, 2 those of its keywords, the rest is not needed."""
        part, function = self._pop(2)
        if flag == 1:
            self._push("defaults", [function, part])
        else:
            self.unwanted.add(part)
            self._stack.append(function)

    def KW_NAMES(self, step: Any) -> None:
        self._keywords = self._code.co_consts[step.arg]

    def CALL_KW(self, step: Any) -> None:
        self._keywords = self._pop_constant()
        self.CALL(step)

    def CALL(self, step: Any) -> None:
        self._push("call", self._pop_call(step.arg), self._keywords)
        self._keywords = ()

    def CALL_FUNCTION_EX(self, step: Any) -> None:
        keywords = self._stack.pop() if _VERSION >= (3, 14) or step.arg & 1 else _NULL
        parts = () if keywords == _NULL else self._made_by[keywords].sources
        names = tuple(self._made_by[key].detail for key in parts[: len(parts) // 2])
        self.unwanted.add(keywords)
        self._push("call_starred", [*self._pop_call(1), *parts[len(names) :]], names)

    def _pop_call(self, count: int) -> list[str]:
        return [name for name in self._pop(count + 2) if name != _NULL]

    def YIELD_VALUE(self, step: Any) -> None:
        self._push("yield", self._pop(1))

    # The ends of blocks

    def RETURN_VALUE(self, step: Any) -> None:
        self._end("return", self._pop(1))

    def RETURN_CONST(self, step: Any) -> None:
        self.LOAD_CONST(step)
        self.RETURN_VALUE(step)

    def RAISE_VARARGS(self, step: Any) -> None:
        self._end("raise")

    def JUMP_FORWARD(self, step: Any) -> None:
        self._end("jump", edges=[self._edge(step.argval)])

    def POP_JUMP_IF(self, step: Any) -> None:
        if step.opname.endswith("NONE"):
            self._push("apply", [*self._pop(1), self._new("constant")], operator.is_)
        condition, edges = self._pop(1), [self._edge(step.argval), self._onward()]
        is_negated = step.opname.endswith(("FALSE", "NOT_NONE"))
        self._end("branch", condition, edges=edges[::-1] if is_negated else edges)

    def JUMP_IF_TRUE_OR_POP(self, step: Any) -> None:
        edges = [self._edge(step.argval), self._onward(self._stack[:-1])]
        self._end("branch", self._pop(1), edges=edges[::-1] if "FALSE" in step.opname else edges)

    def FOR_ITER(self, step: Any) -> None:
        exhausted = self._stack[:-1] if _VERSION < (3, 12) else [*self._stack, _NULL]
        self._push("next", self._stack[-1:])
        edges = self._onward(), self._edge(step.argval, exhausted)
        self._end("branch", [self._new("is_bound", self._stack[-1:])], edges=edges)

    def SEND(self, step: Any) -> None:
        """`yield from` is a loop that yields each item."""
        after = self._following[step.argval] if _VERSION >= (3, 12) else step.argval
        if self._steps[after].opname != "POP_TOP":
            self._end("refuse", detail="the result of `yield from` cannot be compiled. Yield it.")
            return
        iterator, _ = self._pop(2)
        self._push("yield_from", [iterator])
        result = self._stack + [_NULL] * (_VERSION >= (3, 12))
        self._end("jump", edges=[self._edge(step.argval, result)])
