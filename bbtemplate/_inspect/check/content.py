"""Comparing tasks by content, although they need not define `==`, and numbers despite rounding."""

import copy
import io
import pickle
import statistics
from collections.abc import Iterable
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from bbtemplate._values.digest import digest
from bbtemplate._values.numbers import clearly_beats

_CLASSES: WeakValueDictionary[int, type] = WeakValueDictionary()


class _ContentPickler(pickle.Pickler):
    """Overlooks two harmless things.

    One is a class defined in a function or a notebook, which the template can send too. The other
    is a `cached_property`, which leaves the meaning of a task as it was.
    """

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, type):
            _CLASSES[id(value)] = value
            return _class_of, (id(value),)
        names = getattr(value, "__dict__", ())
        cached = [n for n in names if isinstance(getattr(type(value), n, None), cached_property)]
        if not cached:
            return NotImplemented
        bare = copy.copy(value)
        for name in cached:
            del vars(bare)[name]
        return bare.__reduce_ex__(pickle.DEFAULT_PROTOCOL)


def _class_of(key: int) -> type:
    return _CLASSES[key]


def _dumps(value: object) -> bytes:
    stream = io.BytesIO()
    _ContentPickler(stream).dump(value)
    return stream.getvalue()


class Snapshot:
    """A value, with a record of what it held when a rule returned it."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.tracked: Any = None
        """For a task of a problem with `per_task` methods, what a search would hold."""
        self.pickling_error: Exception | None = None
        self._pickled = b""
        try:
            pickled = _dumps(value)
            pickle.loads(pickled)
        except Exception as error:
            self.pickling_error = error.with_traceback(None)
            self.key = _key(value)
        else:
            self._pickled = pickled

    @cached_property
    def key(self) -> tuple[type, str]:
        """Equal for values that held the same."""
        return _key(pickle.loads(self._pickled))

    def is_intact(self) -> bool:
        try:
            if self._pickled and _dumps(self.value) == self._pickled:
                return True
        except Exception:  # it pickled before
            return False
        return Snapshot(self.value).key == self.key

    def original(self) -> Any:
        return pickle.loads(self._pickled) if self._pickled and not self.is_intact() else self.value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and (
            b"" != self._pickled == other._pickled or self.key == other.key
        )

    def __repr__(self) -> str:
        return repr(self.original())


def _key(value: object) -> tuple[type, str]:
    try:
        return type(value), digest(value)
    except RecursionError:  # a long chain of tasks that point to their parents
        return type(value), f"at {id(value)}"


class Tolerance:
    """How far apart two floats may be by rounding alone."""

    def __init__(self, relative: float) -> None:
        self.relative = relative
        self.scale = 0.0
        """A typical value. Rounding near zero is as large as in the terms that cancelled."""

    def calibrate(self, costs: Iterable[float]) -> None:
        sizes = [abs(cost) for cost in costs if 0 < abs(cost) < 1e300]
        self.scale = float(statistics.median(sizes)) if sizes else 0.0

    def allow_for(self, numbers: object) -> None:
        """Widen for a rule that computes in single precision."""
        if isinstance(numbers, np.ndarray | np.generic) and numbers.dtype.kind == "f":
            self.relative = max(self.relative, 64 * float(np.finfo(numbers.dtype.str).eps))

    def beats(self, cost: float, other: float) -> bool:
        """Whether `cost` is lower than `other`, and not just by rounding."""
        return clearly_beats(cost, other, self.relative, self.relative * self.scale)

    def alike(self, first: object, second: object) -> bool:
        return first == second or differ_slightly(
            first, second, self.relative, self.relative * self.scale
        )


def differ_slightly(first: object, second: object, relative: float, absolute: float) -> bool:
    """Whether two values are the same but for small differences in their floats."""
    try:
        one, other = _FloatFinder(first), _FloatFinder(second)
    except Exception:  # they do not pickle
        return False
    return one.rest.getvalue() == other.rest.getvalue() and bool(
        np.allclose(one.floats, other.floats, relative, absolute, equal_nan=True)
    )


class _FloatFinder(_ContentPickler):
    """Splits a value into its floats and the rest. Pickle knows how to walk through anything."""

    def __init__(self, value: object) -> None:
        self.floats: list[float] = []
        self.rest = io.BytesIO()
        super().__init__(self.rest)
        self.dump(value)

    def persistent_id(self, value: object) -> str | None:
        if isinstance(value, float | np.floating | np.ndarray):
            array = np.asarray(value)
            if array.dtype.kind == "f":
                self.floats += array.ravel().tolist()
                return f"floats {array.shape}"
        return None

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Snapshot):
            return tuple, ([value.original()],)
        if isinstance(value, np.ndarray) and value.dtype.names:
            return tuple, ([value[name] for name in value.dtype.names],)
        return super().reducer_override(value)
