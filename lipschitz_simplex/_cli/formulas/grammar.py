"""Parsing formulas by recursive descent.

    sum      = product (("+" | "-") product)*
    product  = signed (("*" | "/" | nothing, as in 2x) signed)*
    signed   = ("+" | "-") signed | power
    power    = atom ("^" signed | superscript)?
    atom     = number | name | name "(" sum ("," sum)* ")" | "(" sum ")" | "|" sum "|"

So -x^2 is -(x^2) and 2^3^2 is 2^(3^2), as in mathematics and in Python.
"""

import difflib
import math
from collections.abc import Sequence

import numpy as np

from lipschitz_simplex._cli.errors import FormulaError
from lipschitz_simplex._cli.formulas.postfix import (
    ALIASES,
    CONSTANTS,
    FUNCTIONS,
    OPERATIONS,
    Application,
    Number,
    Postfix,
    Step,
    Variable,
)
from lipschitz_simplex._cli.formulas.tokens import Token, tokenize

MAX_DEPTH = 64

_LEFT_OVER = {
    ")": "this bracket closes nothing.",
    ",": "a comma only separates arguments. Decimals take a point: 1.5.",
    "=": "give an expression, not an equation: x^2 rather than y = x^2.",
}


def parse_formula(text: str, variables: Sequence[str]) -> Postfix:
    """Parse the whole of `text` as a function of the named variables."""
    parser = Parser(text, variables)
    formula = parser.formula()
    parser.finish()
    return formula


class Parser:
    """Reads formulas from a text one after another, so that ranges and constraints can use it."""

    def __init__(self, text: str, variables: Sequence[str] = (), start: int = 0) -> None:
        self._text = text
        self._axes = {name: axis for axis, name in enumerate(variables)}
        self._tokens = list(tokenize(text, start))
        self._next = 0
        self._depth = 0
        self._steps: list[Step] = []

    @property
    def token(self) -> Token:
        """The next token, which has not been taken yet."""
        return self._tokens[self._next]

    def take(self, *symbols: str) -> Token | None:
        """Take the next token if it is one of these symbols."""
        return self._advance() if self.token.text in symbols else None

    def take_all(self, *words: str) -> bool:
        """Take the next tokens if they are these words, in this order."""
        coming = self._tokens[self._next : self._next + len(words)]
        is_match = tuple(token.text for token in coming) == words
        self._next += len(words) * is_match
        return is_match

    def formula(self) -> Postfix:
        """Read as far as one formula goes."""
        self._steps = []
        self._sum()
        return Postfix(tuple(self._steps))

    def finish(self) -> None:
        """Insist that nothing is left."""
        if self.token.kind != "end":
            raise self._unexpected()

    def error(self, problem: str, token: Token | None = None) -> FormulaError:
        """An error pointing at `token`, by default the next one."""
        return FormulaError(problem, self._text, (token or self.token).position)

    def _sum(self) -> None:
        self._product()
        while sign := self.take("+", "-"):
            self._product()
            self._emit(sign.text, 2, sign)

    def _product(self) -> None:
        has_exponent, divides = self._signed(), False
        while sign := self.take("*", "/") or self._implied_times(divides, has_exponent):
            has_exponent, divides = self._signed(), sign.text == "/"
            self._emit(sign.text, 2, sign)

    def _implied_times(self, divides: bool, has_exponent: bool) -> Token | None:
        """The * left out of 2x or (x + 1)(x - 1), where only one reading is possible."""
        previous = self._tokens[self._next - 1]
        if self.token.kind != "name" and self.token.text != "(":
            return None
        if divides:
            raise self.error("this is ambiguous: 1/2x could be (1/2)*x or 1/(2*x). Write one.")
        if has_exponent:
            raise self.error("this is ambiguous: x^2y could be x^2*y or x^(2*y). Write one.")
        if previous.kind != "number" and previous.text != ")":
            return None
        return Token("symbol", "*", self.token.position)

    def _signed(self) -> bool:
        """Read a factor and tell whether it ends in a ^ exponent. All nesting passes here."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error(f"nested more than {MAX_DEPTH} deep. Use file.py:function instead.")
        if sign := self.take("+", "-"):
            has_exponent = self._signed()
            if sign.text == "-":
                self._emit("negate", 1, sign)
        else:
            has_exponent = self._power()
        self._depth -= 1
        return has_exponent

    def _power(self) -> bool:
        self._atom()
        if caret := self.take("^"):
            self._signed()
            self._emit("^", 2, caret)
        elif self.token.kind == "superscript":
            exponent = self.token
            self._number()
            self._emit("^", 2, exponent)
        return caret is not None

    def _atom(self) -> None:
        if self.token.kind == "number":
            self._number()
        elif self.token.kind == "name":
            self._name()
        elif opening := self.take("(", "|"):
            self._sum()
            self._close(opening)
            if opening.text == "|":
                self._emit("abs", 1, opening)
        else:
            raise self.error("expected a number, a name or an opening bracket.")

    def _number(self) -> None:
        value = float(self.token.text)
        if math.isinf(value):
            raise self.error("this number is too large for floating point.")
        self._advance()
        self._steps.append(Number(value))

    def _name(self) -> None:
        name = self._advance()
        word = ALIASES.get(name.text.lower(), name.text.lower())
        called = self.token.text == "("
        if word in FUNCTIONS and (called or name.text not in self._axes):
            self._call(word, name)
        elif name.text in self._axes:
            self._steps.append(Variable(self._axes[name.text]))
        elif word in CONSTANTS and word not in map(str.lower, self._axes):
            self._steps.append(Number(CONSTANTS[word]))
        elif called:
            raise self.error(_unknown_function(name.text), name)
        else:
            raise self.error(_unknown_name(name.text, list(self._axes)), name)

    def _call(self, function: str, name: Token) -> None:
        opening = self.take("(")
        if opening is None:
            raise self.error(f"{function} needs brackets: {function}(x), or {function}(x)^2.")
        self._sum()
        given = 1
        while self.take(","):
            self._sum()
            given += 1
        self._close(opening)
        arity = FUNCTIONS[function].nin
        takes_more = function in ("min", "max")
        if given < arity or (given > arity and not takes_more):
            wanted = f"{arity}{' or more' * takes_more} argument{'s' * (arity > 1)}"
            raise self.error(f"{function} takes {wanted}, not {given}.", name)
        for _ in range(given - arity + 1):
            self._emit(function, arity, name)

    def _close(self, opening: Token) -> None:
        if self.token.kind == "end":
            raise self.error("this bracket is never closed.", opening)
        if not self.take(")" if opening.text == "(" else "|"):
            raise self._unexpected()

    def _emit(self, name: str, arity: int, token: Token) -> None:
        """Add an operation, or its result if all its operands are numbers."""
        operands = self._steps[-arity:]
        if name == "/" and isinstance(operands[1], Number) and operands[1].value == 0:
            raise self.error("this divides by zero.", token)
        values = [np.float64(step.value) for step in operands if isinstance(step, Number)]
        if len(values) < arity:
            self._steps.append(Application(name, arity, token.position))
            return
        with np.errstate(all="ignore"):  # in floating point 9^9^9 overflows at once
            value = float(OPERATIONS[name](*values))
        if not math.isfinite(value):
            fault = "not a real number" if math.isnan(value) else "infinite or too large"
            raise self.error(f"the result of this is {fault}.", token)
        self._steps[-arity:] = [Number(value)]

    def _advance(self) -> Token:
        self._next += 1
        return self._tokens[self._next - 1]

    def _unexpected(self) -> FormulaError:
        if self.token.kind in ("name", "number") or self.token.text == "(":
            return self.error("an operator is missing before this. Write * to multiply.")
        return self.error(_LEFT_OVER.get(self.token.text, "this does not belong here."))


def _unknown_function(name: str) -> str:
    close = difflib.get_close_matches(name.lower(), [*FUNCTIONS, *ALIASES], n=1, cutoff=0.8)
    guess = f" Did you mean {close[0]}?" if close else ""
    return f"unknown function {name!r}.{guess} The functions are {', '.join(FUNCTIONS)}."


def _unknown_name(name: str, variables: list[str]) -> str:
    if not variables:
        return f"unknown name {name!r}. Only finite numbers, pi and e can be used here."
    if name.swapcase() in variables:
        return f"unknown name {name!r}. Did you mean {name.swapcase()}?"
    if all(letter in variables for letter in name):
        return f"unknown name {name!r}. Did you mean {'*'.join(name)}?"
    return f"unknown name {name!r}. If it is a variable, add --var {name}=LOW:HIGH."
