"""Complex numbers that depend on x, as pairs of real ones."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.values.base import (
    COMPLEX,
    TRUTHS,
    find_traced,
    is_complex,
    note_method,
    note_precision,
)
from lipschitz_simplex._tracing.values.logic import choose
from lipschitz_simplex._tracing.values.operators import TracedNumber
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import COMPLEX_RULES, within

_LARGEST_WHOLE_POWER = 100


class Complex(TracedNumber):
    """At least one of the two parts is a symbol."""

    __slots__ = ("imag", "real")
    real: Any
    imag: Any

    def __init__(self, real: Any, imag: Any, kind: type = np.complex128) -> None:
        symbol = real if type(real) is Symbol else imag
        self.recorder, self.kind = symbol.recorder, kind
        own = float if kind is complex else np.float64
        self.real, self.imag = (
            x.retyped(own) if type(x) is Symbol else float(x) for x in (real, imag)
        )

    def parts(self) -> Any:
        return self.real, self.imag

    def at(self, value: Callable[[int], Any]) -> Any:
        real, imag = (x.at(value) if type(x) is Symbol else x for x in self.parts())
        return real + 1j * imag

    def cast(self, kind: Any) -> Any:
        if issubclass(kind, COMPLEX):
            return self.retyped(kind)
        part = self != 0 if kind in TRUTHS else self.real
        return part.cast(kind) if type(part) is Symbol else kind(part)

    def fits(self, kind: type) -> bool:
        is_real = type(self.imag) is float and self.imag == 0
        return issubclass(kind, COMPLEX) or (is_real and self.real.fits(kind))

    def retyped(self, kind: type) -> Any:
        if not issubclass(kind, COMPLEX):
            return self.real.retyped(kind)
        note_precision(self.recorder, kind)
        return Complex(self.real, self.imag, kind)

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag, self.kind)

    def __bool__(self) -> bool:
        return bool(self != 0)


def pair(real: Any, imag: Any) -> Any:
    return complex(real, imag) if find_traced((real, imag)) is None else Complex(real, imag)


def _times(a: Any, b: Any) -> Any:
    """A product of reals, in which a plain zero leaves no trace in the graph."""
    return 0.0 if any(type(x) is not Symbol and x == 0 for x in (a, b)) else a * b


def _multiply(a: Any, b: Any) -> Any:
    real = _times(a.real, b.real) - _times(a.imag, b.imag)
    if _is_same(a.real, b.real) and _is_same(-a.imag, b.imag):  # z times its conjugate
        return pair(a.real * a.real + a.imag * a.imag, 0.0)
    return pair(real, _times(a.real, b.imag) + _times(a.imag, b.real))


def _is_same(a: Any, b: Any) -> bool:
    symbols = [x for x in (a, b) if type(x) is Symbol]
    return bool(symbols[0].node_of(a) == symbols[0].node_of(b) if symbols else a == b)


def _divide(a: Any, b: Any) -> Any:
    note_method((a, b))
    if not is_complex(b):
        return pair(a.real / b, a.imag / b)
    size = b.real * b.real + b.imag * b.imag
    scaled = _multiply(a, pair(b.real, -b.imag))
    return pair(scaled.real / size, scaled.imag / size)


def _power(a: Any, b: Any) -> Any:
    note_method((a, b))
    if type(b) in (int, float) and b % 1 == 0 and abs(b) <= _LARGEST_WHOLE_POWER:
        product = functools.reduce(_multiply, [a] * int(abs(b)), 1.0)
        return product if b >= 0 else _divide(1.0, product)
    if not is_complex(b):
        return _polar(_absolute(a) ** b, b * angle(a))
    return _exp(_multiply(b, _log(a)))


def _absolute(a: Any) -> Any:
    return np.hypot(a.real, a.imag)


def angle(a: Any) -> Any:
    return np.arctan2(a.imag, a.real)


def _polar(length: Any, turn: Any) -> Any:
    return pair(length * np.cos(turn), length * np.sin(turn))


def _exp(a: Any) -> Any:
    return _polar(np.exp(a.real), a.imag)


def _log(a: Any) -> Any:
    return pair(np.log(_absolute(a)), angle(a))


def _sqrt(a: Any) -> Any:
    if type(a.imag) is Symbol or a.imag:
        return _power(a, 0.5)
    root = np.sqrt(abs(a.real))
    return pair(choose(a.real < 0, 0.0, root), choose(a.real < 0, root, 0.0))


def _sinh(a: Any) -> Any:
    return pair(np.sinh(a.real) * np.cos(a.imag), np.cosh(a.real) * np.sin(a.imag))


def _cosh(a: Any) -> Any:
    return pair(np.cosh(a.real) * np.cos(a.imag), np.sinh(a.real) * np.sin(a.imag))


COMPLEX_RULES |= within(
    "numpy",
    {
        "add": lambda a, b: pair(a.real + b.real, a.imag + b.imag),
        "subtract": lambda a, b: pair(a.real - b.real, a.imag - b.imag),
        "multiply": _multiply,
        "divide": _divide,
        "power float_power": _power,
        "negative": lambda a: pair(-a.real, -a.imag),
        "positive": lambda a: a,
        "conjugate": Complex.conjugate,
        "absolute": _absolute,
        "square": lambda a: a * a,
        "reciprocal": lambda a: 1 / a,
        "sqrt": _sqrt,
        "exp": _exp,
        "log": _log,
        "log10": lambda a: _log(a) / np.log(10),
        "sinh": _sinh,
        "cosh": _cosh,
        "tanh": lambda a: _sinh(a) / _cosh(a),
        "sin": lambda a: -1j * _sinh(1j * a),
        "cos": lambda a: _cosh(1j * a),
        "tan": lambda a: np.sin(a) / np.cos(a),
        "equal": lambda a, b: np.equal(a.real, b.real) & np.equal(a.imag, b.imag),
        "not_equal": lambda a, b: ~np.equal(a, b),
        "isnan": lambda a: np.isnan(a.real) | np.isnan(a.imag),
        "isfinite": lambda a: np.isfinite(a.real) & np.isfinite(a.imag),
    },
)
