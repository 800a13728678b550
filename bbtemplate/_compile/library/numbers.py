"""The built-in functions of numbers, and the module `math`."""

import math
import operator
from typing import Any

import numpy as np

from bbtemplate._compile.library import strings
from bbtemplate._compile.library.registry import method, replaces
from bbtemplate._compile.values.primitives import (
    as_index,
    c_function,
    cast,
    count_bits,
    fail,
    is_a,
    is_of,
    per_class,
    promoted,
    record,
    refuse,
)

_IN_C = "exp log2 log10 log1p expm1 pow fmod erf sin cos tan asin acos atan atan2 sinh cosh tanh"
_C_NAMES = {name: name for name in _IN_C.split()}
_C_NAMES |= {name: f"llvm.{name}.f64" for name in ("sqrt", "fabs", "copysign")}


def in_c(name: str, *arguments: Any) -> Any:
    """Where C gives NaN or an infinity for finite arguments, Python raises."""
    result = c_function(name, *arguments)
    if not isfinite(result) and (
        _are_all(_is_number, arguments) if isnan(result) else _are_all(isfinite, arguments)
    ):
        fail(ValueError, "a function is called outside its domain, or its result is too large.")
    return result


def _is_number(x: Any) -> bool:
    return bool(x == x)


def _are_all(test: Any, numbers: Any) -> bool:
    return len(numbers) == 0 or (test(numbers[0]) and _are_all(test, numbers[1:]))


def _from_c(name: str) -> Any:
    return lambda *arguments: in_c(name, *arguments)


for _name, _symbol in _C_NAMES.items():
    replaces(getattr(math, _name))(_from_c(_symbol))


@replaces(math.log)
def log(x: Any, base: Any = None) -> Any:
    return in_c("log", x) if base is None else in_c("log", x) / in_c("log", base)


@replaces(math.hypot)
def hypot(x: Any, y: Any) -> Any:
    return in_c("hypot", x, y)


@replaces(math.dist)
def dist(p: Any, q: Any) -> Any:
    total = 0.0
    for a, b in zip(p, q, strict=True):
        total = hypot(total, float(a) - float(b))
    return total


@replaces(math.isfinite)
def isfinite(x: Any) -> Any:
    return c_function("llvm.fabs.f64", x) < math.inf


@replaces(math.isinf)
def isinf(x: Any) -> Any:
    return c_function("llvm.fabs.f64", x) == math.inf


@replaces(math.isnan)
def isnan(x: Any) -> bool:
    return bool(x != x)


@replaces(math.isclose)
def isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    a, b = float(a), float(b)
    if a == b or isinf(a) or isinf(b):
        return bool(a == b)
    return bool(abs(a - b) <= max(rel_tol * max(abs(a), abs(b)), abs_tol))


@replaces(math.trunc)
def trunc(x: Any) -> Any:
    return cast(x, int)


@replaces(operator.index)
def index(x: Any) -> Any:
    return as_index(x)


@replaces(int)
def int_(x: Any = 0) -> Any:
    return strings.parse_integer(x) if is_a(x, "text") else cast(x, int)


@replaces(float)
def float_(x: Any = 0.0) -> Any:
    if not is_a(x, "text"):
        return cast(x, float)
    if x == "inf" or x == "+inf" or x == "Inf" or x == "infinity":
        return math.inf
    if x == "-inf" or x == "-Inf" or x == "-infinity":
        return -math.inf
    return math.nan if x == "nan" else refuse("strings cannot be parsed. Write the number itself.")


def _to_whole(name: str, x: Any) -> Any:
    return per_class(lambda y: int(c_function(name, y) if is_a(y, "float") else y), x)


@replaces(math.floor)
def floor(x: Any) -> Any:
    return _to_whole("llvm.floor.f64", x)


@replaces(math.ceil)
def ceil(x: Any) -> Any:
    return _to_whole("llvm.ceil.f64", x)


@replaces(round)
def round_(x: Any, ndigits: Any = None) -> Any:
    if ndigits is not None:
        return per_class(lambda y: _to_digits(y, ndigits), x)
    return _to_whole("llvm.rint.f64", x)


def _to_digits(x: Any, digits: int) -> Any:
    """Python rounds the exact product with the scale, and NumPy the rounded one."""
    if not 0 <= digits <= 15 or (is_a(x, "float") and 2**52 <= abs(x) * 10**digits < math.inf):
        fail(OverflowError, "compiled code rounds to 0 to 15 decimals, and to 15 digits in all.")
    if not is_a(x, "float") or not isfinite(x * 10**digits):
        return +x
    scale = float(10**digits)
    scaled = x * scale
    whole, error = (
        c_function("llvm.rint.f64", scaled),
        c_function("llvm.fma.f64", x, scale, -scaled),
    )
    if error and abs(scaled - whole) == 0.5 and not is_of(x, np.float64):
        whole = c_function("llvm.rint.f64", scaled + math.copysign(0.25, error))
    return promoted(whole / scale, x)


def absolute(x: Any) -> Any:
    if is_a(x, "number"):
        return per_class(absolute, x)
    if is_a(x, "float"):
        return promoted(c_function("llvm.fabs.f64", x), x)
    return -x if x < 0 else +x


@replaces(divmod)
def divmod_(a: Any, b: Any) -> tuple[Any, Any]:
    return a // b, a % b


def float_divmod(a: Any, b: Any) -> tuple[Any, Any]:
    """The steps of CPython, which keep the quotient and the remainder consistent."""
    x, y = float(a), float(b)
    if y == 0:
        fail(ZeroDivisionError, "division by zero.")
    rest = c_function("fmod", x, y)
    quotient = (x - rest) / y
    if rest == 0:
        rest = math.copysign(0.0, y)
    elif (y < 0) != (rest < 0):
        rest, quotient = rest + y, quotient - 1.0
    whole = c_function("llvm.floor.f64", quotient)
    if quotient == 0:
        whole = c_function("llvm.copysign.f64", 0.0, x / y)
    elif quotient - whole > 0.5:
        whole += 1.0
    return promoted(promoted(whole, a), b), promoted(promoted(rest, a), b)


def power(base: Any, exponent: Any) -> Any:
    if is_a(base, "float") or is_a(exponent, "float"):
        return promoted(promoted(in_c("pow", base, exponent), base), exponent)
    base = promoted(base, exponent)
    if exponent < 0:
        if not is_of(base, int):
            fail(ValueError, "NumPy has no negative powers of integers.")
        return in_c("pow", base, exponent)
    result = promoted(1, base)
    while exponent:
        if exponent & 1:
            result *= base
        exponent >>= 1
        if exponent:
            base *= base
    return result


@replaces(pow)
def pow_(base: Any, exp: Any) -> Any:
    return base**exp


@replaces(math.gcd)
def gcd(a: Any, b: Any) -> int:
    while b:
        a, b = b, a % b
    return abs(int(a))


@replaces(math.isqrt)
def isqrt(n: Any) -> int:
    root = int(math.sqrt(n))
    while root > 0 and root > n // root:
        root -= 1
    while root + 1 <= n // (root + 1):
        root += 1
    return root


@replaces(math.comb)
def comb(n: int, k: int) -> int:
    if n < 0 or k < 0:
        fail(ValueError, "comb() of a negative number.")
    result = int(k <= n)
    for i in range(min(k, n - k)):
        result = result * int(n - i) // (i + 1)
    return result


@replaces(math.factorial)
def factorial(n: int) -> int:
    if n < 0:
        fail(ValueError, "factorial() of a negative number.")
    return math.prod(range(2, n + 1))


@method("bit_length", "int", "bool", "number")
def bit_length(x: Any) -> Any:
    return count_bits(x, "bit_length")


@replaces(int.bit_count)
@method("bit_count", "int", "bool", "number")
def bit_count(x: Any) -> Any:
    return count_bits(x, "bit_count")


@method("is_integer", "float", "number", "int")
def is_integer(x: Any) -> bool:
    return bool(c_function("fmod", x, 1.0) == 0)


@method("item", "int", "bool", "float")
def item(x: Any) -> Any:
    return float(x) if is_a(x, "float") else bool(x) if is_a(x, "bool") else int(x)


@replaces(bin)
def bin_(x: Any) -> Any:
    return record(BinaryNumeral, x)


class BinaryNumeral:
    """Enough of `bin(x)` for the idiom that counts bits."""

    _bb_description = "the string from bin()"
    number: int

    def count(self, digit: Any) -> Any:
        if digit != "1":
            refuse('of the string from bin(), only count("1") can be compiled.')
        return bit_count(self.number)
