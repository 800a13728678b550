"""Reading the domain from the command line: variables with their ranges, and constraints."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._cli.errors import FormulaError, InputError
from lipschitz_simplex._cli.formulas.grammar import Parser
from lipschitz_simplex._cli.formulas.postfix import Application, Number, Postfix
from lipschitz_simplex._cli.formulas.tokens import NAME

_NAMES = re.compile(rf"\s*({NAME}(?:\s*,\s*{NAME})*)\s*=")
_INFINITY = "inf", "Inf", "infinity"


class Comparison(NamedTuple):
    """low <= body <= high, where the body is a formula, or the vector a of a linear one, a @ x."""

    body: Floats | Postfix
    low: float
    high: float


class _NotLinear(Exception):
    pass


def parse_variables(declarations: Sequence[str]) -> dict[str, tuple[float, float]]:
    """The range of each variable, from texts like "x=-2:2", "y,z=0:pi", "r=0:inf" and "a=1.5"."""
    if not declarations:
        raise InputError("give each variable a range, such as --var x=-2:2 --var y=0:pi.")
    ranges: dict[str, tuple[float, float]] = {}
    for text in declarations:
        names = _NAMES.match(text)
        if names is None:
            raise InputError(f"--var takes NAME=LOW:HIGH, such as x=-2:2, not {text!r}.")
        limits = _parse_range(text, names.end())
        for name in map(str.strip, names[1].split(",")):
            if name in ranges:
                raise InputError(f"the variable {name} has two ranges. Keep one.")
            ranges[name] = limits
    return ranges


def _parse_range(text: str, start: int) -> tuple[float, float]:
    try:
        parser = Parser(text, start=start)
        low = high = _parse_end(parser)
        if parser.take(":"):
            high = _parse_end(parser)
        parser.finish()
    except FormulaError as error:
        if ":" in text:
            raise
        raise FormulaError("write a range as LOW:HIGH, like -2:2.", text, error.position) from None
    if low > high:
        raise FormulaError("this range is reversed. Put the lower end first.", text, start)
    return low, high


def _parse_end(parser: Parser) -> float:
    """A formula of numbers, or inf for an open end."""
    for word in _INFINITY:
        if parser.take_all("-", word):
            return -math.inf
        if parser.take_all("+", word) or parser.take(word):
            return math.inf
    return float(parser.formula()(()))


def parse_integers(declarations: Sequence[str], variables: Sequence[str]) -> list[bool]:
    """For each variable, whether it is among texts like "n" and "i,j"."""
    names = [name.strip() for text in declarations for name in text.split(",")]
    for name in names:
        if name not in variables:
            raise InputError(
                f"--integer takes names of variables, and {name!r} is not among "
                f"{', '.join(variables)}. Give its range with --var, as in --var n=1:9 --integer n."
            )
    return [name in names for name in variables]


def parse_numbers(text: str) -> list[float]:
    """Numbers separated by commas; each may be a formula such as pi/2."""
    parser = Parser(text)
    numbers = [float(parser.formula()(()))]
    while parser.take(","):
        numbers.append(float(parser.formula()(())))
    parser.finish()
    return numbers


def parse_constraints(text: str, variables: Sequence[str]) -> list[Comparison]:
    """Each comparison in a text like "x*y >= 4" or "0 <= x - y <= 1"."""
    parser = Parser(text, variables)
    constraints = []
    left = parser.formula()
    while relation := parser.take("<=", ">=", "="):
        right = parser.formula()
        body, limit = _difference(left, right, relation.position, len(variables))
        if not isinstance(body, Postfix) and not body.any():
            raise parser.error("this comparison does not depend on any variable.", relation)
        low = -np.inf if relation.text == "<=" else limit
        high = np.inf if relation.text == ">=" else limit
        constraints.append(Comparison(body, low, high))
        left = right
    if parser.token.text in ("<", ">"):
        raise parser.error(f"write {parser.token.text}=, since the domain includes its boundary.")
    parser.finish()
    if not constraints:
        raise parser.error("a constraint needs <=, >= or =, as in x + y <= 1.")
    return constraints


def _difference(
    left: Postfix, right: Postfix, position: int, n: int
) -> tuple[Floats | Postfix, float]:
    """left - right as body - limit."""
    difference = Postfix((*left.steps, *right.steps, Application("-", 2, position)))
    try:
        coefficients = _coefficients(difference, n)
    except _NotLinear:
        last = right.steps[-1]
        return (left, last.value) if isinstance(last, Number) else (difference, 0.0)
    return coefficients[:-1], 0.0 - float(coefficients[-1])


def _coefficients(formula: Postfix, n: int) -> Floats:
    """The vector (a, b) for which the formula equals a @ x + b."""
    *variables, one = np.eye(n + 1)

    def as_vector(operand: Any) -> Floats:
        vector: Floats = operand * one if isinstance(operand, float) else operand
        return vector

    def apply(step: Application, operands: list[Any]) -> Any:
        match step.name, operands:
            case "+", [a, b]:
                return as_vector(a) + as_vector(b)
            case "-", [a, b]:
                return as_vector(a) - as_vector(b)
            case "negate", [a]:
                return -a
            case "*", [float() as factor, a] | [a, float() as factor]:
                return factor * a
            case "/", [a, float() as divisor]:
                return a / divisor
        raise _NotLinear

    with np.errstate(all="ignore"):  # the solver refuses coefficients that overflow
        return as_vector(formula.evaluate(variables, apply))
