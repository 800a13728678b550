"""Reading the domain from the command line: variables with their ranges, and constraints."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._cli.errors import FormulaError, InputError
from lipschitz_simplex._cli.formula import Formula, Operation
from lipschitz_simplex._cli.grammar import Parser
from lipschitz_simplex._cli.tokens import NAME

Constraint = tuple[Floats, float, float]  # (a, low, high) stands for low <= a @ x <= high

_NAMES = re.compile(rf"\s*({NAME}(?:\s*,\s*{NAME})*)\s*=")


def parse_variables(declarations: Sequence[str]) -> dict[str, tuple[float, float]]:
    """The range of each variable, from texts like "x=-2:2", "y,z=0:pi" and "a=1.5"."""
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
        low = high = float(parser.formula()(()))
        if parser.take(":"):
            high = float(parser.formula()(()))
        parser.finish()
    except FormulaError as error:
        if ":" in text:
            raise
        raise FormulaError("write a range as LOW:HIGH, like -2:2.", text, error.position) from None
    if low > high:
        raise FormulaError("this range is reversed. Put the lower end first.", text, start)
    return low, high


def parse_numbers(text: str) -> list[float]:
    """Numbers separated by commas; each may be a formula such as pi/2."""
    parser = Parser(text)
    numbers = [float(parser.formula()(()))]
    while parser.take(","):
        numbers.append(float(parser.formula()(())))
    parser.finish()
    return numbers


def parse_constraints(text: str, variables: Sequence[str]) -> list[Constraint]:
    """One constraint for each comparison in a text like "x + y = 1" or "0 <= x - y <= 1"."""
    parser = Parser(text, variables)
    constraints = []
    left = _coefficients(parser.formula(), text, len(variables))
    while relation := parser.take("<=", ">=", "="):
        right = _coefficients(parser.formula(), text, len(variables))
        row, limit = (left - right)[:-1], float(right[-1] - left[-1])
        if not row.any():
            raise parser.error("this comparison does not depend on any variable.", relation)
        low = -np.inf if relation.text == "<=" else limit
        high = np.inf if relation.text == ">=" else limit
        constraints.append((row, low, high))
        left = right
    if parser.token.text in ("<", ">"):
        raise parser.error(f"write {parser.token.text}=, since the domain includes its boundary.")
    parser.finish()
    if not constraints:
        raise parser.error("a constraint needs <=, >= or =, as in x + y <= 1.")
    return constraints


def _coefficients(formula: Formula, text: str, n: int) -> Floats:
    """The vector (a, b) for which the formula equals a @ x + b."""
    *variables, one = np.eye(n + 1)

    def as_vector(operand: Any) -> Floats:
        vector: Floats = operand * one if isinstance(operand, float) else operand
        return vector

    def apply(step: Operation, operands: list[Any]) -> Any:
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
        raise FormulaError("a constraint must be linear, and this is not.", text, step.position)

    with np.errstate(all="ignore"):  # the solver refuses coefficients that overflow
        return as_vector(formula.evaluate(variables, apply))
