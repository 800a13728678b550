"""Compiling one problem: its rules until their types are settled, and then the loop around them."""

import types
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import attrs

from bbtemplate import _loop
from bbtemplate._compile.program import cache, messages
from bbtemplate._compile.program.machine import Machine
from bbtemplate._compile.steps.answers import ANSWERS
from bbtemplate._compile.steps.primitives import TASK
from bbtemplate._compile.steps.state import STATE_ADDRESS, state_type
from bbtemplate._compile.steps.steps import ROUTINES
from bbtemplate._compile.translation.attributes import get_attribute
from bbtemplate._compile.translation.calls import CallEmitter, Invocation
from bbtemplate._compile.translation.inputs import Datum, Inputs, Read
from bbtemplate._compile.values.emitter import Emitter, Unreachable, Value, constant, integer, word
from bbtemplate._compile.values.inference import Fault, Inference, SourceLine
from bbtemplate._compile.values.joins import WIDEST, bits_for, layout, nested, type_of
from bbtemplate._compile.values.primitives import Primitive
from bbtemplate._compile.values.types import NOTHING, Struct, Type, Unsupported
from bbtemplate._values.digest import attributes

_MOST_PASSES = 40
_IN_TASKS = {"none", "bool", "int", "float", "number", "text", "fixed", "tuple", "range"}


@attrs.frozen
class CompiledProgram:
    """Machine code for the rules of a class, and all that is needed to run it on some data."""

    machine: Machine
    task: Type
    results: dict[str, Type]
    """What each rule returns."""
    state: Struct
    reads: list[Read]
    data: list[Datum]
    faults: list[Fault]
    requests: list[Type]
    texts: list[str]


def bits_of(problem: object) -> int:
    """The width of the widest integer among the problem's attributes, be it read or not."""
    widths = [bits_for(value) for value in attributes(problem).values() if type(value) is int]
    return max([64, *(bits for bits in widths if bits <= WIDEST)])


class Compiler:
    """Used once, for one problem."""

    def __init__(self, problem: Any, rules: Sequence[str]) -> None:
        self.inputs = Inputs(problem)
        self._problem, self._rules = problem, rules
        self._inference = Inference(problem, bits_of(problem))
        self._modules: dict[str, Any] = {}
        self._results: dict[str, Type] = {}
        self._data: dict[str, set[Datum]] = {}

    def compile(self, tasks: Sequence[Any], with_loop: bool) -> CompiledProgram:
        """`tasks` are the first of those that the code will have to take."""
        inference = self._inference
        try:
            inference.widen(TASK, type_of(tasks, (TASK,)))
        except Unsupported as error:
            raise messages.refusal(self._problem, f"among the tasks, {error}") from None
        self._settle_rules()

        task, results = self._task_type(), dict(self._results)
        state = state_type(task, results, self._problem.sense)
        self._check_dominance(state.field("key_type")[1])
        data = sorted(set().union(*self._data.values()), key=lambda datum: datum[2])
        reads, texts = list(self.inputs.reads), list(inference.texts)
        routines = ROUTINES | {"search": _search} if with_loop else {}
        machine, faults, requests = self._build(state, routines)
        return CompiledProgram(machine, task, results, state, reads, data, faults, requests, texts)

    def _build(
        self, state: Struct, routines: dict[str, Any]
    ) -> tuple[Machine, list[Fault], list[Type]]:
        """The routines depend on the rules by their types alone, so they are cached with them."""
        inference, machine = self._inference, Machine()
        faults, requests = list(inference.faults), list(inference.requests)
        path = cache.path_for(
            [str(module) for module in self._modules.values()],
            [layout(kind) for kind in (self._task_type(), *self._results.values())],
            (self._problem.sense, inference.bits, len(faults), len(requests), list(routines)),
            machine.target,
        )
        if saved := cache.read(path):
            machine.load(saved[0])
        else:
            for name, routine in routines.items():
                emit = partial(self._emit_routine, routine, state)
                if refusal := self._settle(name, emit, _place_of(_search, name)):
                    raise messages.refusal(self._problem, refusal[0])
            more = list(inference.faults)[len(faults) :], list(inference.requests)[len(requests) :]
            cache.write(path, saved := (machine.compile(self._modules.values()), *more))
        machine.export([*self._rules, *routines])
        return machine, faults + saved[1], requests + saved[2]

    def _settle_rules(self) -> None:
        """One rule may widen what all of them depend on. The others are then emitted again."""
        settled_for: dict[str, object] = {}
        refusals = {}

        def common() -> object:
            return self._task_type(), self._inference.bits

        while name := next((n for n in self._rules if settled_for.get(n) != common()), None):
            emit, place = (
                partial(self._emit_rule, name),
                _place_of(getattr(self._problem, name), name),
            )
            refusals[name] = self._settle(name, emit, place)
            if refusals[name]:
                self._inference.forget_arrays(but=TASK)
                refusals[name] = self._settle(name, emit, place)
            settled_for[name] = common()
        for refusal in filter(None, refusals.values()):
            raise messages.refusal(self._problem, *refusal)

    def _task_type(self) -> Type:
        inference = self._inference
        inference.widen(TASK, inference.current(inference.type_at(TASK)))
        for kind in nested(task := inference.type_at(TASK)):
            if kind != NOTHING and kind.kind not in {*_IN_TASKS, "list", "array", "record"}:
                raise messages.refusal(
                    self._problem,
                    f"a task is or holds {kind}. Make tasks of tuples or NamedTuples of numbers, "
                    "tuples, lists and arrays. For a set, use the bits of an integer.",
                )
        return task

    def _check_dominance(self, key: Any) -> None:
        for kind in nested(key.value):
            if kind != NOTHING and kind.kind not in _IN_TASKS - {"range"}:
                reason = f"the state from dominance() holds {kind}. Use numbers and tuples."
                raise messages.refusal(self._problem, reason)

    def _settle(
        self, name: str, emit: Callable[[Emitter, CallEmitter], Value], place: SourceLine
    ) -> tuple[str, SourceLine] | None:
        """Emit a function until no type changes. Returns the first reason to refuse it, if any."""
        for _ in range(_MOST_PASSES):
            self._inference.begin_pass()
            self.inputs.used = self._data[name] = set()
            code = Emitter(self._inference, name, place)
            self._modules[name], self._results[name] = code.module, NOTHING
            try:
                with suppress(Unreachable):
                    self._results[name] = _return(code, emit(code, CallEmitter(code, self.inputs)))
            except Unsupported as refusal:
                code.refusals.append((str(refusal), code.place))
            if self._inference.is_stable:
                break
        else:
            code.refusals.append(("the types of its values keep changing.", code.place))
        return next(iter(code.refusals), None)

    def _emit_rule(self, name: str, code: Emitter, caller: CallEmitter) -> Value:
        task = code.load(self._task_type(), code.argument)
        rule = get_attribute(code, self.inputs, constant(self._problem), name)
        finish = partial(code.call, constant(ANSWERS[name]))
        return caller.call(
            rule, Invocation((task,), {}, finish, without_solution=name == "candidate")
        )

    def _emit_routine(
        self, routine: Any, kind: Struct, code: Emitter, caller: CallEmitter
    ) -> Value:
        state = Value(kind, [word(STATE_ADDRESS)])
        return code.call(constant(routine), state, integer(code.argument))


def _return(code: Emitter, result: Value) -> Any:
    code.store(result, code.allocate(word(result.type.words)))
    code.ir.ret(code.ir.load(code.top))
    return result.type


def _place_of(rule: Any, name: str) -> SourceLine:
    code = getattr(rule, "__code__", _loop.branch_and_bound.__code__)
    return SourceLine(code.co_filename, code.co_firstlineno, name)


def _work_done(code: Emitter) -> Value:
    offset, kind = state_type(NOTHING, {}, "min").field("work")
    return code.load(kind, word(STATE_ADDRESS + offset))


# The template's own loop, with a count of work for its clock.
_branch_and_bound = types.FunctionType(
    _loop.branch_and_bound.__code__, vars(_loop) | {"perf_counter": Primitive(_work_done)}
)


def _search(state: Any, _: int) -> None:
    _branch_and_bound(state, state)
