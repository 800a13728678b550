"""The real library judges each step of a tracing.

A *step* is one call of a library on traced values. It is made twice: by its rule on the symbols,
and by the library on *twins*, which are the numbers that the symbols have at one point. The rule
only has to give the formula. The types are taken from the library's result. A difference in value,
in shape, in what shares memory or in what becomes of the arguments is a refusal.

Each kind of traced value registers its `twin_of` and its `conformed` here.
"""

import copy
import functools
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np

from lipschitz_simplex._tracing.paths.recorder import Recorder
from lipschitz_simplex._tracing.points import SCATTERED
from lipschitz_simplex._tracing.refusal import Disagreement
from lipschitz_simplex._tracing.values.base import (
    NUMBERS,
    TRUTHS,
    Traced,
    TracedScalar,
    find_traced,
    is_pandas,
    kind_of,
    nodes_in,
)

is_within_step: ContextVar[bool] = ContextVar("is_within_step", default=False)

_FAULTS_OF_A_POINT = (ArithmeticError, ValueError, LookupError, Warning)
_NO_ANSWER = object()
_RELATIVE, _OF_OPERANDS = 1e-9, 1e-12  # how far two ways of computing a value may differ


def step(real: Callable[..., Any], rule: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    """`rule(*args, **options)`, as far as it agrees with `real` on numbers.

    A call that is handed a function is no step, as that function must not be called twice. Its
    parts are steps instead.
    """
    operands = (*args, *options.values())
    traced = None if is_within_step.get() else find_traced(operands)
    if traced is None or _has_callback(operands):
        return rule(*args, **options)
    token = is_within_step.set(True)
    try:
        judge = Judge(traced.recorder, getattr(real, "__name__", "a function"))
        expected = judge.ask(real, args, options)
        return judge.verdict(rule(*args, **options), expected)
    finally:
        is_within_step.reset(token)


@functools.cache
def method_of_twin(name: str) -> Callable[..., Any]:
    """The `real` of a step that is a method."""

    def method(owner: Any, /, *args: Any, **options: Any) -> Any:
        return getattr(owner, name)(*args, **options)

    method.__name__ = name
    return method


class Judge:
    """The judge of one step."""

    def __init__(self, recorder: Recorder, name: str) -> None:
        self.recorder, self._name = recorder, name
        self.twins: dict[int, tuple[Any, Any]] = {}  # each array among the arguments, and its twin
        self.copies_all = False  # at first, long arrays are passed as views that cannot be changed
        self._operands: Any = ()
        self._knows_values = True

    def ask(self, real: Callable[..., Any], args: Any, options: dict[str, Any]) -> Any:
        """The library's answer. An error that no other point would avoid is raised."""
        self.recorder.answers.clear()
        for k in range(SCATTERED):
            self.values, self.twins, self.copies_all = self.recorder.values(k), {}, k > 0
            try:
                with np.errstate(all="ignore"):
                    self._operands = twins = self.twin(args), self.twin(options)
                    return real(*twins[0], **twins[1])
            except _FAULTS_OF_A_POINT:
                continue
        return _NO_ANSWER

    def verdict(self, result: Any, expected: Any) -> Any:
        """The rule's result with the library's types, unless the two disagree."""
        is_passed_on = result is NotImplemented or expected is NotImplemented
        if is_passed_on or expected is _NO_ANSWER or find_traced(expected) is not None:
            return result
        with np.errstate(all="ignore"):
            for condition, truth, is_turn in self.recorder.answers:
                if bool(self.values.first(condition)) != truth:  # the point is on another path
                    self._knows_values = False
                    if is_turn:
                        return result
            result = self.conform(result, expected)  # a long array may replace its `out`
            for argument, twin in list(self.twins.values()):
                is_replaced = twin is expected and isinstance(result, Traced) != isinstance(
                    argument, Traced
                )
                if argument is not result and not is_replaced and _is_changeable(twin):
                    self.conform(argument, twin)
        return result

    def twin(self, value: Any) -> Any:
        return twin_of.dispatch(type(value))(value, self)

    def twin_once(self, array: Any, make: Callable[[], Any]) -> Any:
        """An array that is passed twice has one twin."""
        if id(array) not in self.twins:
            self.twins[id(array)] = array, make()
        return self.twins[id(array)][1]

    def conform(self, value: Any, expected: Any) -> Any:
        kind = type(expected if is_pandas(expected) else value)
        return conformed.dispatch(kind)(value, expected, self)

    def apart(self) -> "Judge":
        """The same judge for the inside of a container, which shares no memory with arguments."""
        judge = copy.copy(self)
        judge.twins = {}
        return judge

    def typed(self, item: Any, kind: type) -> Any:
        """A scalar as one of another type, which must be able to hold it."""
        if kind_of(item) is kind:
            return item
        if not isinstance(item, TracedScalar):
            is_kept = isinstance(item, NUMBERS) and (item != item or _holds(kind, item))
            return kind(item) if is_kept else self.refuse(f"the type {kind.__name__}")
        return item.retyped(kind) if item.fits(kind) else self.refuse(f"the type {kind.__name__}")

    def require_close(self, found: Any, expected: Any, items: Any = None) -> None:
        """`found` holds the values of the scalars in `items`, if they are given."""
        differs = found != expected
        if not (self._knows_values and np.any(differs)):
            return
        found, expected = (np.asarray(side)[differs] + 0.0 for side in (found, expected))
        relative = max(_RELATIVE, 64 * self.recorder.graph.roundoff)
        is_wrong = ~(abs(found - expected) <= relative * abs(expected)) | np.isinf(expected)
        is_wrong &= ~(np.isnan(found) & np.isnan(expected)) & ~np.isinf(found)
        if is_wrong.any():
            size = max([1.0, *map(_magnitude, _arrays_in(self._operands))])
            is_wrong &= ~(abs(found - expected) <= size * relative * _OF_OPERANDS / _RELATIVE)
        items = None if items is None else np.asarray(items, dtype=object)[differs]
        for k in np.flatnonzero(is_wrong):
            if items is None or not self._may_be(items[k], expected[k]):
                self.refuse(f"{expected[k]} where its tracing gives {found[k]}")

    def refuse(self, difference: str) -> NoReturn:
        operation = f"{self._name} in a way that is not traced: on numbers it gives {difference}"
        self.recorder.refuse(Disagreement(operation))

    def _may_be(self, item: Any, expected: Any) -> bool:
        """Whether rounding explains the difference, as at a jump or where terms cancel."""
        if not isinstance(item, TracedScalar):
            return False
        if (parts := item.parts()) is not None:
            return all(
                self._may_be(part, value) or not nodes_in(part)
                for part, value in zip(parts, (expected.real, expected.imag), strict=True)
            )
        ranges, (node,) = self.values.ranges, nodes_in(item)
        if self.recorder.graph.columns:  # these enclosures are for all rows, and would excuse all
            return False
        low, high = ranges[node].real, ranges[node].imag
        if expected != expected:
            return ranges.may_be_nan(node) or not np.isfinite(_arrays_sum(self._operands))
        slack = 0.0 if issubclass(item.kind, TRUTHS) else 16 * (high - low)
        return bool(low - slack <= expected.real <= high + slack)


@functools.singledispatch
def twin_of(value: Any, judge: Judge) -> Any:
    """The value with numbers in place of its symbols."""
    if type(value) in (list, tuple):
        return type(value)([item if type(item) is float else judge.twin(item) for item in value])
    if type(value) is dict:
        return {key: judge.twin(item) for key, item in value.items()}
    if type(value) is slice:
        return slice(*judge.twin((value.start, value.stop, value.step)))
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(judge.twin, value))
    return value


@twin_of.register
def _(value: TracedScalar, judge: Judge) -> Any:
    return value.kind(value.at(judge.values.first))


@functools.singledispatch
def conformed(value: Any, expected: Any, judge: Judge) -> Any:
    """The value with the types of `expected`, which the library gave. Refuses any difference."""
    if isinstance(value, list | tuple) and isinstance(expected, list | tuple):
        if len(value) != len(expected):
            judge.refuse(f"{len(expected)} results")
        items = [judge.conform(*pair) for pair in zip(value, expected, strict=True)]
        if type(expected) in (list, tuple):
            return type(expected)(items)
        return expected._make(items) if hasattr(expected, "_make") else value
    if isinstance(value, (TracedScalar, *NUMBERS)):
        if isinstance(expected, np.ndarray):
            return judge.conform(np.asarray(value, dtype=object), expected)
        if isinstance(expected, NUMBERS):
            value = judge.typed(value, type(expected))
            found = value.at(judge.values.first) if isinstance(value, TracedScalar) else value
            if found != expected:
                judge.require_close(found, expected, value)
            return value
    if isinstance(expected, np.dtype | type):
        return expected
    if not isinstance(value, type(expected)):
        judge.refuse(f"a {type(expected).__name__}")
    return value


def _has_callback(operands: Iterable[Any]) -> bool:
    for operand in operands:
        kind = type(operand)
        if kind is dict or (kind in (list, tuple) and len(operand) < 100):
            if _has_callback(operand.values() if kind is dict else operand):
                return True
        elif hasattr(kind, "__next__") or (callable(operand) and not issubclass(kind, type)):
            return True
    return False


def _is_changeable(twin: Any) -> bool:
    return not isinstance(twin, np.ndarray) or twin.flags.writeable


def _holds(kind: Any, number: Any) -> bool:
    if issubclass(kind, complex | np.complexfloating):
        return True
    if isinstance(number, complex | np.complexfloating):
        return False
    return issubclass(kind, float | np.floating) or (number % 1 == 0 and kind(number) == number)


def _arrays_in(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _arrays_in(item)
    elif (array := np.asarray(value)).dtype.kind in "iufc":
        yield array


def _magnitude(array: Any) -> float:
    return float(np.max(abs(array), initial=0, where=np.isfinite(array)))


def _arrays_sum(value: Any) -> Any:
    return sum(array.sum() for array in _arrays_in(value))
