"""What a function mentions, and the variables that it reads."""

import dis
import functools
import importlib
import importlib.util
import sys
import types
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import attrs

from bbtemplate._checkpoint.identity import bytecode
from bbtemplate._checkpoint.identity.origins import Origins

_SET_NAMES = {"set", "frozenset", "keys"}  # the difference of two dicts' keys is a set


@attrs.frozen
class Summary:
    """Of a piece of code, with the functions and comprehensions within it."""

    variables: frozenset[str]
    """The global variables that it loads."""
    mentions: frozenset[str]
    """Every name in it, also of attributes, and every string that could be a name."""
    strings: frozenset[str]
    imports: frozenset[str]
    """The modules that it may import; a relative name starts with dots."""
    arguments: tuple[tuple[str, int], ...]
    """The name and the position of each argument."""
    builds_sets: bool


@functools.lru_cache(maxsize=4096)
def summary(code: types.CodeType) -> Summary:
    steps = bytecode.steps_of(code)
    inner = [summary(const) for const in code.co_consts if isinstance(const, types.CodeType)]
    variables = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    constants = [code.co_consts[step.arg or 0] for step in steps if step.opcode in dis.hasconst]
    strings = set(_strings_among(constants))
    names = {*code.co_names, *filter(str.isidentifier, strings)}
    names |= {"__match_args__" for step in steps if step.opname == "MATCH_CLASS"}
    arguments = tuple((name, place) for place, name in enumerate(bytecode.arguments(code)))
    builds_sets = (
        not _SET_NAMES.isdisjoint(code.co_names)
        or any(step.opname == "BUILD_SET" for step in steps)
        or any(
            isinstance(a.argval, frozenset) and b.opname != "CONTAINS_OP"
            for a, b in pairwise(steps)
        )
    )
    return Summary(
        variables=frozenset(variables).union(*(part.variables for part in inner)),
        mentions=frozenset(names).union(*(part.mentions for part in inner)),
        strings=frozenset(strings).union(*(part.strings for part in inner)),
        imports=frozenset(_imports(steps)).union(*(part.imports for part in inner)),
        arguments=sum((part.arguments for part in inner), arguments),
        builds_sets=builds_sets or any(part.builds_sets for part in inner),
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
