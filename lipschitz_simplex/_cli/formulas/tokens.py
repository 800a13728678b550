"""Cutting a formula into numbers, names and symbols, however they were typed or pasted."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from lipschitz_simplex._cli.errors import FormulaError

MAX_LENGTH = 10_000

Kind = Literal["number", "name", "superscript", "symbol", "end"]

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_LOOKALIKES = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{HYPHEN}": "-",
        "\N{NON-BREAKING HYPHEN}": "-",
        "\N{EN DASH}": "-",
        "\N{EM DASH}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{DOT OPERATOR}": "*",
        "\N{ASTERISK OPERATOR}": "*",
        "\N{DIVISION SIGN}": "/",
        "\N{DIVISION SLASH}": "/",
        "\N{ZERO WIDTH SPACE}": " ",
        "\N{ZERO WIDTH NO-BREAK SPACE}": " ",
    }
)
_SYNONYMS = {"**": "^", "==": "=", "≤": "<=", "≥": ">=", "√": "sqrt"}

NAME = rf"[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*"
_TOKEN = re.compile(
    rf"""
      (?P<number> (?: [0-9]+ (?:_[0-9]+)* \.? [0-9]* | \.[0-9]+ ) (?: [eE] [+-]? [0-9]+ )? )
    | (?P<superscript> ⁻? [{_SUPERSCRIPTS}]+ )
    | (?: (?:np|numpy|math) \. )? (?P<name> {NAME} | √ )
    | (?P<symbol> \*\* | [<>=]= | [-+*/^(),|:<>=≤≥] )
    | \s+
    """,
    re.VERBOSE,
)
_ADVICE = {
    "[": "Group with round brackets, and name each variable: x1, x2 rather than x[0], x[1].",
    "{": "Group with round brackets.",
    "\\": "Write plain text, not LaTeX: sin(x) / 2.",
    ".": "Only a number can hold a point.",
}


class Token(NamedTuple):
    kind: Kind
    text: str
    position: int


def tokenize(text: str, start: int = 0) -> Iterator[Token]:
    """Yield the tokens of `text` from position `start`, then one of kind "end"."""
    if len(text) > MAX_LENGTH:
        problem = f"a formula may have {MAX_LENGTH:,} characters. Use file.py:function instead."
        raise FormulaError(problem, text, MAX_LENGTH)
    plain = text.translate(_LOOKALIKES)  # one character for one, so positions stay true
    position = start
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            advice = _ADVICE.get(plain[position], "The operators are + - * / and ^.")
            raise FormulaError(f"{text[position]!r} is not allowed here. {advice}", text, position)
        for kind in ("number", "superscript", "name", "symbol"):
            if word := match[kind]:
                yield Token(kind, _SYNONYMS.get(word, word).translate(_FROM_SUPERSCRIPT), position)
        position = match.end()
    yield Token("end", "", len(text))
