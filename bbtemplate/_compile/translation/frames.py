"""Emitting the body of a function in the place where it is called, block by block."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import ir

from bbtemplate._compile.library import operators as library
from bbtemplate._compile.translation import bytecode, operators
from bbtemplate._compile.translation.attributes import set_attribute
from bbtemplate._compile.translation.expressions import Scope
from bbtemplate._compile.translation.functions import FunctionCode
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values.conversions import (
    Arrival,
    check_storable,
    merge,
    restore,
    save,
)
from bbtemplate._compile.values.emitter import Emitter, Unreachable, Value, constant, fixed
from bbtemplate._compile.values.inference import SourceLine
from bbtemplate._compile.values.joins import nested
from bbtemplate._compile.values.types import UNBOUND, Maybe, Unsupported

_DEEPEST = 60  # calls within calls
_MOST_NESTED = 3  # calls of one of the user's functions within each other


def body_of(code: Emitter, definition: FunctionCode) -> bytecode.Body:
    try:
        return bytecode.read(definition.code, definition.without_solution)
    except bytecode.Unreadable as error:
        message, line = error.args
        code.refusals.append((message, _place(definition, line)))
        code.fail(TypeError, message)


def _place(definition: FunctionCode, line: int) -> SourceLine:
    return SourceLine(definition.code.co_filename, line, definition.owner.__name__)


def run(code: Emitter, emit: Callable[[], Value]) -> Value:
    """Emit a frame, again and again until its own types are settled."""

    def attempt() -> Value | None:
        with suppress(Unreachable):
            return emit()
        return None

    if (result := code.inference.settle(attempt, code.bookmark())) is None:
        raise Unreachable
    return result


class Frame:
    """One call of a function."""

    def __init__(self, code: Emitter, inputs: Inputs, definition: FunctionCode, key: int) -> None:
        self._code, self._inputs, self._definition, self._key = code, inputs, definition, key
        self._body = body_of(code, definition)
        self._scope = Scope(code, inputs, definition, key)
        self._arrivals: dict[int, list[Arrival]] = defaultdict(list)
        self._loops: dict[int, Any] = {}
        self._results: list[Arrival] = []
        self._finish: Callable[[Value], Value] = lambda value: value
        self._last_exit = code.place

    def call(self, arguments: dict[str, Value], finish: Callable[[Value], Value] | None) -> Value:
        """The result. `finish` is applied at each `return`, before their types have to agree."""
        self._scope.begin(arguments)
        self._finish = finish or self._finish
        return self._run()

    def _run(self) -> Value:
        code, definition = self._code, self._definition
        is_recursive = definition.is_the_users and code.stack.count(definition.code) >= _MOST_NESTED
        if is_recursive or len(code.stack) > _DEEPEST:
            raise Unsupported("recursion cannot be compiled. Write a loop, with a list as a stack.")
        outer = code.place, code.site, code.calls
        code.stack.append(definition.code)
        self._jump(next(iter(self._body.blocks)))
        for label in self._body.blocks:
            try:
                with suppress(Unreachable):
                    self._emit_block(label)
            except Unsupported as refusal:  # it may go away, if this pass widens a type
                code.refusals.append((str(refusal), code.place))
            except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
                reason = f"this line is beyond the compiler ({error!r}). Write it more plainly."
                code.refusals.append((reason, code.place))
        code.stack.pop()
        code.place = self._last_exit
        try:
            return merge(code, self._results)
        except Unsupported as refusal:
            code.refusals.append((str(refusal), code.place))
            raise Unreachable from None
        finally:
            code.place, code.site, code.calls = outer

    def _emit_block(self, label: int) -> None:
        code, names, statements = self._code, self._body.live[label], self._body.blocks[label]
        self._locate(statements[0])
        values = merge(code, self._arrivals.pop(label, [])).items
        if label in self._body.loop_heads:
            self._loops[label] = code.block()
            self._repeat(label, values)
            code.ir.position_at_end(self._loops[label])
            values = [restore(code, (self._key, label, name)) for name in names]
        self._scope.variables = dict(zip(names, values, strict=True))
        for number, statement in enumerate(statements):
            self._locate(statement)
            code.site, code.calls = (self._key, label, number), {}
            self._emit(statement)

    def _locate(self, statement: Any) -> None:
        if self._definition.is_the_users:
            self._code.place = _place(self._definition, statement.loc.line)

    def _emit(self, statement: Any) -> None:
        code, get = self._code, self._scope.get
        match statement:
            case ir.Assign():
                self._scope.assign(statement.target, self._evaluate(statement.value))
            case ir.Jump():
                self._jump(statement.target)
            case ir.Branch():
                self._branch(get(statement.cond), statement.truebr, statement.falsebr)
            case ir.Return():
                self._return(get(statement.value))
            case ir.Raise():
                code.fail(RuntimeError, "the rule raises an exception.")
            case ir.SetItem():
                parts = statement.target, statement.index, statement.value
                code.call(constant(library.set_item), *map(get, parts))
            case ir.DelItem():
                code.call(
                    constant(library.delete_item), get(statement.target), get(statement.index)
                )
            case ir.SetAttr():
                set_attribute(code, get(statement.target), statement.attr, get(statement.value))
            case _:
                raise Unsupported("this statement cannot be compiled.")

    def _evaluate(self, node: Any) -> Value:
        if isinstance(node, ir.Expr) and node.op == "iternext":
            return self._code.next(self._scope.get(node.value))
        return self._scope.evaluate(node)

    def _return(self, value: Value) -> None:
        self._exit(self._finish(value))

    def _exit(self, result: Value) -> None:
        self._results.append((self._code.ir.block, result))
        self._last_exit = self._code.place

    def _jump(self, label: int) -> None:
        variables = self._scope.variables
        values = [variables.get(name, Value(UNBOUND)) for name in self._body.live[label]]
        if label in self._loops:
            self._repeat(label, values)
        else:
            self._arrivals[label].append((self._code.ir.block, fixed(values)))

    def _repeat(self, label: int, values: list[Value]) -> None:
        """Go to the head of a loop."""
        for name, value in zip(self._body.live[label], values, strict=True):
            save(self._code, (self._key, label, name), value)
            for kind in nested(self._code.inference.type_at((self._key, label, name))):
                if isinstance(kind, Maybe):  # it may be left over from an earlier turn
                    check_storable(kind)
        self._code.ir.branch(self._loops[label])

    def _branch(self, condition: Value, if_true: int, if_false: int) -> None:
        test = operators.truth(self._code, condition)
        if test.known is not None:
            self._jump(if_true if test.known else if_false)
            return
        variables, tag = self._scope.variables, operators.negation_of(test.part)
        ways = zip(self._code.fork(test.part), (if_true, if_false), (True, False), strict=True)
        for block, label, outcome in ways:
            self._code.ir.position_at_end(block)
            known = (test.part, outcome) if tag is None else (tag, not outcome)
            self._scope.variables = {name: _given(x, *known) for name, x in variables.items()}
            self._jump(label)


def _given(value: Value, tag: Any, is_set: bool) -> Value:
    """A value in a narrower type, if its tag is the one that a branch has just tested."""
    if not isinstance(value.type, Maybe) or value.part is not tag:
        return value
    return Value(value.type.item, value.parts[1:]) if is_set else Value(value.type.absent)
