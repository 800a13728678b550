"""How functions and generators are known while compiling."""

import types
from typing import Any

import attrs

from bbtemplate._compile.values import classes
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed


@attrs.frozen
class FunctionCode:
    """The code of a function, and where the variables that are not its own are found."""

    code: types.CodeType
    owner: Any
    """The Python function that has this code, or within which it is defined."""
    cells: tuple[tuple[str, Any], ...] = ()
    """The names and keys of the variables that it shares with compiled functions around it."""
    without_solution: bool = False

    _bb_kind = "function"

    @property
    def is_the_users(self) -> bool:
        module = str(self.owner.__globals__.get("__name__"))
        is_written = module != "functools" and not classes.is_generated(self.owner)
        return is_written and not module.startswith("bbtemplate.")

    def saved(self, code: Emitter) -> list[Any]:
        return [key for _, key in self.cells]


@attrs.frozen
class Generator:
    """A generator. Its arguments and its state are in the variables under `key`."""

    function: FunctionCode
    key: int

    _bb_kind = "generator"

    def saved(self, code: Emitter) -> list[Any]:
        return [*self.function.saved(code), *code.saved.get(self.key, ())]


class Partial:
    """The class of the record `(function, its first arguments)`, as a bound method is one."""

    _bb_description = "a function"


class WithDefaults:
    """The class of the record `(inner function, the defaults of its last parameters)`."""

    _bb_description = "a function"


class Starred:
    """The class of the record `(items,)`, as the last argument of `f(*items)`."""


def partial(function: Any, *arguments: Value) -> Value:
    callee = function if isinstance(function, Value) else constant(function)
    return fixed([callee, fixed(arguments)], Partial)
