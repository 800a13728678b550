"""Generators as state machines, which are emitted where their next item is asked for."""

from collections.abc import Hashable
from typing import Any

from bbtemplate._compile.translation.bytecode import Statement
from bbtemplate._compile.translation.frames import Frame, run
from bbtemplate._compile.translation.functions import Generator
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values.conversions import present, restore, save
from bbtemplate._compile.values.cursors import Cursor
from bbtemplate._compile.values.emitter import Emitter, Value, constant, word
from bbtemplate._compile.values.types import UNBOUND, WORD

_START, _FINISHED = 0, -1  # the states of a generator, besides the numbers of its yields


def start(code: Emitter, generator: Generator, arguments: dict[str, Value]) -> Value:
    """Make a generator. None of its body runs yet."""
    for name, value in arguments.items():
        _keep(code, generator.key, ("argument", name), value)
    code.ir.store(word(_START), code.variable((generator.key, "state"), WORD))
    return constant(generator)


def _keep(code: Emitter, generator: int, name: Hashable, value: Value) -> None:
    save(code, (generator, name), value)
    code.saved.setdefault(generator, {})[generator, name] = None


def advance(code: Emitter, inputs: Inputs, iterator: Value) -> Value:
    """The next item, which is unbound if there is none."""
    generator = present(code, iterator).type.value
    if isinstance(generator, Cursor):
        return generator.step(code)
    return run(code, lambda: _Step(code, inputs, generator.function, generator.key).step())


class _Step(Frame):
    """The body of a generator, entered at its start or after any of its yields."""

    def step(self) -> Value:
        code, finished, first = self._code, self._code.block(), self._code.block()
        self._resume = code.ir.switch(code.ir.load(self._state), finished)
        self._resume.add_case(word(_START), first)
        self._results.append((finished, Value(UNBOUND)))
        code.ir.position_at_end(first)
        names = self._function.code.co_varnames[: len(self._body.signature.parameters)]
        self._scope.begin({name: restore(code, (self._key, ("argument", name))) for name in names})
        code.saved.setdefault(self._key, {}).update(dict.fromkeys(self._scope.cells.values()))
        return self._run()

    @property
    def _state(self) -> Any:
        return self._code.variable((self._key, "state"), WORD)

    def _return(self, value: Value) -> None:
        self._leave(_FINISHED, Value(UNBOUND))

    def _evaluate(self, statement: Statement) -> Value:
        if statement not in self._body.live:
            return super()._evaluate(statement)
        code, names, value = (
            self._code,
            self._body.live[statement],
            self._scope.get(*statement.sources),
        )
        for name in names:  # they must last until the generator is resumed
            _keep(code, self._key, (statement.site, name), self._scope.get(name))
        if statement.op == "yield":
            self._yield(value)
        else:
            _keep(code, self._key, statement.site, value)
            self._yield_from(value)
        keys = {name: (self._key, (statement.site, name)) for name in names}
        self._scope.variables = {name: restore(code, key) for name, key in keys.items()}
        return constant(None)

    def _yield(self, item: Value) -> None:
        number, resumed = len(self._resume.cases), self._code.block()
        self._leave(number, item)
        self._resume.add_case(word(number), resumed)
        self._code.ir.position_at_end(resumed)

    def _leave(self, state: int, item: Value) -> None:
        self._code.ir.store(word(state), self._state)
        self._exit(item)

    def _yield_from(self, iterator: Value) -> None:
        code, head = self._code, self._code.block()
        iterator = Value(present(code, iterator).type)
        code.ir.branch(head)
        code.ir.position_at_end(head)
        item = code.next(iterator)
        if item.type != UNBOUND:
            more, end = code.fork(item.part)
            code.ir.position_at_end(more)
            self._yield(present(code, item, UNBOUND))
            code.ir.branch(head)
            code.ir.position_at_end(end)
