"""What a function does and what it mentions, whatever its comments, docstring and line numbers.

This reads the bytecode that runs. The source would not do: a notebook has none, and a file may
have been edited since it was imported. Bytecode compares only within one version of Python.
"""

import bisect
import dis
import functools
import hashlib
import importlib
import importlib.util
import inspect
import sys
import types
from collections.abc import Iterator
from contextlib import suppress

import attrs

from bbtemplate._checkpoint.identity.origins import Origins

PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"

# These depend on the layout of the lines, or on what else was compiled with the function.
_IGNORED = {"NOP", "EXTENDED_ARG", "PUSH_NULL"}
_SAME_AS = {"LOAD_METHOD": "LOAD_ATTR"}
_KINDS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR
_JUMPS = {*dis.hasjrel, *dis.hasjabs}


@attrs.frozen
class Summary:
    """Of a piece of code, with the functions and comprehensions within it."""

    digest: str
    variables: frozenset[str]
    """The global variables that it loads."""
    mentions: frozenset[str]
    """Every name in it, also of attributes, and every string that could be a name."""
    strings: frozenset[str]
    imports: frozenset[str]
    """The modules that it may import; a relative name starts with dots."""


def hashed(data: str | bytes) -> str:
    content = data.encode(errors="surrogatepass") if isinstance(data, str) else data
    return hashlib.sha256(content).hexdigest()[:32]


@functools.lru_cache(maxsize=4096)
def summary(code: types.CodeType) -> Summary:
    steps = [step for step in dis.get_instructions(code) if step.opname not in _IGNORED]
    inner = [summary(const) for const in code.co_consts if isinstance(const, types.CodeType)]
    variables = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    constants = [code.co_consts[step.arg or 0] for step in steps if step.opcode in dis.hasconst]
    strings = set(_strings_among(constants))
    names = {*code.co_names, *filter(str.isidentifier, strings)}
    names |= {"__match_args__" for step in steps if step.opname == "MATCH_CLASS"}
    return Summary(
        digest=hashed(repr([_signature(code), *_instructions(code, steps)])),
        variables=frozenset(variables).union(*(part.variables for part in inner)),
        mentions=frozenset(names).union(*(part.mentions for part in inner)),
        strings=frozenset(strings).union(*(part.strings for part in inner)),
        imports=frozenset(_imports(steps)).union(*(part.imports for part in inner)),
    )


def globals_read(function: types.FunctionType, origins: Origins) -> dict[str, object]:
    """The global variables that a function reads, and the user's modules that it imports."""
    known, scope = summary(function.__code__), function.__globals__
    found = {name: scope[name] for name in sorted(known.variables) if name in scope}
    for name in sorted(known.imports):
        with suppress(Exception):  # the function may never get to this import
            absolute = importlib.util.resolve_name(name, scope.get("__package__"))
            parent, _, last = absolute.rpartition(".")
            member = getattr(sys.modules.get(parent), last, None)
            if origins.is_users(absolute) and isinstance(member, types.ModuleType | None):
                found[f"import {name}"] = importlib.import_module(absolute)
    return found


def enclosed(function: types.FunctionType) -> dict[str, object]:
    """The variables that a function has from the functions around it, and its own attributes."""
    found = {name: value for name, value in vars(function).items() if not is_internal(name)}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            found[name] = cell.cell_contents
    found.pop("__class__", None)  # for `super()`
    return found


def defaults(function: types.FunctionType) -> dict[str, object]:
    """The default values of a function's arguments."""
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    positional = zip(reversed(names), reversed(function.__defaults__ or ()), strict=False)
    return dict(positional) | (function.__kwdefaults__ or {})


def is_internal(name: str) -> bool:
    """Whether an attribute is Python's own bookkeeping, or the template's."""
    return name.startswith("_bbtemplate_") or (name.startswith("__") and name.endswith("__"))


def _signature(code: types.CodeType) -> tuple[object, ...]:
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return names, code.co_argcount, code.co_flags & _KINDS


def _instructions(code: types.CodeType, steps: list[dis.Instruction]) -> Iterator[object]:
    """Each step with the meaning of its argument, and then the reach of each `try`."""
    position = functools.partial(bisect.bisect_left, [step.offset for step in steps])
    for step in steps:
        if step.opcode in _JUMPS:
            yield step.opname, position(step.argval)
        elif step.opcode in dis.hasconst:
            yield step.opname, _constant(code.co_consts[step.arg or 0])
        else:
            yield _SAME_AS.get(step.opname, step.opname), repr(step.argval)
    for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
        yield position(entry.start), position(entry.end), position(entry.target)


def _constant(value: object) -> object:
    if isinstance(value, types.CodeType):
        return summary(value).digest
    if isinstance(value, tuple):
        return [_constant(item) for item in value]
    if isinstance(value, frozenset):
        return "set", sorted(repr(_constant(item)) for item in value)
    return hex(value) if type(value) is int else repr(value)


def _strings_among(constants: list[object]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _strings_among(list(constant))


def _imports(steps: list[dis.Instruction]) -> Iterator[str]:
    for position, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = steps[position - 2].argval, steps[position - 1].argval
            module = "." * level + step.argval
            yield module
            yield from (f"{module}{'.' if step.argval else ''}{name}" for name in names or ())
