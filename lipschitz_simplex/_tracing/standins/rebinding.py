"""A copy of the user's function in which a few names accept traced values.

NumPy lets an object take part in its arithmetic, but not in `np.asarray(x, dtype=float)` or in
an array from `np.zeros`. Nor do `math`, `float`, `max` or a numba function accept one. The copy
has the same code, and looks those names up among stand-ins. Nothing of the user's or of any
library is altered, so other threads notice nothing.
"""

import builtins
import functools
import inspect
from collections.abc import Callable
from types import BuiltinFunctionType, CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.inspection import (
    has_tests,
    is_filled,
    is_pure,
    names_in,
)
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import REBOUND, Untraceable, is_library
from lipschitz_simplex._tracing.standins import compiled, helpers, proxies
from lipschitz_simplex._tracing.standins.built_ins import BUILTINS, TYPES, call_math, like_type
from lipschitz_simplex._tracing.standins.libraries import Joiner, LibraryFunction, widened
from lipschitz_simplex._tracing.values.rows import FEWEST_ROWS
from lipschitz_simplex._tracing.values.tables import name_of

_PLAIN = (float, int, str, bool, type(None), np.float64)
_NUMERICAL = ("numpy", "scipy", "pandas")
_REPLACED = {id(getattr(builtins, name)): stand_in for name, stand_in in BUILTINS.items()}


class Rebinder:
    """Makes the stand-ins for one call of the function."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._made: dict[int, tuple[Any, Any]] = {}  # each original is kept, and with it its id
        self._is_thorough = Fallback.REBIND_OBJECTS in recorder.fallbacks
        self.builtins = vars(builtins) | BUILTINS | {"__import__": self._import, REBOUND: True}
        if self._is_thorough:
            self.builtins["super"] = functools.partial(proxies.parent, self.stand_in)

    def callable_for(self, func: Callable[..., Any]) -> Any:
        if type(func) is FunctionType:
            return self.stand_in(func)
        call = inspect.getattr_static(type(func), "__call__", None)
        is_object = isinstance(call, FunctionType) and not is_library(call.__module__)
        return self.stand_in(MethodType(call, func) if is_object else func)

    def stand_in(self, value: Any) -> Any:
        """What the copy sees in place of `value`; mostly the value itself."""
        if type(value) in _PLAIN:
            return value
        if id(value) not in self._made:
            self._made[id(value)] = value, value  # for containers that hold themselves
            self._made[id(value)] = value, self._new_stand_in(value)
        return self._made[id(value)][1]

    def _new_stand_in(self, value: Any) -> Any:
        kind = type(value)
        library = (value if issubclass(kind, type | FunctionType) else kind).__module__ or ""
        if issubclass(kind, ModuleType):
            return proxies.Namespace(value, self.stand_in)
        if id(value) in _REPLACED or (kind is type and value in TYPES):
            return _REPLACED.get(id(value)) or TYPES[value]
        if kind is np.ndarray:
            is_long = value.ndim == 2 and len(value) >= FEWEST_ROWS and value.dtype.kind in "fiu"
            is_wanted = is_long and Fallback.NO_ROWS not in self._recorder.fallbacks
            return value.view(_LongMatrix) if is_wanted else widened(self._recorder, value)
        if kind is FunctionType and not is_library(value.__module__):
            return self._copy(value)
        if kind is MethodType:
            return self._method(value)
        if kind is functools.partial:
            func, *args = map(self.stand_in, (value.func, *value.args))
            options = {key: self.stand_in(item) for key, item in value.keywords.items()}
            return functools.partial(func, *args, **options)
        if value is np.vectorize:
            return like_type(np.vectorize, self._vectorize)
        if kind is np.vectorize:
            return self._vectorize(value)
        if value is np.matrix:
            return like_type(np.matrix, LibraryFunction(np.matrix, self._recorder))
        if value is np.r_ or value is np.c_:
            return Joiner(value)
        if library.startswith("scipy.interpolate."):
            return self._spline(value)
        if kind is FunctionType:  # of a library
            is_numerical = library.startswith(_NUMERICAL) and value.__name__ != "eval"
            return (
                LibraryFunction(value, self._recorder) if is_numerical or name_of(value) else value
            )
        if library.startswith("lipschitz_simplex._jit."):  # an objective of the catalogue
            return self._copy(value.py_func)
        if library.startswith("numba."):
            return self._compiled(value)
        if library.startswith("scipy.stats."):
            from lipschitz_simplex._tracing.rules import distributions

            return distributions.stand_in(value)
        if library.partition(".")[0] == "pandas":
            return self._of_pandas(value)
        if callable(value) and not isinstance(value, type) and kind.__hash__ is not None:
            if kind is BuiltinFunctionType and value.__module__ in ("math", "cmath"):
                return functools.update_wrapper(functools.partial(call_math, value), value)
            is_dispatched = kind is np.ufunc or hasattr(kind, "_implementation")
            if is_library(library) and (is_dispatched or name_of(value)):
                return LibraryFunction(value, self._recorder)
        return proxies.stand_in(value, self.stand_in) if self._is_thorough else value

    def _copy(self, function: FunctionType) -> Callable[..., Any]:
        code, old_cells = function.__code__, function.__closure__ or ()
        real = function.__globals__
        if id(real) not in self._made:  # one copy for a module, whose functions may share state
            self._made[id(real)] = real, real | {"__builtins__": self.builtins}
        names = self._made[id(real)][1]
        cells = [self._made.setdefault(id(cell), (cell, CellType()))[1] for cell in old_cells]
        copy = FunctionType(code, names, function.__name__, None, tuple(cells))
        copy.__dict__ = function.__dict__
        is_apart = has_tests(code) and is_pure(function)
        result = helpers.explored_apart(self._recorder, copy) if is_apart else copy
        self._made[id(function)] = function, result  # before its names, which may lead back to it
        used = names_in(code)
        for name in real if "eval" in used else used:
            if name in real and name != "__builtins__" and names.get(name) is real[name]:
                names[name] = self.stand_in(real[name])
        for name, cell, old in zip(code.co_freevars, cells, old_cells, strict=True):
            if is_filled(old) and not is_filled(cell):
                content = old.cell_contents
                cell.cell_contents = content if name == "__class__" else self.stand_in(content)
        copy.__defaults__ = tuple(map(self.stand_in, function.__defaults__ or ()))
        options = function.__kwdefaults__ or {}
        copy.__kwdefaults__ = {key: self.stand_in(item) for key, item in options.items()}
        return result

    def _method(self, method: MethodType) -> Any:
        owner = self.stand_in(method.__self__)
        if type(method.__self__).__module__.startswith("scipy.stats."):
            return getattr(owner, method.__name__)
        function = self.stand_in(method.__func__)
        return method if function is method.__func__ else MethodType(function, owner)

    def _vectorize(self, *args: Any, **options: Any) -> Any:
        made = args[0] if args and type(args[0]) is np.vectorize else np.vectorize(*args, **options)
        if not args:  # used as a decorator with options
            return functools.partial(self._vectorize, **options)
        if made.signature is not None:
            return made
        return helpers.vectorized(self._recorder, self.stand_in(made.pyfunc), made)

    def _compiled(self, value: Any) -> Any:
        if type(value).__name__ == "Float":  # as in np.zeros(n, numba.float64)
            return TYPES[np.dtype(str(value)).type]
        is_ufunc = type(value).__name__ == "DUFunc"
        dispatcher = value._dispatcher if is_ufunc else value
        if isinstance(value, type) or not hasattr(dispatcher, "py_func"):
            return value
        self._recorder.graph.is_plain = False
        try:
            source = compiled.source_of(dispatcher)
        except Untraceable as refusal:
            self._recorder.refuse(refusal)
        self._made[id(value)] = value, lambda *args: self.stand_in(source)(*args)  # if recursive
        function = self.stand_in(source)
        return helpers.vectorized(self._recorder, function, value) if is_ufunc else function

    def _spline(self, value: Any) -> Any:
        from lipschitz_simplex._tracing.rules import splines

        if not isinstance(value, type | FunctionType):
            return splines.stand_in(value)
        make = (
            splines.splev if value.__name__ == "splev" else LibraryFunction(value, self._recorder)
        )

        def made(*args: Any, **options: Any) -> Any:
            return splines.stand_in(make(*args, **options))

        return like_type(value, made) if isinstance(value, type) else made

    def _of_pandas(self, value: Any) -> Any:
        from lipschitz_simplex._tracing.rules.frames import STAND_INS

        if type(value) is type and value in STAND_INS:
            return like_type(value, STAND_INS[value])
        return STAND_INS[type(value)](value.copy(deep=False)) if type(value) in STAND_INS else value

    def _import(self, *args: Any, **options: Any) -> Any:
        return self.stand_in(builtins.__import__(*args, **options))


class _LongMatrix(np.ndarray[Any, Any]):
    """Data whose method `dot`, unlike that of NumPy's arrays, lets the other operand decide."""

    stands_for = np.ndarray

    def dot(self, other: Any, out: Any = None) -> Any:
        return np.dot(np.asarray(self), other, out=out)

    def __array_wrap__(self, array: Any, *args: Any) -> Any:
        return array if array.ndim == 2 and type(array) is _LongMatrix else np.asarray(array)[()]
