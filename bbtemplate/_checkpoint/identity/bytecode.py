"""The digest of a function's code, whatever its comments, its layout and its local names.

This reads the bytecode that runs. The source would not do: a notebook has none, and a file may
have been edited since it was imported. Bytecode compares only within one version of Python.
"""

import bisect
import dis
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from types import CodeType

PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"

# These depend on the layout of the lines, or on what else was compiled with the function.
_IGNORED = {"NOP", "EXTENDED_ARG", "PUSH_NULL"}
_SAME_AS = {"LOAD_METHOD": "LOAD_ATTR"}
_KINDS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_ON_VARIABLES = {*dis.haslocal, *dis.hasfree}
_SEE_LOCAL_NAMES = {"dir", "eval", "exec", "locals", "vars"}

Label = Callable[[str], str]
"""What stands for the name of a variable in a digest."""


def hashed(data: str | bytes) -> str:
    content = data.encode(errors="surrogatepass") if isinstance(data, str) else data
    return hashlib.sha256(content).hexdigest()[:32]


def steps_of(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _IGNORED]


def arguments(code: CodeType) -> tuple[str, ...]:
    return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]


@functools.lru_cache(maxsize=4096)
def digest(code: CodeType, version: int) -> str:
    """Format 2 knew local variables by their names. Later ones number them."""
    return _digest(code, None if version == 2 or _sees_local_names(code) else str)


def _digest(code: CodeType, outer: Label | None) -> str:
    """`outer` labels the variables of the enclosing function. With None, all keep their names."""
    steps, label = steps_of(code), None
    if outer:
        steps, label = _without_cells(code, steps), _numbering(code, outer)
    signature = tuple(map(label or str, arguments(code))), code.co_argcount, code.co_flags & _KINDS
    return hashed(repr([signature, *_meanings(code, steps, label)]))


def _meanings(
    code: CodeType, steps: list[dis.Instruction], label: Label | None
) -> Iterator[object]:
    """Each step with the meaning of its argument, and then the reach of each `try`."""
    position = functools.partial(bisect.bisect_left, [step.offset for step in steps])
    for step in steps:
        if step.opcode in _JUMPS:
            yield step.opname, position(step.argval)
        elif step.opcode in dis.hasconst:
            yield step.opname, _constant(code.co_consts[step.arg or 0], label)
        elif step.opcode in _ON_VARIABLES and label:
            yield step.opname, label(step.argval)
        else:
            yield _SAME_AS.get(step.opname, step.opname), repr(step.argval)
    for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
        yield position(entry.start), position(entry.end), position(entry.target)


def _constant(value: object, label: Label | None) -> object:
    if isinstance(value, CodeType):
        return _digest(value, label)
    if isinstance(value, tuple):
        return [_constant(item, label) for item in value]
    if isinstance(value, frozenset):
        return "set", sorted(repr(_constant(item, label)) for item in value)
    return hex(value) if type(value) is int else repr(value)


def _numbering(code: CodeType, outer: Label) -> Label:
    """Numbers the local variables in the order in which they are first met."""
    numbers = {name: number for number, name in enumerate(code.co_varnames[: _count_given(code)])}

    def label(name: str) -> str:
        if name in code.co_freevars:
            return f"outer {outer(name)}"
        return str(numbers.setdefault(name, len(numbers)))

    return label


def _count_given(code: CodeType) -> int:
    """How many variables the caller sets: the arguments, with `*args` and `**keywords`."""
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    return len(arguments(code)) + starred.bit_count()


def _without_cells(code: CodeType, steps: list[dis.Instruction]) -> list[dis.Instruction]:
    """Python lists the variables that an inner function shares in alphabetical order."""
    kept: list[dis.Instruction] = []
    for step in _without_fusion(steps):
        inner = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else None
        if isinstance(inner, CodeType) and (shared := inner.co_freevars):
            loads = slice(-len(shared) - 1, -1)  # then comes BUILD_TUPLE
            if tuple(load.argval for load in kept[loads]) == shared:
                del kept[loads]
        if step.opname != "MAKE_CELL":
            kept.append(step)
    return kept


def _without_fusion(steps: list[dis.Instruction]) -> Iterator[dis.Instruction]:
    """Python 3.13 makes one step of two, such as STORE_FAST_LOAD_FAST, if they share a line."""
    for step in steps:
        if step.opcode in _ON_VARIABLES and isinstance(step.argval, tuple):
            names = re.split("_(?=LOAD|STORE)", step.opname)
            for name, variable in zip(names, step.argval, strict=True):
                yield step._replace(opname=name, argval=variable)
        else:
            yield step


def _sees_local_names(code: CodeType) -> bool:
    inner = (const for const in code.co_consts if isinstance(const, CodeType))
    return not _SEE_LOCAL_NAMES.isdisjoint(code.co_names) or any(map(_sees_local_names, inner))
