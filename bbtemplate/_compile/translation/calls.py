"""Calling a value: a function of the user's, of the library, or the class of a task."""

import dataclasses
import functools
import inspect
import sys
import types
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import attrs
from numba.core.dispatcher import Dispatcher

from bbtemplate._compile import library
from bbtemplate._compile.translation import frames, generators, operators
from bbtemplate._compile.translation import inputs as reads
from bbtemplate._compile.translation.attributes import NO_SETS, get_attribute, replace
from bbtemplate._compile.translation.functions import (
    FunctionCode,
    Generator,
    Partial,
    WithDefaults,
    partial,
)
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values.conversions import present
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed
from bbtemplate._compile.values.joins import field_names
from bbtemplate._compile.values.primitives import Primitive
from bbtemplate._compile.values.types import Fixed, Static, Unsupported
from bbtemplate._rules.tracked import PER_TASK

Finish: TypeAlias = Callable[[Value], Value]

_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "pandas", "networkx"}
_BUILT_IN: dict[Any, Any] = {
    bool: Primitive(operators.truth),
    functools.partial: Primitive(lambda _, function, *first: partial(function, *first)),
    dataclasses.replace: replace,
}
_REMEDIES = dict.fromkeys(("set", "frozenset", "dict"), NO_SETS) | {
    "str": "strings cannot be made in compiled rules. Use numbers or tuples.",
    "print": "print() cannot be compiled. Debug without compile=True.",
    "isinstance": "isinstance() cannot be compiled. Test `is None`, or keep a flag.",
}


@attrs.frozen
class Invocation:
    """The arguments of a call and, for a rule, what is done with its result."""

    arguments: tuple[Value, ...]
    keywords: dict[str, Value] = attrs.Factory(dict)
    finish: Finish | None = None
    without_solution: bool = False

    def after(self, *first: Value) -> "Invocation":
        return attrs.evolve(self, arguments=(*first, *self.arguments))


class CallEmitter:
    """Emits the calls of one function."""

    def __init__(self, code: Emitter, inputs: Inputs) -> None:
        self._code, self._inputs = code, inputs
        code.call = lambda callee, /, *values, **named: self.call(callee, Invocation(values, named))
        code.next = functools.partial(generators.advance, code, inputs)

    def call(self, callee: Value, call: Invocation) -> Value:
        callee = present(self._code, callee)
        kind = callee.type
        if isinstance(kind, Fixed) and kind.cls is Partial:
            function, first = callee.items
            return self.call(function, call.after(*first.items))
        if isinstance(kind, Fixed) and kind.cls is WithDefaults:
            function, defaults = callee.items
            return self._inline(function.type.value, call, defaults.items)
        if not isinstance(kind, Static):
            raise Unsupported(f"{kind} cannot be called.")
        return self._call_object(kind.value, call)

    def _call_object(self, function: Any, call: Invocation) -> Value:
        if isinstance(function, types.MethodType):
            return self.call(self._part(function, "__func__"), call.after(self._self(function)))
        if function is tuple and [value.type.kind for value in call.arguments] == ["fixed"]:
            return fixed(present(self._code, call.arguments[0]).items)  # as in (first, *rest)
        if type(function).__hash__ is not None:
            function = _BUILT_IN.get(function) or library.FUNCTIONS.get(function, function)
        if isinstance(function, FunctionCode):
            return self._inline(function, call, [])
        if wrapped := _wrapped_by(function):
            return self.call(self._part(function, wrapped), call)
        if isinstance(function, types.FunctionType) and not _is_foreign(function):
            return self._inline(FunctionCode(function.__code__, function), call, None)
        if isinstance(reads.member(type(function), "__call__"), types.FunctionType):
            method = get_attribute(self._code, self._inputs, constant(function), "__call__")
            return self.call(method, call)
        result = self._call_built_in(function, call)
        return call.finish(result) if call.finish else result

    def _part(self, source: Any, name: str) -> Value:
        return self._inputs.value(self._code, reads.attribute, source, name)

    def _self(self, method: Any) -> Value:
        return self._part(method, "__self__")

    def _call_built_in(self, function: Any, call: Invocation) -> Value:
        code, arguments = self._code, call.arguments
        if isinstance(function, Primitive):
            if len(arguments) != 1 and function in _BUILT_IN.values():  # the user has called it
                _bind(inspect.signature(function.emit), call.after(constant(None)))
            return function.emit(code, *arguments, **call.keywords) or constant(None)
        if isinstance(function, types.BuiltinFunctionType):
            if function in operators.BINARY and len(arguments) == 2:
                return operators.binary(code, function, *arguments)
            if function in operators.UNARY and len(arguments) == 1:
                return operators.unary(code, function, *arguments)
        if isinstance(function, type) and _is_plain_record(function):
            return self._construct(function, call)
        name = getattr(function, "__name__", type(function).__name__)
        remedy = "Write it as a loop, or compute it beforehand in __init__."
        raise Unsupported(_REMEDIES.get(name, f"{name}() cannot be compiled. {remedy}"))

    def _construct(self, cls: type, call: Invocation) -> Value:
        names, given = field_names(cls) or (), _bind(inspect.signature(cls), call)
        return fixed([given.get(name) or self._default(cls, name) for name in names], cls, names)

    def _default(self, function: Any, name: str) -> Value:
        return self._inputs.value(self._code, reads.default, function, name)

    def _inline(
        self, definition: FunctionCode, call: Invocation, defaults: list[Value] | None
    ) -> Value:
        """`defaults` are those of an inner function. Others are read from the function itself."""
        code = self._code
        is_generator = definition.code.co_flags & inspect.CO_GENERATOR
        definition = attrs.evolve(definition, without_solution=call.without_solution)
        signature = frames.body_of(code, definition).signature
        given = _bind(signature, call)
        names = definition.code.co_varnames[: definition.code.co_argcount]
        given = dict(zip(reversed(names), reversed(defaults or []), strict=False)) | given
        arguments = {}
        for name, parameter in signature.parameters.items():
            if parameter.kind is parameter.VAR_POSITIONAL:
                arguments[name] = fixed(given.get(name, ()))
            elif name in given or defaults is None:
                arguments[name] = given.get(name) or self._default(definition.owner, name)
            else:
                raise Unsupported(f"the argument `{name}` is missing.")

        code.calls[definition.code] = nth = code.calls.get(definition.code, 0) + 1
        key = code.inference.key(code.site, definition.code, nth)
        if not is_generator:
            parts = code, self._inputs, definition, key
            return frames.run(code, lambda: frames.Frame(*parts).call(arguments, call.finish))
        generator = generators.start(code, Generator(definition, key), arguments)
        return call.finish(generator) if call.finish else generator


def _bind(signature: inspect.Signature, call: Invocation) -> dict[str, Any]:
    try:
        return signature.bind_partial(*call.arguments, **call.keywords).arguments
    except TypeError as error:
        raise Unsupported(f"this call cannot be compiled with these arguments: {error}.") from None


def _wrapped_by(function: Any) -> str | None:
    """The attribute that holds the function within a decorator that only saves time."""
    if isinstance(function, Dispatcher):
        return "py_func"
    if (
        PER_TASK in getattr(function, "__dict__", ())
        and function.__wrapped__.__code__.co_argcount > 2
    ):
        raise Unsupported(
            "@per_task cannot be compiled with `parent`. Keep that result in the task."
        )
    is_cache = isinstance(function, functools._lru_cache_wrapper)
    return "__wrapped__" if is_cache or PER_TASK in getattr(function, "__dict__", ()) else None


def _is_foreign(function: Any) -> bool:
    package = str(function.__globals__.get("__name__")).partition(".")[0]
    is_installed = function.__code__.co_filename.startswith(
        (sys.base_prefix, sys.prefix, "<frozen")
    )
    return package in _LIBRARIES and is_installed


def _is_plain_record(cls: Any) -> bool:
    """Whether calling the class does nothing but store its arguments."""
    names = field_names(cls)
    if names is None or issubclass(cls, tuple):
        return names is not None and str(cls.__new__.__module__).startswith("namedtuple_")
    if (
        not dataclasses.is_dataclass(cls)
        or tuple(inspect.signature(cast(Any, cls)).parameters) != names
    ):
        return False
    return set(cls.__init__.__code__.co_names) <= {*names, "__setattr__"}  # type: ignore[misc]
