"""Strings, as tuples of code points."""

import operator
from typing import Any

from bbtemplate._compile.library import lists
from bbtemplate._compile.library.iterators import span
from bbtemplate._compile.library.registry import method, replaces
from bbtemplate._compile.values.cursors import cursor
from bbtemplate._compile.values.primitives import as_index, fail, is_a, may_be_bool, plus, refuse
from bbtemplate._compile.values.sequences import (
    as_text,
    checked,
    concatenate,
    items_of,
    length,
    peek,
)

_ZERO, _MINUS, _LAST_ASCII = ord("0"), ord("-"), 127


def _codes(s: Any) -> Any:
    if not is_a(s, "text"):
        refuse("a string is needed here, and this is {}.", s)
    return items_of(s)


def _part(s: Any, start: int, count: int) -> Any:
    return as_text(items_of(s, start, count))


@method("__len__", "text")
def size(s: Any) -> Any:
    return length(s)


@method("__getitem__", "text")
def get_item(s: Any, index: Any) -> Any:
    if is_a(index, "slice"):
        return as_text(lists.sliced(_codes(s), index))
    return _part(s, checked(index, length(s)), 1)


@method("__iter__", "text")
def iterate(s: Any) -> Any:
    return cursor(_next_character, 0, _codes(s))


def _next_character(place: int, codes: Any) -> Any:
    return (_part(codes, place, 1), plus(place, 1)) if place < length(codes) else None


@method("__reversed__", "text")
def backwards(s: Any) -> Any:
    return iterate(s[::-1])


def binary(op: Any, a: Any, b: Any) -> Any:
    if op is operator.add:
        return as_text(concatenate(_codes(a), _codes(b)))
    if op is not operator.mul:
        refuse("this operator cannot be compiled for {} and {}. Use + or an f-string.", a, b)
    return as_text(_codes(a) * b if is_a(a, "text") else _codes(b) * a)


def compare(op: Any, a: Any, b: Any) -> Any:
    if op is operator.eq or op is operator.ne:
        return (length(a) == length(b) and _is_at(a, 0, b)) != (op is operator.ne)
    return op(_codes(a), _codes(b))


def _is_at(s: Any, start: int, part: Any) -> bool:
    ours, theirs, place = _codes(s), _codes(part), 0
    while place < length(theirs) and peek(ours, plus(start, place)) == peek(theirs, place):
        place = plus(place, 1)
    return bool(place == length(theirs))


@method("find", "text")
def find(s: Any, part: Any, start: int = 0) -> int:
    first = start if start >= 0 else span(slice(start, None), len(s))[0]
    for place in range(first, len(s) - len(part) + 1):
        if _is_at(s, place, part):
            return place
    return -1


@method("index", "text")
def index(s: Any, part: Any, start: int = 0) -> int:
    if (place := find(s, part, start)) < 0:
        fail(ValueError, "the part is not in the string.")
    return place


@method("__contains__", "text")
def contains(s: Any, part: Any) -> bool:
    return find(s, part) >= 0


@method("count", "text")
def count(s: Any, part: Any) -> int:
    found, place = 0, 0
    while (place := find(s, part, place)) >= 0:
        found, place = found + 1, place + max(len(part), 1)
    return found


@method("startswith", "text")
def startswith(s: Any, part: Any) -> bool:
    return length(_codes(part)) <= length(s) and _is_at(s, 0, part)


@method("endswith", "text")
def endswith(s: Any, part: Any) -> bool:
    return length(_codes(part)) <= length(s) and _is_at(s, len(s) - len(part), part)


@method("join", "text")
def join(separator: Any, parts: Any) -> Any:
    codes: list[int] = []
    for place, part in enumerate(parts):
        if place:
            codes.extend(_codes(separator))
        codes.extend(_codes(part))
    return as_text(items_of(codes))


@method("split", "text")
def split(s: Any, sep: Any, maxsplit: int = -1) -> Any:
    if not sep:
        fail(ValueError, "the separator is empty.")
    parts: list[str] = []
    start = 0
    while len(parts) != maxsplit and (place := find(s, sep, start)) >= 0:
        parts.append(s[start:place])
        start = place + len(sep)
    parts.append(s[start:])
    return parts


@method("replace", "text")
def replace(s: Any, old: Any, new: Any, count: int = -1) -> Any:
    return join(new, split(s, old, count))


@method("upper", "text")
def upper(s: Any) -> Any:
    return _shifted(s, "a", "A")


@method("lower", "text")
def lower(s: Any) -> Any:
    return _shifted(s, "A", "a")


def _shifted(s: Any, old: str, new: str) -> Any:
    if any(code > _LAST_ASCII for code in _codes(s)):
        fail(ValueError, "compiled code can change the case of ASCII strings only.")
    first, shift = ord(old), ord(new) - ord(old)
    return as_text(items_of([x + shift if first <= x < first + 26 else x for x in _codes(s)]))


@replaces(ord)
def ord_(character: Any) -> Any:
    (code,) = _codes(character)
    return code


@replaces(chr)
def chr_(code: int) -> Any:
    if not 0 <= code <= 0x10FFFF:
        fail(ValueError, "no character has this code.")
    return as_text((as_index(code),))


@replaces(str)
def str_(x: Any = "") -> Any:
    if x is None:
        return "None"
    if is_a(x, "text"):
        return x
    if is_a(x, "bool"):
        return "True" if x else "False"
    if not is_a(x, "int") or may_be_bool(x):
        refuse("{} cannot be made a string here. Only integers and strings can.", x)
    codes: list[int] = []
    rest = abs(int(x))
    while rest or not codes:
        rest, digit = divmod(rest, 10)
        codes.append(_ZERO + digit)
    return as_text(items_of(codes + [_MINUS] * int(x < 0))[::-1])


@replaces(format)
def format_(x: Any, specification: Any = "") -> Any:
    if len(specification) > 0:
        refuse("a format such as :.2f cannot be compiled. Format the solution after the search.")
    return str_(x)


def parse_integer(s: Any) -> int:
    sign, total = -1 if s.startswith("-") else 1, 0
    digits = _codes(s)[int(sign < 0) :]
    if not digits or not all(0 <= code - _ZERO <= 9 for code in digits):
        fail(ValueError, "compiled code can read an integer from plain digits only.")
    for code in digits:
        total = 10 * total + sign * (code - _ZERO)
    return total
