"""Compiling one problem: its rules until their types are settled, and then the loop around them."""

import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

import attrs

from bbtemplate import _loop
from bbtemplate._compile.library import objects, sets
from bbtemplate._compile.program import cache
from bbtemplate._compile.program.machine import Machine
from bbtemplate._compile.steps.answers import ANSWERS
from bbtemplate._compile.steps.primitives import TASK
from bbtemplate._compile.steps.state import STATE_ADDRESS, state_type
from bbtemplate._compile.steps.steps import ROUTINES, goes_on_to_next_layer
from bbtemplate._compile.translation.attributes import get_attribute
from bbtemplate._compile.translation.calls import CallEmitter, Invocation
from bbtemplate._compile.translation.frames import BEYOND
from bbtemplate._compile.translation.inputs import Datum, Inputs, Read
from bbtemplate._compile.values.emitter import Emitter, Unreachable, Value, constant, integer, word
from bbtemplate._compile.values.inference import Fault, Inference, SourceLine
from bbtemplate._compile.values.joins import WIDEST, bits_for, layout, nested, type_of
from bbtemplate._compile.values.primitives import Primitive
from bbtemplate._compile.values.types import (
    NOTHING,
    REFUSED,
    OpaqueData,
    Static,
    Struct,
    Type,
    Unsupported,
)
from bbtemplate._errors import RuleError
from bbtemplate._values.digest import attributes

_MOST_PASSES = 40

Obstacle: TypeAlias = tuple[str, SourceLine | None]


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
    ordered: set[str]
    """The rules whose answers may depend on the order of a set."""


def bits_of(problem: object) -> int:
    """The width of the widest integer among the problem's attributes, be it read or not."""
    widths = [bits_for(value) for value in attributes(problem).values() if type(value) is int]
    return max([64, *(bits for bits in widths if bits <= WIDEST)])


def refusal(problem: object, obstacles: Sequence[Obstacle]) -> RuleError:
    """One error for all the obstacles: the first of each line, and each reason once."""
    own = [each for each in obstacles if each[0] != BEYOND and str(REFUSED) not in each[0]]
    lines: dict[str, str] = {}
    seen = set()
    for reason, line in own or obstacles[:1]:
        if (line or reason) not in seen:
            seen.add(line or reason)
            lines[reason] = f"{lines.get(reason, '')}{line or ''}"
    texts, name = [reason + where for reason, where in lines.items()], type(problem).__name__
    if len(texts) == 1:
        return RuleError(f"{name} cannot be compiled: {texts[0]}")
    listed = "".join(f"\n\n{number}. {text}" for number, text in enumerate(texts, 1))
    return RuleError(f"{name} cannot be compiled, for {len(texts)} reasons:{listed}")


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
            raise refusal(self._problem, [(f"among the tasks, {error}", None)]) from None
        if self._settle_rules():
            inference.goes_on = True
            raise refusal(self._problem, self._settle_rules())

        task, results = self._task_type(), dict(self._results)
        state = state_type(task, results, self._problem.sense)
        data = sorted(set().union(*self._data.values()), key=lambda datum: datum[2])
        reads = list(self.inputs.reads)
        ordered = {name for name in self._rules if inference.is_noted((sets.ORDER, name))}
        routines = ROUTINES | {"search": _search} if with_loop else {}
        machine, faults, requests = self._build(state, routines)
        return CompiledProgram(
            machine, task, results, state, reads, data, faults, requests, ordered
        )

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
                if obstacles := self._settle(name, emit, _place_of(_search, name)):
                    raise refusal(self._problem, [(obstacles[0][0], None)])
                if self._data[name]:
                    reason = "a state reads data of its class. Make the state a tuple."
                    raise refusal(self._problem, [(reason, None)])
            more = list(inference.faults)[len(faults) :], list(inference.requests)[len(requests) :]
            cache.write(path, saved := (machine.compile(self._modules.values()), *more))
        machine.export([*self._rules, *routines])
        return machine, faults + saved[1], requests + saved[2]

    def _settle_rules(self) -> list[Obstacle]:
        """One rule may widen what all of them depend on. The others are then emitted again."""
        inference = self._inference
        settled_for: dict[str, object] = {}
        denied: dict[str, set[Any]] = {}
        obstacles: dict[str, list[Obstacle]] = {}

        def is_outdated(name: str) -> bool:
            is_same = settled_for.get(name) == (self._task_type(), inference.bits)
            return not is_same or bool(denied[name] & inference.facts)

        try:
            while name := next(filter(is_outdated, self._rules), None):
                emit = partial(self._emit_rule, name)
                place = _place_of(getattr(self._problem, name), name)
                obstacles[name] = self._settle(name, emit, place)
                if obstacles[name]:
                    inference.forget_rigid_types(but=TASK)
                    obstacles[name] = self._settle(name, emit, place)
                settled_for[name], denied[name] = (
                    (self._task_type(), inference.bits),
                    inference.denied,
                )
        except Unsupported as error:
            obstacles[TASK] = [(f"among the tasks, {error}", None)]
        return [
            *self._obstacles_in_tasks(),
            *(each for found in obstacles.values() for each in found),
        ]

    def _task_type(self) -> Type:
        inference = self._inference
        inference.widen(TASK, inference.current(inference.type_at(TASK)))
        return inference.type_at(TASK)

    def _obstacles_in_tasks(self) -> Iterator[Obstacle]:
        """Python must be able to get every task back, as it was."""
        for kind in nested(self._inference.type_at(TASK)):
            is_object = isinstance(kind, Static) and kind.kind == "object"
            is_known = is_object and (callable(kind.value) or kind.value is self._problem)  # type: ignore[attr-defined]
            if (is_object and not is_known) or (isinstance(kind, OpaqueData) and kind != NOTHING):
                advice = "Make tasks of numbers, strings, containers, arrays and plain classes."
                yield f"a task is or holds {kind}. {advice}", None

    def _settle(
        self, name: str, emit: Callable[[Emitter, CallEmitter], Value], place: SourceLine
    ) -> list[Obstacle]:
        """Emit a function until no type changes. Returns the reasons to refuse it."""
        for _ in range(_MOST_PASSES):
            self._inference.begin_pass()
            self.inputs.used = self._data[name] = set()
            code = Emitter(self._inference, name, place)
            self._modules[name], self._results[name] = code.module, NOTHING
            with _noting_obstacles(code):
                self._results[name] = _return(code, emit(code, CallEmitter(code, self.inputs)))
            self._emit_recursions(code)
            if self._inference.is_stable:
                break
        else:
            code.refuse(
                "the types of its values keep changing. Give each variable one kind of value."
            )
        return list(code.refusals)

    def _emit_recursions(self, rule: Emitter) -> None:
        emitted = set()
        while name := next((name for name in rule.recursions if name not in emitted), None):
            emitted.add(name)
            code = Emitter(self._inference, name, rule.place, within=rule)
            CallEmitter(code, self.inputs)
            with _noting_obstacles(code):
                rule.recursions[name](code)

    def _emit_rule(self, name: str, code: Emitter, caller: CallEmitter) -> Value:
        task = code.load(self._task_type(), code.argument)
        if name == "bound":  # the task may come from Python
            code.call(constant(objects.check_nothing_is_held_twice), task)
        rule = get_attribute(code, self.inputs, constant(self._problem), name)
        finish = partial(code.call, constant(ANSWERS[name]))
        return caller.call(
            rule, Invocation((task,), {}, finish, without_solution=name == "candidate")
        )

    def _emit_routine(
        self, routine: Any, kind: Struct, code: Emitter, caller: CallEmitter
    ) -> Value:
        code.frees_garbage = False  # the steps hold plain addresses, and free memory themselves
        state = Value(kind, [word(STATE_ADDRESS)])
        return code.call(constant(routine), state, integer(code.argument))


@contextmanager
def _noting_obstacles(code: Emitter) -> Iterator[None]:
    try:
        with suppress(Unreachable):
            yield
    except Unsupported as error:
        code.refuse(str(error))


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
    while True:
        _branch_and_bound(state, state)
        if not goes_on_to_next_layer(state):
            return
