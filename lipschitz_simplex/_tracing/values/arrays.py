"""Arrays of traced values, and the way from a function of NumPy's to its rule.

A `SymbolArray` is a NumPy array of objects, so indexing, slicing and broadcasting are NumPy's own.
All its items have the type of the array that it stands for, but a plain float64 is kept as Python's
float, which is quicker.
"""

import functools
import operator
import sys
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import (
    Disagreement,
    NeedsNumber,
    Untraceable,
    is_ours,
    is_rebound,
    is_users,
    running_frames,
)
from lipschitz_simplex._tracing.values import base, tables
from lipschitz_simplex._tracing.values.base import (
    TRUTHS,
    WHOLE,
    Traced,
    TracedScalar,
    find_traced,
    kind_of,
    unwrapped,
)
from lipschitz_simplex._tracing.values.judge import is_within_step, step

_NATIVE = frozenset(  # NumPy's own loops over objects use the operators of the symbols
    f"numpy.{name}"
    for name in ("add", "subtract", "multiply", "negative", "matmul", "vecdot", "matvec", "vecmat")
)
_UFUNC_KEYWORDS = {"out", "where", "dtype"}  # NumPy's loop over objects sees to the others:
_UFUNC_KEYWORDS |= {"axis", "axes", "keepdims", "initial", "order", "subok", "casting"}
_ORDERING = {  # they compare objects, among which a NaN has no place
    f"numpy.{owner}{name}"
    for name in (
        "argmin",
        "argmax",
        "argsort",
        "partition",
        "argpartition",
        "searchsorted",
        "unique",
    )
    for owner in ("", "ndarray.")
}
STORED: dict[type, type] = {np.float64: float, np.complex128: complex}
_FETCHED = {stored: kind for kind, stored in STORED.items()}


class SymbolArray(np.ndarray[Any, Any]):
    """An array of symbols and plain numbers, which stays one through NumPy's functions.

    Each of its methods is a step; see `_method`.
    """

    __pandas_priority__ = 5000  # so that pandas leaves its operators to ours
    copies: tuple[weakref.ref[Any], ...] = ()  # those that stand for views of it, such as `real`

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return step(func, functools.partial(apply_function, func), *args, **kwargs)

    def __getitem__(self, key: Any) -> Any:
        item = super().__getitem__(key)
        return _FETCHED[type(item)](item) if type(item) in _FETCHED else item

    def __setitem__(self, key: Any, value: Any) -> None:
        if any(copy() is not None for copy in self.copies):
            raise ValueError("a view of this array, such as its real part, is still in use")
        is_mask = isinstance(key, SymbolArray) and base.dtype_of(key) == np.bool_
        if is_mask and key.shape == self.shape and np.ndim(value) == 0:
            key, value = ..., np.where(key, value, self)
        if self.size and not is_within_step.get():
            kind = kind_of(np.asarray(self).item(0))
            if issubclass(kind, base.NUMBERS):
                value = converted(value, kind)
        super().__setitem__(key, value)

    def __mul__(self, other: Any) -> Any:
        """With a matrix on the right, it is a matrix product."""
        return NotImplemented if isinstance(other, np.matrix) else super().__mul__(other)

    def __index__(self) -> int:
        return operator.index(self[()] if self.ndim == 0 else np.empty(self.shape))

    @property
    def dtype(self) -> Any:
        """The user's code sees the type that the symbols stand for; NumPy's sees objects."""
        dtype = super().dtype
        return base.dtype_of(self) if dtype.kind == "O" and is_users(sys._getframe(1)) else dtype

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return part_of(self, "real") if base.is_complex(self) else self

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return part_of(self, "imag")

    @property
    def flat(self) -> Any:
        """What is stored through it is not converted, which is right only for floats."""
        items = np.asarray(self)
        items.flags.writeable &= is_within_step.get() or base.dtype_of(items) == np.float64
        return items.flat

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        return step(np.ndarray.astype, as_type, self, dtype, *args, **options)

    def conjugate(self) -> Any:
        return np.conjugate(self) if base.is_complex(self) else self

    conj = conjugate

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        return np.round(self, decimals, out)

    def sort(self, *args: Any, **options: Any) -> None:
        self[...] = np.sort(self, *args, **options)

    def item(self, *args: Any) -> Any:
        return base.as_pythons(super().item(*args))

    def tolist(self) -> Any:
        return np.asarray(np.frompyfunc(base.as_pythons, 1, 1)(np.asarray(self)), object).tolist()


class SymbolMatrix(np.matrix[Any, Any], SymbolArray):
    """The same for `np.matrix`."""


def _method(name: str) -> Callable[..., Any]:
    """NumPy's own method as a step, unless there is a rule for it."""
    own = getattr(np.ndarray, name)

    def rule(array: Any, *args: Any, **options: Any) -> Any:
        return by_rule(f"numpy.ndarray.{name}", own, (array, *args), options)

    return lambda self, *args, **options: step(own, rule, self, *args, **options)


for _name, _member in vars(np.ndarray).items():
    if callable(_member) and not _name.startswith("_") and _name not in vars(SymbolArray):
        setattr(SymbolArray, _name, _method(_name))


def part_of(array: Any, name: str) -> Any:
    """The attribute `real` or `imag` of any kind of array."""
    get = operator.attrgetter(name)
    return step(get, functools.partial(elementwise, get), array)


def as_symbols(value: Any) -> SymbolArray:
    return np.asarray(value, dtype=object).view(SymbolArray)


def rewrap(value: Any) -> Any:
    """Make an array of objects that NumPy returned a `SymbolArray` again."""
    if type(value) is SymbolArray and value.dtype != object:
        return np.asarray(value)
    if type(value) in (np.ndarray, np.matrix) and value.dtype == object:
        return value.view(SymbolArray if type(value) is np.ndarray else SymbolMatrix)
    return value


def as_numbers(value: Any) -> Any:
    """An array of objects without any symbol, such as that of np.zeros, as an ordinary one."""
    return np.array(np.asarray(value).tolist()) if _holds_objects(value) else value


def converted(value: Any, dtype: Any) -> Any:
    """`value.astype(dtype)`, for a value that may hold symbols."""
    dtype, value = np.dtype(dtype), unwrapped(value)
    if isinstance(value, list | tuple):
        value = as_symbols(value)
    if dtype.kind not in "biufcO" and (traced := find_traced(value)) is not None:
        traced.recorder.refuse(Untraceable(f"a conversion to {dtype}"))
    cast = elementwise(lambda item: _cast(item, dtype.type), value)
    is_plain = dtype.kind not in "fcO" and _holds_objects(cast) and find_traced(cast) is None
    return as_numbers(cast).astype(dtype) if is_plain else cast


def as_type(array: Any, dtype: Any, order: Any = "K", *, copy: bool = True) -> Any:
    """The rule for the method `astype`."""
    is_kept = not copy and np.dtype(dtype) == base.dtype_of(array)
    result = array if is_kept else converted(array, dtype)
    result = as_symbols(result) if base.is_scalar(result) else result
    return result if order == "K" else np.asanyarray(result, order=order)


def _cast(item: Any, kind: type) -> Any:
    if kind is np.object_:
        return item
    return item.cast(kind) if isinstance(item, TracedScalar) else STORED.get(kind, kind)(kind(item))


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply a function of scalars to broadcast operands, whichever kind of array they are."""
    if all(map(base.is_scalar, operands)):
        return function(*operands)
    ufunc = np.frompyfunc(function, len(operands), 1, identity=None)
    return ufunc_rule(ufunc, "__call__", *map(unwrapped, operands))


def by_rule(name: str, own: Callable[..., Any], args: Any, options: dict[str, Any]) -> Any:
    """By the rule of that name if it takes these arguments, or else by the library's own code."""
    rule, traced = tables.FUNCTIONS.get(name), find_traced((*args, *options.values()))
    if traced is not None and name in _ORDERING and base.may_hold_nan(args):
        traced.recorder.refuse(Untraceable(f"{name} of numbers that may be NaN"))
    if rule is None or traced is None:
        return rewrap(own(*args, **options))
    given = {key: unwrapped(x) for key, x in options.items() if key != "out" or x is not None}
    unknown = tables.not_taken(rule, len(args), *given)
    if not unknown:
        result = traced.recorder.quietly(rule, *map(unwrapped, args), **given)
        if result is not NotImplemented:
            return rewrap(result)
    try:
        return rewrap(own(*args, **options))
    except (TypeError, AttributeError, ValueError, NeedsNumber):
        if not unknown:
            raise
    traced.recorder.refusal = None
    traced.recorder.refuse(Disagreement(f"{name} with {unknown}"))


def apply_function(function: Any, /, *args: Any, **options: Any) -> Any:
    """The rule for any function of arrays."""
    if function is np.empty_like and is_within_step.get():  # a library's code will store symbols
        return as_symbols(np.zeros(options.get("shape") or np.shape(args[0])))
    name = tables.name_of(function)
    needs_numbers = name in tables.FUNCTIONS or function.__module__ != "numpy"
    if needs_numbers and find_traced((*args, *options.values())) is None:
        args = tuple(map(as_numbers, args))

    def own(*args: Any, **options: Any) -> Any:
        if not hasattr(function, "_implementation"):  # NumPy does not dispatch it
            return function(*args, **options)
        return np.empty(0).__array_function__(function, (np.ndarray,), args, options)

    return by_rule(name, own, args, options)


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    """A ufunc as a step. One that is itself an operation of the graph has nothing to differ in."""
    if type(inputs[0]) is np.ndarray and not inputs[0].ndim:  # as NumPy passes on its scalars
        inputs = inputs[0][()], *inputs[1:]
    is_call = method == "__call__"
    if (is_call and not options and is_operation(ufunc, inputs)) or _takes_objects(ufunc):
        return ufunc_rule(ufunc, method, *inputs, **options)
    if is_call and ufunc is np.add and (traced := find_traced(inputs)) is not None:
        require_known_sum(traced.recorder, inputs)
    real = ufunc if is_call else getattr(ufunc, method)
    return step(real, functools.partial(ufunc_rule, ufunc, method), *inputs, **options)


def is_operation(ufunc: np.ufunc, operands: Any) -> bool:
    """Whether a call is one operation of the graph, on scalars that are ordinary floats."""
    for operand in operands:
        if kind_of(operand) not in (np.float64, float) and type(operand) is not int:
            return False
    return tables.name_of(ufunc) in tables.OPERATIONS


def require_known_sum(recorder: Recorder, operands: Any) -> None:
    """Two truths add up to 1 or to 2. That depends on their types, and on who adds them.

    Code that was not rebound may have put them into a plain array of objects, whose sum is not
    that of an array of truths.
    """
    if all(kind_of(operand) in TRUTHS for operand in operands) and not is_within_step.get():
        recorder.require_one_type(base.nodes_in(operands))
        caller = next((frame for frame in running_frames() if not is_ours(frame)), None)
        if caller is None or not is_rebound(caller):
            recorder.refuse(NeedsNumber("a sum of conditions on x"))


def ufunc_rule(ufunc: np.ufunc, method: str, /, *inputs: Any, **options: Any) -> Any:
    """The rule for any ufunc."""
    traced = find_traced((*inputs, options.get("where"), options.get("initial")))
    if traced is None:
        return _on_numbers(ufunc, method, inputs, options)
    recorder = traced.recorder
    if not recorder.catching:
        return _on_symbols(recorder, ufunc, method, inputs, options)
    operands = base.nodes_in(inputs)
    result = recorder.quietly(_on_symbols, recorder, ufunc, method, inputs, options)
    if tables.name_of(ufunc).startswith("numpy."):
        faults.raise_as_floats_do(recorder, base.nodes_in(result), operands, faults.numpy_errors())
    return result


def on_scalars(ufunc: np.ufunc, *operands: Any) -> Any:
    """The rule gives the formula, and the ufunc itself the type."""
    traced = next((x for x in operands if issubclass(type(x), TracedScalar)), None)
    if traced is None:
        return ufunc(*operands)
    kinds = tuple(map(kind_of, operands))
    name, has_complex = tables.name_of(ufunc), any(issubclass(k, base.COMPLEX) for k in kinds)
    rule = (tables.COMPLEX_RULES if has_complex else tables.RULES).get(name)
    is_whole = name and all(issubclass(kind, WHOLE + TRUTHS) for kind in kinds)
    if rule is not None and not (is_whole and ufunc is np.reciprocal):
        kind = base.result_kind(ufunc, *kinds)
        result = rule(*[_as_operand(x, kind) for x in operands])
        if result is not NotImplemented:
            if is_whole and ufunc in (np.floor_divide, np.remainder, np.fmod):
                result = base.as_scalar(_zero_for_no_divisor(result, operands[1]))
            return result.retyped(kind) if isinstance(result, TracedScalar) else result
    if is_whole and name.startswith("numpy."):  # such as gcd or a shift: a path for each value
        return ufunc(*[kind(int(x)) for kind, x in zip(kinds, operands, strict=True)])
    case = " on a complex number" if has_complex else " on such operands" * (rule is not None)
    operation = f"the function {ufunc.__name__}{case}"
    traced.recorder.refuse(
        Untraceable(operation + ", which is not that of NumPy or SciPy" * (not name))
    )


def _zero_for_no_divisor(result: Any, divisor: Any) -> Any:
    """As NumPy's integers give."""
    if (traced := find_traced(divisor)) is not None:
        ends = traced.recorder.ranges[base.nodes_in(divisor)[0]]
        return np.where(np.equal(divisor, 0), 0, result) if ends.real <= 0 <= ends.imag else result
    return result if divisor else 0


def _as_operand(operand: Any, result: type) -> Any:
    """Rules compute with float64, or with truths if they give one."""
    if not issubclass(type(operand), TracedScalar):
        return operand.item() if issubclass(type(operand), np.generic) else operand
    if operand.kind is np.float64 or issubclass(operand.kind, base.COMPLEX):
        return operand
    return operand.retyped(
        np.bool_ if result is np.bool_ and operand.kind in TRUTHS else np.float64
    )


def _on_symbols(
    recorder: Recorder, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]
) -> Any:
    """Deal with the keywords, so that `_loop` need not."""
    if not options:
        return _loop(recorder, ufunc, method, inputs, options)
    for keyword in options.keys() - _UFUNC_KEYWORDS:
        recorder.refuse(Untraceable(f"{ufunc.__name__} with the keyword {keyword}"))
    (out,), where = options.pop("out", (None,)), options.pop("where", True)
    dtype = options.pop("dtype", None)
    if dtype is not None and base.result_kind(ufunc, *[float] * ufunc.nin) is not np.bool_:
        count = len(inputs) if method in ("__call__", "outer") else 1
        inputs = [*(converted(x, dtype) for x in inputs[:count]), *inputs[count:]]
    if where is not True and method == "reduce":
        neutral = options.get("initial") if ufunc.identity is None else ufunc.identity
        inputs, where = [np.where(where, inputs[0], neutral)], True
    if where is not True and out is None:
        recorder.refuse(Untraceable(f"{ufunc.__name__} with where= but without out="))
    result = _loop(recorder, ufunc, method, inputs, options)
    if out is None:
        return result
    if not _holds_objects(out):
        operation = "an array of floats to store values that depend on x"
        recorder.refuse(NeedsNumber(operation, "Write a = a + b, not a += b."))
    return stored(result if where is True else np.where(where, result, out), out)


def _loop(
    recorder: Recorder, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]
) -> Any:
    name = tables.name_of(ufunc)
    if method == "__call__" and name and all(map(base.is_scalar, inputs)):
        return on_scalars(ufunc, *inputs)
    for adapter in tables.ADAPTERS:
        if (result := adapter(recorder, ufunc, method, inputs, options)) is not NotImplemented:
            return result
    is_reduction = method in ("reduce", "accumulate", "reduceat")
    if is_reduction and recorder.graph.conditions and base.dtype_of(inputs[0]) == np.bool_:
        inputs = [converted(inputs[0], float), *inputs[1:]]  # a sum of truths is their count
    if method == "reduce" and ufunc in (np.logical_and, np.logical_or):
        options.setdefault("initial", ufunc.identity)
    if name not in _NATIVE and not _takes_objects(ufunc):
        ufunc = np.frompyfunc(functools.partial(on_scalars, ufunc), ufunc.nin, 1, identity=None)
    operands = [
        np.asarray(x, dtype=object) if isinstance(x, Traced | SymbolArray) else x for x in inputs
    ]
    result = rewrap(getattr(ufunc, method)(*operands, **options))
    if Fallback.DECIDE_ARRAYS in recorder.fallbacks and isinstance(result, SymbolArray):
        return as_numbers(result) if result.size and base.dtype_of(result) == np.bool_ else result
    return result


def _on_numbers(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    is_kept = method == "at" or _takes_objects(ufunc)
    operands = [np.asarray(x) if isinstance(x, SymbolArray) else x for x in inputs]
    operands = operands if is_kept else [*map(as_numbers, operands)]
    out, where = options.get("out", (None,))[0], True
    if _holds_objects(out):
        del options["out"]
        where = options.pop("where", True) if method == "__call__" else True
    options = {key: as_numbers(value) for key, value in options.items()}
    result = getattr(ufunc, method)(*operands, **options)
    if _holds_objects(out):
        return stored(result if where is True else np.where(where, result, out), out)
    is_new = out is None and type(result) is np.ndarray
    return as_symbols(result) if is_new and result.dtype == np.float64 else rewrap(result)


def stored(result: Any, out: Any) -> Any:
    """What a call with `out=` returns."""
    if out is None:
        return result
    if hasattr(type(result), "stored_in"):  # a long array
        return result.stored_in(out)
    out[...] = result
    return out


def _takes_objects(ufunc: np.ufunc) -> bool:
    """As one from `np.frompyfunc` does."""
    return ufunc.ntypes == 1 and ufunc.types[0][-1] == "O"


def _holds_objects(value: Any) -> bool:
    return isinstance(value, Traced) or (isinstance(value, np.ndarray) and value.dtype == object)
