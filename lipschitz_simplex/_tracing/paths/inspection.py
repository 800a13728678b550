"""What can be told about the user's functions from their compiled code.

Each version of Python has other instructions. So each way of reading them is first tried on a few
samples. If it misjudges one, its answer is always the cautious one.
"""

import dis
import functools
import itertools
import math
import numbers
from collections.abc import Callable, Iterator
from inspect import CO_GENERATOR
from types import BuiltinFunctionType, CellType, CodeType, FrameType, FunctionType
from typing import Any

import numpy as np

_TESTS = frozenset(
    code
    for name, code in dis.opmap.items()
    if "_IF_" in name or name in ("COMPARE_OP", "IS_OP", "CONTAINS_OP", "PUSH_EXC_INFO")
)
_EFFECTS = frozenset(
    code
    for name, code in dis.opmap.items()
    if name.startswith(("STORE_", "DELETE_", "IMPORT_")) and "FAST" not in name
)
_QUESTIONS = frozenset({"type", "isinstance", "hasattr", "getattr", "dtype", "__class__"})


def _sees_all(test: Callable[[CodeType], bool], *samples: str) -> bool:
    """Whether the test holds for a function with each of these bodies."""
    sources = (f"def outer(c):\n def f(a, b):\n  {sample}" for sample in samples)
    return all(test(list(nested(compile(source, "", "exec")))[2]) for source in sources)


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@functools.lru_cache(1024)
def names_in(code: CodeType) -> frozenset[str]:
    return frozenset(name for part in nested(code) for name in part.co_names)


def is_filled(cell: CellType) -> bool:
    try:
        cell.cell_contents  # noqa: B018
    except ValueError:
        return False
    return True


def with_names(function: FunctionType, values: dict[str, Any]) -> FunctionType:
    """A copy of a function in which some global or enclosing names have other values."""
    code, old_cells = function.__code__, function.__closure__ or ()
    cells = [
        CellType(values[name]) if name in values else cell
        for name, cell in zip(code.co_freevars, old_cells, strict=True)
    ]
    names = function.__globals__ | {k: v for k, v in values.items() if k not in code.co_freevars}
    copy = FunctionType(code, names, function.__name__, function.__defaults__, tuple(cells))
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def has_tests(code: CodeType) -> bool:
    """Whether the code compares, branches, catches, or asks about types."""
    return _tests(code) or not _sees_tests()


@functools.lru_cache(1024)
def catches(code: CodeType) -> bool:
    """Whether the code has an `except`, or `contextlib.suppress`."""
    return bool(code.co_exceptiontable) and (_catches(code) or not _sees_catches())


def _tests(code: CodeType) -> bool:
    return not (_TESTS.isdisjoint(code.co_code[::2]) and _QUESTIONS.isdisjoint(code.co_names))


def _catches(code: CodeType) -> bool:
    steps = [instruction.opname for instruction in dis.get_instructions(code)]
    is_bare = ("PUSH_EXC_INFO", "POP_TOP") in itertools.pairwise(steps)
    return is_bare or "suppress" in code.co_names or any(s.endswith("_MATCH") for s in steps)


def _stores(code: CodeType) -> bool:
    return not _EFFECTS.isdisjoint(code.co_code[::2])


@functools.cache
def _sees_tests() -> bool:
    returns = ("a < b", "a is b", "a in b", "a and b", "a or b", "a if b else 0")
    handlers = ("try: a()\n  finally: return b", "with a: b()")
    return _sees_all(_tests, *(f"return {value}" for value in returns), "while a: b()", *handlers)


@functools.cache
def _sees_catches() -> bool:
    clauses = ("except", "except b", "except* b")
    return _sees_all(_catches, *(f"try: a()\n  {clause}: pass" for clause in clauses))


@functools.cache
def _sees_stores() -> bool:
    scopes = ("global g; g = a", "nonlocal c; c = a", "import g")
    return _sees_all(_stores, "a.b = 0", "a[b] = 0", "a[:b] = 0", "del a.b", "del a[b]", *scopes)


def is_formatting(frame: FrameType) -> bool:
    """Whether the operator % is running. Only on a string does it ask an operand for a float."""
    steps = dis.get_instructions(frame.f_code)
    return any(step.offset == frame.f_lasti and step.argrepr == "%" for step in steps)


def is_pure(function: FunctionType, seen: frozenset[FunctionType] = frozenset()) -> bool:
    """Whether a function of plain numbers surely changes nothing, and so may be called again."""
    code = function.__code__
    if code.co_flags & CO_GENERATOR or any(map(_stores, nested(code))) or not _sees_stores():
        return False
    reached: list[Any] = [
        cell.cell_contents if is_filled(cell) else [] for cell in function.__closure__ or ()
    ]
    reached += [function.__globals__[name] for name in names_in(code) & function.__globals__.keys()]
    reached += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return all(_is_inert(value, seen | {function}) for value in reached)


def _is_inert(value: Any, seen: frozenset[FunctionType]) -> bool:
    if isinstance(value, FunctionType):
        return value in seen or is_pure(value, seen)
    if isinstance(value, tuple):
        return all(_is_inert(item, seen) for item in value)
    if isinstance(value, BuiltinFunctionType):
        return value.__module__ == "math"
    is_constant = isinstance(value, numbers.Number | str | np.ufunc | None)
    return is_constant or value is math or value is np
