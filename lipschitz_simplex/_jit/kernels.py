"""The decorators, and the choice between plain Python and machine code."""

import functools
import typing
from collections.abc import Callable
from enum import EnumMeta
from typing import Any, TypeVar, cast

import numpy as np

from lipschitz_simplex._jit import plain, policy, signatures
from lipschitz_simplex._jit.loader import MISMATCH, MachineCode
from lipschitz_simplex._jit.overload import Overload

Function = TypeVar("Function", bound=Callable[..., Any])

MET: list[Overload] = []
"""Each kernel that Python has called in this process, once for each signature."""


@typing.overload
def kernel(function: Function, /) -> Function: ...
@typing.overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **options: Any) -> Any:
    """Make a function a kernel. It may allocate no array, and must stand at the top of a module.

    Arithmetic is IEEE's in both tiers: nothing is reordered, and division by zero does not raise.

    Options:
        inline: If "always", its code is copied into the kernels that call it.
        plain: A function of whole arrays that gives the same bits, to run until it is compiled.
        unrolled: Usual values of its integer arguments, each case a dict by name. A case gets
            machine code of its own, in which the loops over those sizes are unrolled.
    """
    if function is None:
        return functools.partial(kernel, **options)
    vars(function)["unrolled"] = options.get("unrolled", ())
    return Kernel(function, options.get("plain"), options.get("inline") == "always")


def subkernel(function: Function) -> Function:
    """Make a function that kernels can call. A call from Python always runs its source."""
    return cast(Function, Subkernel(function))


def objective(function: Function) -> Function:
    """Make a kernel of a function of one point, which users may call with anything."""
    return cast(Function, _Objective(function))


def intrinsic(definition: Callable[[], Any]) -> Callable[[Function], Function]:
    """Give a plain function a compiled form: the intrinsic of numba that `definition` returns."""

    def decorate(function: Function) -> Function:
        return cast(Function, _Intrinsic(function, definition))

    return decorate


class _Intrinsic(plain.Source):
    def __init__(self, function: Callable[..., Any], definition: Callable[[], Any]) -> None:
        super().__init__(function, replacement=function)
        self._definition = definition

    @property
    def _numba_type_(self) -> Any:
        from lipschitz_simplex._jit import compiler

        return compiler.type_of_intrinsic(self._definition())


class Subkernel(plain.Source):
    """A function that any function compiled by numba can call."""

    def __init__(self, function: Any, replacement: Any = None, is_inlined: bool = False) -> None:
        super().__init__(function, replacement)
        self._is_inlined = is_inlined

    @property
    def _numba_type_(self) -> Any:
        from lipschitz_simplex._jit import compiler

        return compiler.type_of_function(self.py_func, self._is_inlined)


class Kernel(Subkernel):
    """A function that Python calls, in whichever tier is ready."""

    def __init__(self, function: Any, replacement: Any = None, is_inlined: bool = False) -> None:
        super().__init__(function, replacement, is_inlined)
        self.loaded: MachineCode | None = None
        """What `machine_code` last found. For a kernel with one signature, that saves asking."""
        self._overloads: dict[signatures.Signature, Overload] = {}
        self._latest: Callable[[Any], Any] = lambda arguments: MISMATCH
        names, hints = function.__code__.co_varnames, function.__annotations__
        self._numbers = [
            (position, hints[name])
            for position, name in enumerate(names[: function.__code__.co_argcount])
            if hints.get(name) in (bool, int, float, complex)
        ]
        self._enumeration = hints["return"] if isinstance(hints.get("return"), EnumMeta) else None

    def __call__(self, *arguments: Any) -> Any:
        result = self._latest(arguments)  # machine code checks the types itself
        if result is MISMATCH:
            result = self._dispatch(arguments)
        return result if self._enumeration is None else self._enumeration(result)

    def machine_code(self, *arguments: Any, missed: float = 0.0) -> MachineCode | None:
        """For such arguments, if it is ready. If not, the caller loses about `missed` seconds."""
        overload = self._overload(arguments)
        if overload.code is None:
            policy.note_work(overload, missed)
        self.loaded = overload.code
        return overload.code

    def _dispatch(self, given: tuple[Any, ...]) -> Any:
        arguments = self._converted(given)
        overload = self._overload(arguments)
        if overload.code is None:
            result = plain.run(self, arguments, functools.partial(policy.note_work, overload))
            if result is not plain.OVERTAKEN:
                return result
        assert overload.code is not None
        self._latest = overload.code.call
        copies: list[tuple[Any, Any]] = []
        result = overload.code.call(signatures.laid_out(arguments, copies))
        assert result is not MISMATCH
        for array, copy in copies:
            if array.flags.writeable:
                array[...] = copy
        return result

    def _converted(self, given: tuple[Any, ...]) -> tuple[Any, ...]:
        arguments = list(given)
        for position, number in self._numbers:
            arguments[position] = number(arguments[position])
        return tuple(arguments)

    def _overload(self, arguments: tuple[Any, ...]) -> Overload:
        signature = signatures.signature_of(arguments)
        if (overload := self._overloads.get(signature)) is None:
            overload = self._overloads[signature] = Overload(self.py_func, signature)
            MET.append(overload)
        if not overload.is_entered and policy.mode() != policy.PYTHON:
            policy.enter(overload)
            overload.is_entered = True
        return overload


class _Objective(Kernel):
    def _dispatch(self, given: tuple[Any, ...]) -> Any:
        (x,) = map(np.asarray, given)
        if x.ndim == 1 and x.dtype.kind in "biuf":
            return super()._dispatch((np.asarray(x, dtype=np.float64),))
        return self.py_func(x)  # many points, say
