"""One attempt at recording a function: call it on symbols along each path, and join the ends."""

import contextlib
import math
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._tracing.paths import inspection
from lipschitz_simplex._tracing.paths.faults import MutedWarnings, is_simulated
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.paths.watching import Watcher
from lipschitz_simplex._tracing.refusal import (
    NeedsNumber,
    Untraceable,
    is_genuine,
    is_installed,
    is_rebound,
    stack_of,
)
from lipschitz_simplex._tracing.rules import long_arrays
from lipschitz_simplex._tracing.standins.rebinding import Rebinder
from lipschitz_simplex._tracing.standins.state import UsersState
from lipschitz_simplex._tracing.values.arrays import as_symbols
from lipschitz_simplex._tracing.values.base import is_pandas, unwrapped
from lipschitz_simplex._tracing.values.logic import join
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import ADAPTERS


@attrs.frozen
class Function:
    """`func(x, *args)`. If `columns`, it takes x as a matrix of one column."""

    func: Callable[..., Any]
    args: tuple[Any, ...]
    columns: bool
    name: str
    sense: str | None = None  # of an objective
    maxfun: float = math.inf
    is_straight: bool = False  # whether a call on numbers met no test and no `except`

    def shaped(self, x: Any) -> Any:
        return x[:, np.newaxis] if self.columns else x


class _Failure(NamedTuple):
    """The outcome of a path on which the function has no value, on numbers either."""

    error: Exception


class TracingAttempt:
    def __init__(self, function: Function, recorder: Recorder) -> None:
        self._function, self._recorder, self._graph = function, recorder, recorder.graph
        self._watcher = Watcher(self._on_entry)
        self._state = UsersState(function.func, function.args)

    def record(self) -> list[int]:
        """The nodes of the results. Raises whatever stopped it, even if the function caught it."""
        recorder, start = self._recorder, len(self._graph.nodes)
        try:
            with MutedWarnings():
                outcome = recorder.explore(self._run, self._join)
            self._require_no_nan_in_plain_pandas(range(start, len(self._graph.nodes)))
        finally:
            recorder.close()
        if isinstance(outcome, _Failure):
            raise outcome.error
        nodes = list(map(Symbol(recorder, 0).node_of, outcome))
        if None in nodes:
            raise Untraceable("data or steps that make its value NaN or complex for every x")
        return nodes  # type: ignore[return-value]

    def _run(self) -> list[Any] | _Failure:
        function, recorder = self._function, self._recorder
        self._count_call()
        size = self._graph.dimension
        x = as_symbols(np.fromiter((Symbol(recorder, i) for i in range(size)), object, size))
        rebinder = Rebinder(recorder)
        copy, args = rebinder.callable_for(function.func), [*map(rebinder.stand_in, function.args)]
        outcome: list[Any] | _Failure
        try:
            with self._watcher if self._must_watch() else contextlib.nullcontext():
                returned = _call_on_symbols(copy, function.shaped(x), args)
            outcome = _items(returned)
        except Exception as error:
            has_no_value = isinstance(error, UnboundLocalError) and bool(recorder.path.turns)
            if recorder.refusal or not (has_no_value or is_simulated(error) or is_genuine(error)):
                raise recorder.refusal or error from None
            self._watcher.forget(error)
            outcome = _Failure(error)
        finally:
            self._state.undo_if_traced()
        if recorder.refusal is not None:
            raise recorder.refusal
        self._require_same_errors()
        return outcome

    def _join(self, condition: int, chosen: Any, other: Any) -> Any:
        """A failure of floating point needs no record: the failing step is in the graph already."""
        failures = [side for side in (chosen, other) if isinstance(side, _Failure)]
        if len(failures) == 2:
            return failures[is_simulated(failures[0].error)]
        origin = ""
        if failures:
            rest = other if chosen is failures[0] else chosen
            if is_simulated(failures[0].error):
                return rest
            last = stack_of(failures[0].error)[-1]
            origin = f"{last.code.co_filename}, line {last.line}"
            chosen, other = (s if s is rest else [math.nan] * len(rest) for s in (chosen, other))
        pairs = zip(chosen, other, strict=True)
        return [join(self._recorder, condition, a, b, origin) for a, b in pairs]

    def _require_no_nan_in_plain_pandas(self, nodes: range) -> None:
        """Code that was not rebound may keep symbols in pandas as objects, which are never NaN."""
        recorder = self._recorder
        is_open = Fallback.REBIND_OBJECTS in recorder.could_help - recorder.fallbacks
        if self._state.has_pandas and is_open:
            recorder.ranges.include(nodes)
            if any(map(recorder.failures.may_be_nan, nodes)):
                raise NeedsNumber("pandas on values that may be NaN")

    def _must_watch(self) -> bool:
        """Code that runs straight through loses no exception, and watching it would be slow."""
        if self._function.is_straight and self._graph.is_plain and not self._state.has_pandas:
            self._recorder.could_help.add(Fallback.REBIND_OBJECTS)
            return False
        return True

    def _on_entry(self, frame: FrameType) -> None:
        code, recorder, graph = frame.f_code, self._recorder, self._graph
        if inspection.has_tests(code):
            graph.is_plain = False
            if inspection.catches(code):
                recorder.catching = graph.catches = True
        if not is_rebound(frame):
            recorder.could_help.add(Fallback.REBIND_OBJECTS)
            asks_type = "type" in code.co_names and not is_installed(code)
            if asks_type and Fallback.REBIND_OBJECTS not in recorder.fallbacks:
                recorder.refusal = recorder.refusal or NeedsNumber("type()")

    def _require_same_errors(self) -> None:
        """An exception that the function caught must also occur when it is called on numbers."""
        caught, watcher = self._watcher.errors, self._watcher
        if caught.keys() - watcher.excused:
            self._count_call()
            function = self._function
            with Watcher() as numbers, contextlib.suppress(Exception):
                function.func(function.shaped(self._recorder.inside()), *function.args)
            watcher.excused |= numbers.errors.keys()
        for sighting, error in caught.items():
            if sighting not in watcher.excused:
                raise error

    def _count_call(self) -> None:
        maxfun, self._graph.calls = self._function.maxfun, self._graph.calls + 1
        if self._graph.calls >= maxfun:  # one call is kept for the answer
            raise bb.OptionError(
                f"maxfun={maxfun} is too low: setting up takes at least {self._graph.calls + 1} "
                f"calls, among them one for each path through {self._function.name}"
            )


def _call_on_symbols(function: Callable[..., Any], x: Any, args: list[Any]) -> Any:
    """The frames of a refusal end at this one."""
    return function(x, *args)


def _items(returned: Any) -> list[Any]:
    if type(returned) is Symbol:
        return [returned]
    if type(returned) in (list, tuple):
        return [item for part in returned for item in _items(part)]
    items: list[Any] = as_symbols(unwrapped(returned)).ravel().tolist()
    return [math.nan if item is None else item for item in items]


def _on_pandas(
    recorder: Recorder, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]
) -> Any:
    if method != "__call__" or options or not any(map(is_pandas, inputs)):
        return NotImplemented
    from lipschitz_simplex._tracing.rules import frames

    return frames.apply_ufunc(ufunc, inputs)


ADAPTERS += _on_pandas, long_arrays.on_rows
