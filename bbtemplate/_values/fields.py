"""Fields of attrs classes that check an option, and say what it must be."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import attrs

from bbtemplate._errors import OptionError, brief
from bbtemplate._values.numbers import as_number, is_infinite

_Check: TypeAlias = Callable[[Any, "attrs.Attribute[Any]", Any], None]


def refuse(name: str, value: object, expected: str) -> OptionError:
    return OptionError(f"{name}={brief(value)} is not valid: it must be {expected}.")


def suggest(word: object, choices: Iterable[str]) -> str:
    import difflib

    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def must_be(expected: str, holds: Callable[[Any], bool]) -> _Check:
    def check(_: object, option: "attrs.Attribute[Any]", value: object) -> None:
        if value is not option.default and not holds(value):
            raise refuse(option.name, value, expected)

    return check


def between(value: object, low: float, high: float = math.inf) -> bool:
    number = as_number(value)
    return number is not None and not isinstance(value, bool) and low <= number <= high


def whole(value: Any, low: int) -> bool:
    return between(value, low) and not is_infinite(value) and value == int(value)


def _plain(value: Any) -> Any:
    """NumPy scalars become Python numbers. Anything else is left for the check to refuse."""
    if value is None or isinstance(value, bool):
        return value
    number = as_number(value)
    return value if number is None else number


def number_field(default: float | None, expected: str, low: float, high: float = math.inf) -> Any:
    check = must_be(expected, lambda value: between(value, low, high))
    return attrs.field(default=default, converter=_plain, validator=check, kw_only=True)


def count_field(default: Any, low: int, kw_only: bool = True) -> Any:
    return attrs.field(
        default=default,
        kw_only=kw_only,
        converter=lambda value: int(value) if value is not None and whole(value, low) else value,
        validator=must_be(f"a whole number, {low} or more", lambda value: whole(value, low)),
    )


def flag_field() -> Any:
    check = must_be("True or False", lambda value: value in (0, 1))
    return attrs.field(default=False, validator=check, kw_only=True)
