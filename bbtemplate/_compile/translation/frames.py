"""Emitting the body of a function in the place where it is called, block by block."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bbtemplate._compile.translation import flow, operators
from bbtemplate._compile.translation.bytecode import Edge, Statement
from bbtemplate._compile.translation.expressions import Scope
from bbtemplate._compile.translation.functions import FunctionCode
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values import garbage
from bbtemplate._compile.values.conversions import Arrival, check_storable, merge, restore, save
from bbtemplate._compile.values.emitter import Emitter, Unreachable, Value, constant, fixed
from bbtemplate._compile.values.inference import SourceLine
from bbtemplate._compile.values.joins import nested
from bbtemplate._compile.values.types import REFUSED, Maybe, Unsupported, is_refused

BEYOND = "the compiler cannot follow this line. Write it more plainly, and please report it."
_SLIPS = AttributeError, LookupError, RecursionError, TypeError, ValueError  # of the compiler's
_DEEPEST = 80  # calls within calls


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

    def __init__(self, code: Emitter, inputs: Inputs, function: FunctionCode, key: int) -> None:
        self._code, self._function, self._key = code, function, key
        self._body = flow.body_of(function.code, function.without_solution)
        self._scope = Scope(code, inputs, function, self._body, key)
        self._is_the_users = function.is_the_users
        self._arrivals: dict[int, list[Arrival]] = defaultdict(list)
        self._loops: dict[int, _RunningLoop] = {}
        self._results: list[Arrival] = []
        self._finish: Callable[[Value], Value] = lambda value: value
        self._last_exit = code.place

    def call(self, arguments: dict[str, Value], finish: Callable[[Value], Value] | None) -> Value:
        """The result. `finish` is applied at each `return`, before their types have to agree."""
        self._scope.begin(arguments)
        self._finish = finish or self._finish
        return self._run()

    def _run(self) -> Value:
        code = self._code
        if len(code.stack) > _DEEPEST:
            raise Unsupported("the calls are nested too deeply here. Write a loop.")
        outer = code.place, code.site, code.calls, code.marks
        code.stack.append(self._function.code)
        try:
            if line := self._body.line_of_try:
                self._locate(line)
                code.refuse("`try` cannot be compiled. Test for the case with `if`.")
            self._jump(Edge(0, {}))
            self._emit_blocks(code.marks)
            code.place = self._last_exit
            return merge(code, self._results)
        except Unsupported as refusal:
            code.refuse(str(refusal))
            raise Unreachable from None
        finally:
            code.stack.pop()
            code.place, code.site, code.calls, code.marks = outer

    def _emit_blocks(self, outer_marks: list[Any]) -> None:
        code, allocating = self._code, set()
        for label, statements in self._body.blocks.items():
            if label in self._arrivals:
                before = code.temporaries
                self._locate(statements[0].line)
                self._attempt(self._emit_block, label, outer_marks)
                if code.temporaries > before:
                    allocating.add(label)
        for loop in self._loops.values():
            loop.close(self._scope, makes_garbage=bool(allocating & loop.shape.blocks))

    def _attempt(self, emit: Callable[..., None], *arguments: Any) -> bool:
        """Whether the code after this can be reached. A refusal may go, if a type is widened."""
        try:
            emit(*arguments)
        except Unreachable:
            return False
        except (Unsupported, *_SLIPS) as error:
            self._code.refuse(str(error) if isinstance(error, Unsupported) else BEYOND)
            return False
        return True

    def _emit_block(self, label: int, outer_marks: list[Any]) -> None:
        code, names = self._code, self._body.live[label]
        values = merge(code, self._arrivals.pop(label)).items
        if label in self._body.loops:
            loop = _RunningLoop(code, (self._key, label), self._body.loops[label], names)
            values, self._loops[label] = loop.enter(values), loop
        around = [loop for loop in self._loops.values() if label in loop.shape.blocks]
        code.marks = outer_marks + [loop.mark.variable for loop in around if loop.mark]
        self._scope.variables = dict(zip(names, values, strict=True))
        for statement in self._body.blocks[label]:
            self._locate(statement.line)
            code.site, code.calls = (self._key, statement.site), {}
            (self._emit_past_obstacles if code.inference.goes_on else self._emit)(statement)

    def _locate(self, line: int) -> None:
        if self._is_the_users:
            function = self._function
            self._code.place = SourceLine(function.code.co_filename, line, function.owner.__name__)

    def _emit(self, statement: Statement) -> None:
        match statement.op:
            case "jump":
                self._jump(*statement.edges)
            case "branch":
                self._branch(self._scope.get(*statement.sources), *statement.edges)
            case "return":
                self._return(self._scope.get(*statement.sources))
            case "raise":
                self._code.fail(RuntimeError, "the rule raises an exception.")
            case "refuse":
                raise Unsupported(statement.detail)
            case _:
                self._assign(statement, self._evaluate(statement))

    def _emit_past_obstacles(self, statement: Statement) -> None:
        """The result of a refused statement is `REFUSED`, and so is all that depends on it."""
        code, op, count = self._code, statement.op, len(self._code.refusals)
        sources = statement.sources[:1] if op == "call" else statement.sources
        if op == "set_cell" or not any(is_refused(self._scope.get(x).type) for x in sources):
            if self._attempt(self._emit, statement):
                return
            if len(code.refusals) == count or op == "refuse":
                raise Unreachable
            code.ir.position_at_end(code.block())
        if op == "branch" and self._is_the_users:
            for block, edge in zip(code.fork(constant(True).part), statement.edges, strict=True):
                code.ir.position_at_end(block)
                self._jump(edge)
        elif op in ("branch", "return"):
            self._exit(Value(REFUSED))
        else:
            self._assign(statement, Value(REFUSED))

    def _assign(self, statement: Statement, value: Value) -> None:
        if statement.target:
            self._scope.variables[statement.target] = value

    def _evaluate(self, statement: Statement) -> Value:
        return self._scope.evaluate(statement)

    def _return(self, value: Value) -> None:
        self._exit(self._finish(value))

    def _exit(self, result: Value) -> None:
        self._results.append((self._code.ir.block, result))
        self._last_exit = self._code.place

    def _jump(self, edge: Edge) -> None:
        names = [edge.sources.get(name, name) for name in self._body.live[edge.label]]
        values = list(map(self._scope.get, names))
        if edge.label in self._loops:
            self._loops[edge.label].repeat(values)
        else:
            self._arrivals[edge.label].append((self._code.ir.block, fixed(values)))

    def _branch(self, condition: Value, if_true: Edge, if_false: Edge) -> None:
        test = operators.truth(self._code, condition)
        if test.known is not None:
            self._jump(if_true if test.known else if_false)
            return
        variables, tag = self._scope.variables, operators.negation_of(test.part)
        ways = zip(self._code.fork(test.part), (if_true, if_false), (True, False), strict=True)
        for block, edge, outcome in ways:
            self._code.ir.position_at_end(block)
            known = (test.part, outcome) if tag is None else (tag, not outcome)
            self._scope.variables = {name: _given(x, *known) for name, x in variables.items()}
            self._jump(edge)


def _given(value: Value, tag: Any, is_set: bool) -> Value:
    """A value in a narrower type, if its tag is the one that a branch has just tested."""
    if not isinstance(value.type, Maybe) or value.part is not tag:
        return value
    return Value(value.type.item, value.parts[1:]) if is_set else Value(value.type.absent)


class _RunningLoop:
    """From one turn to the next, the variables that may change are saved, each under one type."""

    def __init__(self, code: Emitter, key: Any, shape: flow.Loop, names: list[str]) -> None:
        self.shape = shape
        self.mark: garbage.Mark | None = None
        self._code, self._key, self._names = code, key, names
        self._keys = {x: (key, x) for x in names if shape.has_yield or x in shape.assigned}
        self._first_values: list[Value] = []
        self._head, self._end_of_turn = code.block(), code.block()

    def enter(self, values: list[Value]) -> list[Value]:
        """The values of the variables at the head of the loop."""
        code, self._first_values = self._code, values
        self._save(values)
        if code.frees_garbage and not self.shape.has_yield:  # or the loop that asks will free it
            self.mark = garbage.Mark(code, self._key)
        code.ir.branch(self._head)
        code.ir.position_at_end(self._head)
        pairs = zip(self._names, values, strict=True)
        return [restore(code, self._keys[x]) if x in self._keys else value for x, value in pairs]

    def repeat(self, values: list[Value]) -> None:
        self._save(values)
        self._code.ir.branch(self._end_of_turn)

    def _save(self, values: list[Value]) -> None:
        for name, key in self._keys.items():
            save(self._code, key, values[self._names.index(name)])
            for kind in nested(self._code.inference.type_at(key)):
                if isinstance(kind, Maybe):  # it may be left over from an earlier turn
                    check_storable(kind)

    def close(self, scope: Scope, makes_garbage: bool) -> None:
        """Emit the end of a turn, now that all of the loop is known."""
        code = self._code
        code.ir.position_at_end(self._end_of_turn)
        if self.mark and makes_garbage:
            named = [*self._keys.items(), *scope.cells.items()]
            roots = [key for name, key in named if name in self.shape.assigned]
            kinds = [code.inference.type_at(key) for _, key in named]
            hidden = garbage.state_of(code, kinds + [value.type for value in self._first_values])
            others = [key for key in (*scope.cells.values(), *hidden) if key not in roots]
            self.mark.keep(restore(code, key) for key in others)
            self.mark.free(roots)
        code.ir.branch(self._head)
