"""Everything that the rules read besides their task: attributes, globals and other functions.

Each read is recorded with what the compiled code assumes of it. To learn whether that code suits
another problem, or the same one later, the reads are simply made again.
"""

import enum
import inspect
import types
from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import attrs
import numpy as np

from bbtemplate._compile.values import classes
from bbtemplate._compile.values.emitter import Emitter, Value, constant, word
from bbtemplate._compile.values.joins import field_names, is_supported_number, join, type_of
from bbtemplate._compile.values.types import TEXT, Type, Unsupported
from bbtemplate._rules.run import Figure

FIRST_ADDRESS = 96  # of the data; the words before it are for the search

Getter: TypeAlias = Callable[[Any, Any], Any]
Datum: TypeAlias = tuple[int, Type, int]
"""The number of a read, and the type and the address with which its result is stored."""


def attribute(source: Any, name: str) -> Any:
    return getattr(source, name)


def member(cls: type, name: str) -> Any:
    """The function, property or other descriptor that a class has under `name`, or None."""
    found = classes.lookup(cls, name)
    return found if hasattr(type(found), "__get__") else None


def next_member(cls: type, path: tuple[type, str]) -> Any:
    return classes.lookup(cls, path[1], after=path[0])


def as_data(instance: Any, name: str) -> Any:
    return instance


def computed(instance: Any, name: str) -> Any:
    """The property or the figure of the search that `name` is for `instance`, or None."""
    found = member(type(instance), name)
    is_figure = isinstance(found, Figure) and name not in vars(instance)
    return found if is_figure or isinstance(found, property) else None


def inherited(instance: Any, path: tuple[type, str]) -> Any:
    return getattr(super(path[0], instance), path[1])


def global_variable(function: Any, name: str) -> Any:
    return (
        function.__globals__[name] if name in function.__globals__ else function.__builtins__[name]
    )


def free_variable(function: Any, name: str) -> Any:
    return function.__closure__[function.__code__.co_freevars.index(name)].cell_contents


def default(function: Any, name: str) -> Any:
    found = inspect.signature(function, follow_wrapped=False).parameters[name].default
    if found is inspect.Parameter.empty:
        raise LookupError(name)
    return found


def _itself(_: Any, held: list[Any]) -> Any:
    return held[0]


@attrs.frozen
class Read:
    """`getter(the result of an earlier read, name)`, and what was assumed of it."""

    getter: Getter
    source: int
    name: Any
    assumption: Any
    """A `Type` for data. Anything else must come out equal."""


class Inputs:
    """The reads that were made while one problem was compiled. The first gives the problem."""

    def __init__(self, problem: object) -> None:
        self.reads = [Read(_itself, 0, [None], None)]
        self.used: set[Datum] = set()
        self._results: list[Any] = [problem]
        self._numbers: dict[Hashable, int] = {}
        self._identities = {id(problem): 0}
        self._addresses: dict[tuple[int, Type], int] = {}
        self._end = FIRST_ADDRESS

    def object(self, getter: Getter, source: Any, name: Any) -> Any:
        return self._results[self._read(getter, source, name)]

    def value(self, code: Emitter, getter: Getter, source: Any, name: Any) -> Value:
        number = self._read(getter, source, name)
        if not isinstance(found := self.reads[number].assumption, Type):
            result = self._results[number]
            if not code.inference.is_noted(("instances", type(result))):
                return constant(result)
            return self.value(code, as_data, result, name)  # it may meet others of its class
        return self._load(code, number, found)

    def literal(self, code: Emitter, text: str) -> Value:
        if text not in self._numbers:
            self._numbers[text] = len(self.reads)
            self._record(_itself, 0, [text], text)
        return Value(TEXT, [self._load(code, self._numbers[text], TEXT).part, word(len(text))])

    def _load(self, code: Emitter, number: int, found: Type) -> Value:
        kind = code.inference.current(found)
        if (number, kind) not in self._addresses:
            self._addresses[number, kind] = self._end
            self._end += kind.words
        self.used.add((number, kind, self._addresses[number, kind]))
        return code.load(kind, word(self._addresses[number, kind]), is_constant=True)

    def _read(self, getter: Getter, source: Any, name: Any) -> int:
        if id(source) not in self._identities:  # a part of the library, or the class of a task
            self._record(_itself, 0, [source], source)
        key = getter, self._identities[id(source)], name
        if key not in self._numbers:
            try:
                result = getter(source, name)
            except (AttributeError, LookupError, ValueError):
                remedy = "Pass it." if getter is default else "Give it one before solve()."
                raise Unsupported(f"`{name}` has no value. {remedy}") from None
            self._record(*key, result)
            self._numbers[key] = len(self.reads) - 1
        return self._numbers[key]

    def _record(self, getter: Getter, source: int, name: Any, result: Any) -> None:
        read, number = Read(getter, source, name, None), len(self.reads)
        assumption = _assume(read, number, self._results[source], result, self._identities)
        self.reads.append(attrs.evolve(read, assumption=assumption))
        self._results.append(result)

    @property
    def results(self) -> list[Any]:
        return self._results


def read_again(reads: list[Read], problem: object) -> list[Any] | None:
    """The results of the reads for `problem`, or None if they are not as was assumed."""
    results, identities = [problem], {id(problem): 0}
    for number, read in enumerate(reads[1:], 1):
        try:
            results.append(read.getter(results[read.source], read.name))
            found = _assume(read, number, results[read.source], results[-1], identities)
            if isinstance(found, Type) and isinstance(read.assumption, Type):
                found = join(read.assumption, found)
        except (AttributeError, LookupError, TypeError, ValueError, Unsupported):
            return None
        if found != read.assumption:
            return None
    return results


def _assume(read: Read, number: int, source: Any, result: Any, identities: dict[int, int]) -> Any:
    cls = type(result)
    if cls in (bool, int, float) and _is_constant(read, source, result):
        return cls, result.hex() if cls is float else result
    is_data = cls in (tuple, list, np.ndarray) or is_supported_number(cls) or field_names(cls)
    if is_data or read.getter is as_data:
        try:
            return type_of([result], ("data", number))
        except Unsupported as error:
            raise Unsupported(
                f"the items of `{read.name}` are of different kinds: {error}"
            ) from None
    if result is None or cls is str:
        return cls, result
    first = identities.setdefault(id(result), number)
    if cls is types.FunctionType:
        return first, result.__code__
    is_unique = isinstance(result, _KNOWN_BY_IDENTITY) or cls.__module__.startswith("numpy")
    return first, cls, _Same(result) if is_unique else None


_KNOWN_BY_IDENTITY = (
    type,
    types.ModuleType,
    types.BuiltinFunctionType,
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
    enum.Enum,
)


@attrs.frozen(eq=False)
class _Same:
    """Compares by identity, but for the methods of built-in objects, which are made anew."""

    value: Any

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Same):
            return False
        is_method = isinstance(self.value, types.BuiltinMethodType)
        return self.value == other.value if is_method else self.value is other.value


def _is_constant(read: Read, source: Any, result: Any) -> bool:
    """A flag goes into the code itself. So does a number, unless it belongs to an instance."""
    is_shared = read.getter is not attribute or isinstance(source, type | types.ModuleType)
    if is_shared or isinstance(result, bool):
        return True
    return any(vars(base).get(read.name) is result for base in type(source).__mro__)
