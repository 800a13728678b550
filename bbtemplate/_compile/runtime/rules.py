"""The compiled rules of one problem, with its data in memory, as Python calls them."""

import ctypes
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

from bbtemplate._compile.program.compiler import CompiledProgram, Compiler, bits_of, refusal
from bbtemplate._compile.runtime.memory import Fields, Memory
from bbtemplate._compile.runtime.probe import ask_in_python
from bbtemplate._compile.runtime.writers import Misfit, writer_of
from bbtemplate._compile.steps.primitives import RULES
from bbtemplate._compile.translation.inputs import FIRST_ADDRESS, read_again
from bbtemplate._compile.values import garbage
from bbtemplate._compile.values.emitter import END_OF_MEMORY
from bbtemplate._compile.values.requests import BOARD, BOARD_ADDRESS
from bbtemplate._compile.values.types import NUMBER, Tuple, Type
from bbtemplate._errors import RuleError, brief
from bbtemplate._options import orders_by_priority
from bbtemplate._problem import overrides
from bbtemplate._search.ledger import Ledger
from bbtemplate._values.numbers import float_above

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)
_ADDRESSES = {name: BOARD_ADDRESS + BOARD.field(name)[0] for name in BOARD.fields.names}
_write_number = writer_of(NUMBER)
_PYTHON_IS_SILENT = OverflowError, MemoryError, RuleError  # asking it may also take for ever


class _Purpose(NamedTuple):
    """What a program is compiled for, besides what its rules read."""

    cls: type
    sense: str
    bits: int
    rules: list[str]
    with_loop: bool


_recent: deque[tuple[_Purpose, CompiledProgram]] = deque(maxlen=32)


def load(
    ledger: Ledger, roots: Sequence[Any], others: Sequence[Any], with_loop: bool
) -> "CompiledRules":
    """The rules of the ledger's problem, for these tasks and all their descendants."""
    problem, by_priority = ledger.problem, orders_by_priority(ledger.problem, ledger.settings)
    names = [name for name in RULES[:-1] if name in RULES[:3] or overrides(problem, name)]
    names += ["priority"] if by_priority else []
    purpose = _Purpose(type(problem), problem.sense, bits_of(problem), names, with_loop)
    for known, program in list(_recent):
        if known == purpose and (inputs := read_again(program.reads, problem)) is not None:
            with suppress(Misfit):
                return CompiledRules(ledger, program, inputs, roots, others)
    with suppress(Misfit):  # the roots alone come first, as they give all ranks the same code
        return CompiledRules(ledger, *_compile(problem, purpose, roots), roots, others)
    try:
        return CompiledRules(ledger, *_compile(problem, purpose, [*roots, *others]), roots, others)
    except Misfit:
        raise refusal(
            problem, [("its tasks or data hold numbers of clashing types.", None)]
        ) from None


def _compile(
    problem: object, purpose: _Purpose, tasks: Sequence[Any]
) -> tuple[CompiledProgram, list[Any]]:
    compiler = Compiler(problem, purpose.rules)
    program = compiler.compile(tasks, purpose.with_loop)
    _recent.appendleft((purpose, program))
    return program, compiler.inputs.results


class CompiledRules:
    """A program and its memory. Everything from `scratch` upwards lasts for one call only."""

    def __init__(
        self,
        ledger: Ledger,
        program: CompiledProgram,
        inputs: list[Any],
        roots: Sequence[Any],
        others: Sequence[Any],
    ) -> None:
        self.program, self._ledger = program, ledger
        self.memory = memory = Memory(ledger.problem)
        memory.ints[END_OF_MEMORY] = len(memory.array)
        memory.top = max([FIRST_ADDRESS, *(place + kind.words for _, kind, place in program.data)])
        for number, kind, address in program.data:
            memory.write(kind, address, inputs[number])
        memory.finish_data(Tuple(program.task), tuple(roots))
        self.scratch = memory.top
        self.lay_out(others)
        self.read_task = memory.reader(program.task)
        self.board = Board(ledger, memory, program.requests)
        self.board.fields.end_of_data = self.scratch
        self._callback = _CALLBACK(self.board.answer)
        self.board.fields.callback = ctypes.c_void_p.from_buffer(self._callback).value

    def lay_out(self, tasks: Sequence[Any]) -> int:
        """Write tasks side by side at the start of the scratch space. Raises `Misfit`."""
        self.memory.top = self.scratch
        first: int = self.memory.ints[self.memory.add(Tuple(self.program.task), tuple(tasks))]
        return first

    def run(self, name: str, argument: int, listener: object) -> int:
        """Call a compiled function, and return the end of its result, or a negative fault.

        Its requests go to the methods of `listener`. If one of them raises, so does this.
        """
        board = self.board
        board.listener, board.fields.failed_rule = listener, -1
        try:
            function = self.program.machine.functions[name]
            end: int = function(self.memory.pointer, argument, self.memory.top)
        finally:
            board.listener = None
        if board.errors:
            raise board.errors.pop()
        return end

    def try_rule(self, name: str, task: Any, listener: object) -> tuple[int, Any]:
        """The fault of a compiled rule, or 0 and its result. Of a candidate, that is the value."""
        self.board.show_incumbent()
        end, result = self.run(name, self.lay_out([task]), listener), self.program.results[name]
        return (end, None) if end < 0 else (0, self.memory.reader(result)(end - result.words))

    def raise_fault(self, end: int, culprit: tuple[str, Any] | None = None) -> NoReturn:
        """Raise what Python raises for the rule and the task that failed, or else the fault."""
        fault, board = self.program.faults[-end - 1], self.board.fields
        if fault.error is InterruptedError:  # a signal came as Python was about to answer
            raise KeyboardInterrupt
        if culprit is None and board.failed_rule < 0:
            raise fault.error(fault.message)
        rule, task = culprit or (RULES[board.failed_rule], self.read_task(board.failed_task))
        if fault.error not in _PYTHON_IS_SILENT:
            ask_in_python(self._ledger, rule, task)
        where = f"in the compiled {rule}() of the task {brief(task)}"
        raise fault.error(f"{where}, {fault.message}{fault.place}")


class Board:
    """Python's end of `values.requests`: it shows the incumbent, and answers what the rules ask."""

    def __init__(self, ledger: Ledger, memory: Memory, requests: list[Type]) -> None:
        self.fields = Fields(memory, BOARD, BOARD_ADDRESS)
        self.fields.sign = ledger.sign
        self.listener: object = None
        """Has a method for each request."""
        self.errors: list[BaseException] = []
        """What such a method has raised. No exception can pass through compiled code."""
        self._ledger, self._memory = ledger, memory
        self._readers = [memory.reader(kind) for kind in requests]
        self._shown: object = None

    def show_incumbent(self) -> None:
        """Update `self.incumbent` and `self.cutoff` for the rules."""
        incumbents, sign = self._ledger.incumbents, self._ledger.sign
        if self._shown != (costs := (incumbents.threshold, incumbents.cutoff)):
            for name, cost in zip(("incumbent", "cutoff"), costs, strict=True):
                _write_number(self._memory, _ADDRESSES[name], sign * _in_one_word(cost) + 0)
            self._shown = costs

    def answer(self, kind: int, address: int) -> None:
        try:
            name, *arguments = self._readers[kind](address)
            if name == "compact":
                reply = garbage.compact(self._memory.array, *arguments)
            else:
                reply = getattr(self.listener, name)(*arguments) or 0
            _write_number(self._memory, _ADDRESSES["reply"], _in_one_word(reply))
            self.show_incumbent()
            self.fields.has_reply = 1
        except BaseException as error:
            self.errors.append(error)


def _in_one_word(number: Any) -> float:
    """The number itself, or the next float up if it is too large an integer or a fraction."""
    if isinstance(number, int) and abs(number) < 2**63:
        return int(number)
    return float_above(number)
