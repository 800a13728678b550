"""Calling a value: a function of the user's, one of the library, or a class."""

import enum
import functools
import inspect
import sys
import types
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs

from bbtemplate._compile import library
from bbtemplate._compile.translation import (
    attributes,
    built_ins,
    flow,
    frames,
    generators,
    operators,
    recursion,
)
from bbtemplate._compile.translation import inputs as reads
from bbtemplate._compile.translation.functions import (
    FunctionCode,
    Generator,
    Partial,
    Starred,
    WithDefaults,
    partial,
)
from bbtemplate._compile.translation.inputs import Inputs
from bbtemplate._compile.values import classes, objects
from bbtemplate._compile.values.conversions import present
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed
from bbtemplate._compile.values.primitives import Primitive
from bbtemplate._compile.values.types import REFUSED, Fixed, Static, Unsupported, is_refused
from bbtemplate._rules.tracked import PER_TASK

Finish: TypeAlias = Callable[[Value], Value]

_MOST_NESTED = 3  # calls of one generator, or of a function that takes one, within each other
_NO_STARS = "here, f(*items) needs a tuple of fixed length. Pass the items as one."
_WRONG_ARGUMENTS = "this call cannot be compiled with these arguments"
_REMEDIES = {
    "builtins.print": "Debug without compile=True.",
    "builtins.hash": "Use the value itself as the key.",
    "builtins.id": "Give the objects a number of their own.",
    "random": "Draw the numbers beforehand, in __init__.",
    "numpy.random": "Draw the numbers beforehand, in __init__.",
    "time": "Pass time_limit to solve().",
    "logging": "Log from a callback instead.",
    "scipy": "Leave out compile=True if it takes most of the time, or write it as a loop.",
    "networkx": "Make a dict of sets from the graph in __init__, and use that.",
}


@attrs.frozen
class Invocation:
    """The arguments of a call and, for a rule, what is done with its result."""

    arguments: tuple[Value, ...]
    keywords: dict[str, Value] = attrs.Factory(dict)
    finish: Finish | None = None
    without_solution: bool = False
    is_memoised: bool = False

    def after(self, *first: Value) -> "Invocation":
        return attrs.evolve(self, arguments=(*first, *self.arguments))

    @property
    def starred(self) -> Value | None:
        """The tuple in `f(*items)`, if its length is not known."""
        is_starred = self.arguments and getattr(self.arguments[-1].type, "cls", None) is Starred
        return self.arguments[-1].items[0] if is_starred else None


class CallEmitter:
    """Emits the calls of one function."""

    def __init__(self, code: Emitter, inputs: Inputs) -> None:
        self._code, self._inputs = code, inputs
        self._memoised: set[types.CodeType] = set()
        code.call = lambda callee, /, *values, **named: self.call(callee, Invocation(values, named))
        code.next = functools.partial(generators.advance, code, inputs)
        code.attribute = functools.partial(attributes.get_attribute, code, inputs)
        code.special = functools.partial(attributes.special, code, inputs)
        code.literal = functools.partial(inputs.literal, code)
        self._set_attribute = Primitive(self._set_plainly)

    def call(self, callee: Value, call: Invocation) -> Value:
        callee = present(self._code, callee)
        kind = callee.type
        if isinstance(kind, Fixed) and kind.cls is Partial:
            function, first = callee.items
            return self.call(function, call.after(*first.items))
        if isinstance(kind, Fixed) and kind.cls is WithDefaults:
            function, defaults = callee.items
            return self._inline(function.type.value, call, defaults.items)
        if isinstance(kind, Static):
            return self._call_object(kind.value, call)
        if method := self._code.special(callee, "__call__"):
            return self.call(method, call)
        raise Unsupported(f"{kind} cannot be called. Choose between functions with `if`.")

    def _call_object(self, function: Any, call: Invocation) -> Value:
        code = self._code
        if isinstance(function, types.MethodType) and not _is_foreign(function.__func__):
            instance = self._part(function, "__self__")
            return self.call(self._part(function, "__func__"), call.after(instance))
        if function is tuple and [value.type.kind for value in call.arguments] == ["fixed"]:
            return fixed(present(code, call.arguments[0]).items)  # as in (first, *rest)
        function, call = self._stand_in(function, call)
        if isinstance(function, FunctionCode):
            return self._inline(function, call, [])
        if wrapped := _wrapped_by(function):
            call = attrs.evolve(call, is_memoised=hasattr(function, "cache_info"))
            return self.call(self._part(function, wrapped), call)
        if isinstance(function, types.FunctionType) and not _is_foreign(function):
            return self._inline(FunctionCode(function.__code__, function), call, None)
        if method := code.special(constant(function), "__call__"):
            return self.call(method, call)
        result = self._call_built_in(function, call)
        return call.finish(result) if call.finish else result

    def _stand_in(self, function: Any, call: Invocation) -> tuple[Any, Invocation]:
        """What the compiler has in place of one of Python's functions, or else the function."""
        if type(function).__hash__ is None:
            return function, call
        if function is object.__setattr__:
            return self._set_attribute, call
        if type(function) is types.MethodWrapperType and function == object.__setattr__.__get__:
            return functools.partial, call.after(constant(object.__setattr__))
        function = built_ins.BUILT_IN.get(function) or library.FUNCTIONS.get(function, function)
        if (rest := call.starred) and function in library.STARRED:
            return library.STARRED[function], attrs.evolve(
                call, arguments=(*call.arguments[:-1], rest)
            )
        return function, call

    def _part(self, source: Any, name: str) -> Value:
        return self._inputs.value(self._code, reads.attribute, source, name)

    def _set_plainly(self, code: Emitter, target: Value, name: Value, value: Value) -> None:
        attributes.set_attribute(code, self._inputs, target, name.type.value, value, is_plain=True)

    def _call_built_in(self, function: Any, call: Invocation) -> Value:
        code, arguments = self._code, call.arguments
        if function is functools.partial and arguments and not call.keywords:
            return partial(*arguments)
        if isinstance(function, type) and not classes.is_foreign(function):
            return self._construct(function, call)
        is_known = isinstance(function, Primitive | types.MethodDescriptorType)
        if is_known and self._depends_on_a_refusal(call):
            return Value(REFUSED)
        if isinstance(function, types.MethodDescriptorType) and arguments:
            return self._call_method(function, call)
        if isinstance(function, Primitive) and not call.starred:
            if function in built_ins.BUILT_IN.values():  # the user may have called it
                _check_arguments(function.emit, len(arguments) + 1, tuple(call.keywords))
            return function.emit(code, *arguments, **call.keywords) or constant(None)
        raise Unsupported(_NO_STARS if is_known else _why_not(function))

    def _depends_on_a_refusal(self, call: Invocation) -> bool:
        values = *call.arguments, *call.keywords.values()
        return self._code.inference.goes_on and any(is_refused(value.type) for value in values)

    def _call_method(self, method: Any, call: Invocation) -> Value:
        """As in `set.union(a, b)`."""
        code, (first, *rest) = self._code, call.arguments
        if (items := call.starred) and not rest:
            first, more = code.call(constant(library.operators.first_and_rest), items).items
            rest = [fixed([more], Starred)]
        if not built_ins.is_instance(
            code, present(code, first), constant(method.__objclass__)
        ).known:
            code.fail(TypeError, "a method is called on an object of another class.")
        return code.call(code.attribute(first, method.__name__), *rest, **call.keywords)

    def _construct(self, cls: type, call: Invocation) -> Value:
        code = self._code
        if description := classes.obstacle(cls):
            raise Unsupported(f"compiled rules cannot make {description}. Use a plain class.")
        if issubclass(cls, enum.Enum):
            return self.call(constant(library.objects.member_of), call.after(constant(cls)))
        new, init = cls.__new__, self._inputs.object(reads.member, cls, "__init__")
        is_named_tuple = str(new.__module__).startswith("namedtuple_") and init is object.__init__
        if not (is_named_tuple or new is object.__new__) or inspect.isabstract(cls):
            raise Unsupported(f"{cls.__name__} has its own way to be made. Use a plain __init__.")
        if is_named_tuple:
            names, given = cls._fields, self._bind(inspect.signature(cls), call)  # type: ignore[attr-defined]
            return fixed(
                [given.get(name) or self._default(cls, name) for name in names], cls, names
            )
        instance = objects.new_instance(code, cls)
        self.call(constant(init), Invocation((instance, *call.arguments), call.keywords))
        return instance

    def _default(self, function: Any, name: str) -> Value:
        return self._inputs.value(self._code, reads.default, function, name)

    def _inline(
        self, function: FunctionCode, call: Invocation, defaults: list[Value] | None
    ) -> Value:
        """`defaults` are those of an inner function. Others are read from the function itself."""
        code = self._code
        if self._depends_on_a_refusal(call) and not function.is_the_users:
            return Value(REFUSED)
        if call.without_solution:
            function = attrs.evolve(function, without_solution=True)
        if call.is_memoised:
            self._memoised.add(function.code)
        arguments = self._arguments(function, call, defaults)
        code.calls[function.code] = nth = code.calls.get(function.code, 0) + 1
        key = code.inference.key(code.site, function.code, nth)
        if self._is_recursive(function, arguments):
            result = recursion.call(code, self._inputs, function, arguments)
        elif function.code.co_flags & inspect.CO_GENERATOR:
            result = generators.start(code, Generator(function, key), arguments)
        else:
            parts = code, self._inputs, function, key
            return frames.run(code, lambda: frames.Frame(*parts).call(arguments, call.finish))
        return call.finish(result) if call.finish else result

    def _is_recursive(self, function: FunctionCode, arguments: dict[str, Value]) -> bool:
        depth = self._code.stack.count(function.code)
        if not depth or not function.is_the_users:
            return False
        if self._memoised & set(self._code.stack[self._code.stack.index(function.code) :]):
            raise Unsupported(
                "compiled code has no @cache, and this recursion may need it. Keep the results in "
                "a dict that the rule makes."
            )
        is_generator = function.code.co_flags & inspect.CO_GENERATOR
        if not (is_generator or recursion.holds_iterator([x.type for x in arguments.values()])):
            return True
        if depth >= _MOST_NESTED:
            raise Unsupported(
                "recursion cannot be compiled in a generator, or with an iterator as an argument. "
                "Append to a list instead."
            )
        return False

    def _arguments(
        self, function: FunctionCode, call: Invocation, defaults: list[Value] | None
    ) -> dict[str, Value]:
        signature = flow.body_of(function.code, function.without_solution).signature
        given = self._bind(signature, call)
        names = function.code.co_varnames[: function.code.co_argcount]
        given = dict(zip(reversed(names), reversed(defaults or []), strict=False)) | given
        arguments = {}
        for name, parameter in signature.parameters.items():
            if parameter.kind is parameter.VAR_POSITIONAL:
                arguments[name] = fixed(given.get(name, ()))
            elif parameter.kind is parameter.VAR_KEYWORD:
                keywords = given.get(name, {})
                keys = [*map(constant, keywords)]
                arguments[name] = operators.new_dict(self._code, keys, [*keywords.values()])
            elif name in given or defaults is None:
                arguments[name] = given.get(name) or self._default(function.owner, name)
            else:
                raise Unsupported(f"the argument `{name}` is missing.")
        return {".0": given["implicit0"]} if names == (".0",) else arguments  # of a comprehension

    def _bind(self, signature: inspect.Signature, call: Invocation) -> dict[str, Any]:
        """In `f(*items)`, the items must fill all the parameters that are left."""
        arguments = call.arguments
        if items := call.starred:
            left = [*signature.parameters.values()][len(arguments) - 1 :]
            left = [x for x in left if x.name not in call.keywords and x.kind < x.KEYWORD_ONLY]
            if any(x.kind is x.VAR_POSITIONAL for x in left):
                raise Unsupported(_NO_STARS)
            arguments = (*arguments[:-1], *operators.unpack(self._code, items, len(left)).items)
        try:
            return signature.bind_partial(*arguments, **call.keywords).arguments
        except TypeError as error:
            raise Unsupported(f"{_WRONG_ARGUMENTS}: {error}.") from None


@functools.cache
def _check_arguments(function: Any, count: int, keywords: tuple[str, ...]) -> None:
    try:
        inspect.signature(function).bind(*range(count), **dict.fromkeys(keywords))
    except TypeError as error:
        raise Unsupported(f"{_WRONG_ARGUMENTS}: {error}.") from None


def _why_not(function: Any) -> str:
    name = getattr(function, "__name__", type(function).__name__)
    owner = getattr(function, "__self__", None)
    module = getattr(function, "__module__", None) or type(owner or function).__module__
    remedies = (x for key, x in _REMEDIES.items() if f"{module}.{name}.".startswith(f"{key}."))
    remedy = next(remedies, "Write it as a loop, or compute it beforehand in __init__.")
    return f"{name}() cannot be compiled. {remedy}"


def _wrapped_by(function: Any) -> str | None:
    """The attribute that holds the function within a decorator that only saves time."""
    if type(function).__module__.startswith("numba.") and hasattr(function, "py_func"):
        if not function._can_compile or function.locals:
            raise Unsupported(
                f"the types given to numba for {function.__name__}() may change its result. "
                "Leave them out, as in a plain @numba.njit."
            )
        return "py_func"
    is_per_task = PER_TASK in getattr(function, "__dict__", ())
    if is_per_task and function.__wrapped__.__code__.co_argcount > 2:
        raise Unsupported(
            "@per_task cannot be compiled with `parent`. Keep that result in the task."
        )
    is_cache = isinstance(function, functools._lru_cache_wrapper)
    return "__wrapped__" if is_cache or is_per_task else None


def _is_foreign(function: Any) -> bool:
    """Whether a function comes with Python or with a large library, and is best not followed."""
    if not isinstance(function, types.FunctionType) or function in library.FUNCTIONS:
        return False
    module, code = str(function.__globals__.get("__name__")), function.__code__
    if module == "functools" and "_from_" in code.co_name:  # of total_ordering
        return False
    is_installed = code.co_filename.startswith((sys.base_prefix, sys.prefix, "<"))
    is_installed |= "-packages" in code.co_filename
    return module.partition(".")[0] in classes.LIBRARIES - {"bbtemplate"} and is_installed
