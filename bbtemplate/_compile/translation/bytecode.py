"""Reading a function's bytecode, by numba, as blocks of simple statements.

Bytecode is what Python really runs, and it is there even for a function that has no source file.
"""

import dis
import functools
import inspect
import re
import types
from collections import OrderedDict
from typing import Any

import attrs
from numba.core import bytecode, interpreter, ir

from bbtemplate._compile.translation import simplify

_REFUSED = {
    "PUSH_EXC_INFO": "`try` and `with` cannot be compiled. Test for the case with `if`.",
    "STORE_GLOBAL": "a rule may not assign to a global. Return the value instead.",
    "IMPORT_NAME": "`import` cannot be compiled. Move it to the top of the file.",
    "DICT_MERGE": "a call with ** cannot be compiled. Write the keywords out.",
}
_FORMATTING = "FORMAT_VALUE", "FORMAT_WITH_SPEC", "CONVERT_VALUE"


class Unreadable(Exception):
    """Its arguments are a message and a line."""


@attrs.frozen
class GlobalName:
    name: str


@attrs.frozen
class Body:
    """A function as a graph of blocks."""

    signature: inspect.Signature
    blocks: dict[int, list[Any]]
    """By label. Each comes after all that lead to it, except by the way back of a loop."""
    loop_heads: frozenset[int]
    live: dict[int, list[str]]
    """For each block, the variables that may be read before they are next assigned."""


@functools.lru_cache(maxsize=1024)
def read(code: types.CodeType, without_solution: bool = False) -> Body:
    """The body of a function. Of `return value, solution`, it may leave the second part out."""
    _refuse_statements(code)
    cells = tuple(types.CellType(None) for _ in code.co_freevars)
    names = {name: GlobalName(name) for name in code.co_names}
    function = types.FunctionType(code, names, closure=cells)
    try:
        reader = _Reader(bytecode.FunctionIdentity.from_function(function))
        blocks = {label: block.body for label, block in reader.read().blocks.items()}
    except Exception as error:
        line = re.search(r"Raised from .* \((\d+)\)", str(error))
        message = "this syntax cannot be compiled. Use plain assignments, `if`, `for` and `while`."
        raise Unreadable(message, int(line[1]) if line else code.co_firstlineno) from None
    for label in reversed(_in_order(blocks)):
        blocks[label] = simplify.without_message(simplify.without_closures(blocks[label]), blocks)
        blocks[label] = simplify.with_own_return(blocks[label], blocks)
        if without_solution:
            blocks[label] = simplify.without_solution(blocks[label])
    order = _in_order(blocks)
    heads = {
        target
        for place, label in enumerate(order)
        for target in blocks[label][-1].get_targets()
        if order.index(target) <= place
    }
    blocks = {label: blocks[label] for label in order}
    return Body(inspect.signature(function), blocks, frozenset(heads), _live_variables(blocks))


def _refuse_statements(code: types.CodeType) -> None:
    line = code.co_firstlineno
    for step in dis.get_instructions(code):
        line = (step.positions and step.positions.lineno) or line
        if step.opname in _REFUSED:
            raise Unreadable(_REFUSED[step.opname], line)
        if step.opname == "STORE_DEREF" and step.argval in code.co_freevars:
            raise Unreadable("`nonlocal` cannot be compiled. Return the value instead.", line)


class _Reader(interpreter.Interpreter):  # type: ignore[misc]
    """Numba's reader, taught `yield from`, `a, *b = c` and more by way of what it knows."""

    def read(self) -> Any:
        code = bytecode.ByteCode(self.func_id)
        code.exception_entries = ()  # without `try`, handlers only tidy up after a comprehension
        self._disguised: dict[int, Any] = {}
        is_delegating = False
        for step in list(code.table.values()):
            if step.opname == "LOAD_SUPER_ATTR":
                _split_super(code, step)
            elif step.opname == "UNPACK_EX":
                after, before = self._disguised[step.offset] = divmod(step.arg, 256)
                _rewrite(step, "UNPACK_SEQUENCE", before + 1 + after)
            elif step.opname in _FORMATTING:  # refused as a set is, unless it is for `raise`
                has_spec = step.opname == "FORMAT_WITH_SPEC" or step.arg & 4
                _rewrite(step, "BUILD_SET", 2 if has_spec else 1)
            elif step.opname == "GET_YIELD_FROM_ITER":
                self._disguised[step.offset] = is_delegating = True
                _rewrite(step, "UNARY_INVERT")
            elif is_delegating or step.opname == "END_SEND":
                is_delegating &= step.opname != "JUMP_BACKWARD_NO_INTERRUPT"
                _rewrite(step, "NOP")
        return self.interpret(code)

    def _remove_unused_temporaries(self) -> None:
        """Numba's version loses the value of `(x := f()) is None`. LLVM removes them anyway."""

    def op_UNARY_INVERT(self, inst: Any, value: str, res: str) -> None:
        if inst.offset in self._disguised:
            self.store(ir.Expr("yield_from", self.loc, value=self.get(value)), res)
        else:
            super().op_UNARY_INVERT(inst, value, res)

    def op_UNPACK_SEQUENCE(self, inst: Any, iterable: str, stores: Any, tupleobj: str) -> None:
        if inst.offset in self._disguised:
            after, before = self._disguised[inst.offset]
            parts = {"value": self.get(iterable), "before": before, "after": after}
            iterable = f"$starred{inst.offset}"
            self.store(ir.Expr("starred", self.loc, **parts), iterable)
        super().op_UNPACK_SEQUENCE(inst, iterable, stores, tupleobj)

    def op_LIST_EXTEND(self, inst: Any, target: str, value: str, extendvar: str, res: str) -> None:
        """Without numba's shortcut, which takes only tuples of constants into account."""
        self.store(ir.Expr.getattr(self.get(target), "extend", self.loc), extendvar)
        self.store(ir.Expr.call(self.get(extendvar), (self.get(value),), (), self.loc), res)


def _rewrite(step: Any, name: str, argument: int | None = None) -> None:
    step.opname, step.opcode, step.arg = name, dis.opmap[name], argument


def _split_super(code: Any, step: Any) -> None:
    """From Python 3.12 on, `super().name` is one instruction. Make it `(super, cls, self).name`."""
    name, is_method, offset = step.arg >> 2, step.arg & 1, step.offset + 2
    load = bytecode.ByteCodeInst(offset, dis.opmap["LOAD_ATTR"], name << 1 | is_method, step.next)
    load.lineno, step.next = step.lineno, offset
    _rewrite(step, "BUILD_TUPLE", 3)
    code.table = OrderedDict(sorted({**code.table, offset: load}.items()))


def _in_order(blocks: dict[int, list[Any]]) -> list[int]:
    """The labels in reverse postorder."""
    finished: list[int] = []
    seen = set()

    def visit(label: int) -> None:
        seen.add(label)
        for target in sorted(blocks[label][-1].get_targets(), reverse=True):
            if target not in seen:
                visit(target)
        finished.append(label)

    visit(min(blocks))
    return finished[::-1]


def _live_variables(blocks: dict[int, list[Any]]) -> dict[int, list[str]]:
    live: dict[int, set[str]] = {label: set() for label in blocks}
    assigned: dict[int, set[str]] = {label: set() for label in blocks}
    for label, statements in blocks.items():
        for statement in statements:
            live[label] |= simplify.reads(statement) - assigned[label]
            if isinstance(statement, ir.Assign):
                assigned[label].add(statement.target.name)
    count = 0
    while count != (count := sum(map(len, live.values()))):
        for label, statements in reversed(blocks.items()):
            for target in statements[-1].get_targets():
                live[label] |= live[target] - assigned[label]
    return {label: sorted(names) for label, names in live.items()}
