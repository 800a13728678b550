"""What can be told about the user's functions from their compiled code."""

import dis
import functools
import itertools
import math
import numbers
import sys
from collections.abc import Iterator
from inspect import CO_GENERATOR
from types import BuiltinFunctionType, CellType, CodeType, FrameType, FunctionType
from typing import Any

import numpy as np

_IS_KNOWN = sys.version_info < (3, 14)  # for a later Python, each answer is the cautious one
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


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def names_in(code: CodeType) -> set[str]:
    return {name for part in nested(code) for name in part.co_names}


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
    is_straight = _TESTS.isdisjoint(code.co_code[::2]) and _QUESTIONS.isdisjoint(code.co_names)
    return not (is_straight and _IS_KNOWN)


@functools.lru_cache(1024)
def catches(code: CodeType) -> bool:
    """Whether the code has an `except`, or `contextlib.suppress`."""
    if not (code.co_exceptiontable and _IS_KNOWN):
        return bool(code.co_exceptiontable)
    steps = [instruction.opname for instruction in dis.get_instructions(code)]
    is_bare = ("PUSH_EXC_INFO", "POP_TOP") in itertools.pairwise(steps)
    return is_bare or "suppress" in code.co_names or any(s.endswith("_MATCH") for s in steps)


def is_formatting(frame: FrameType) -> bool:
    """Whether the operator % is running. Only on a string does it ask an operand for a float."""
    steps = dis.get_instructions(frame.f_code)
    return any(step.offset == frame.f_lasti and step.argrepr == "%" for step in steps)


def is_pure(function: FunctionType, seen: frozenset[FunctionType] = frozenset()) -> bool:
    """Whether a function of plain numbers surely changes nothing, and so may be called again."""
    code = function.__code__
    if code.co_flags & CO_GENERATOR or any(
        not _EFFECTS.isdisjoint(part.co_code[::2]) for part in nested(code)
    ):
        return False
    reached: list[Any] = [
        cell.cell_contents if is_filled(cell) else [] for cell in function.__closure__ or ()
    ]
    reached += [function.__globals__[name] for name in names_in(code) & function.__globals__.keys()]
    reached += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return _IS_KNOWN and all(_is_inert(value, seen | {function}) for value in reached)


def _is_inert(value: Any, seen: frozenset[FunctionType]) -> bool:
    if isinstance(value, FunctionType):
        return value in seen or is_pure(value, seen)
    if isinstance(value, tuple):
        return all(_is_inert(item, seen) for item in value)
    if isinstance(value, BuiltinFunctionType):
        return value.__module__ == "math"
    is_constant = isinstance(value, numbers.Number | str | np.ufunc | None)
    return is_constant or value is math or value is np
