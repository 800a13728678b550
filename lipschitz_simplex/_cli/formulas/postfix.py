"""A parsed formula: a list of steps drawn from a whitelist. Typed text is never run as code."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


class _Special(NamedTuple):
    """A function of `scipy.special`, which is imported on use, as `--help` must not wait for it."""

    name: str
    nin: int = 1

    def __call__(self, x: Any) -> Any:
        from scipy import special

        return getattr(special, self.name)(x)


FUNCTIONS: Mapping[str, Any] = {  # each has `nin`, its number of arguments
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "hypot": np.hypot,
    "min": np.minimum,
    "max": np.maximum,
    "pow": np.power,
    "cbrt": np.cbrt,
    "atan2": np.arctan2,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": np.rint,
    "sign": np.sign,
    "mod": np.mod,
    "erf": _Special("erf"),
    "erfc": _Special("erfc"),
    "erfinv": _Special("erfinv"),
    "ndtri": _Special("ndtri"),
    "gamma": _Special("gamma"),
    "lgamma": _Special("gammaln"),
}
ALIASES = {
    "ln": "log",
    "fabs": "abs",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arcsinh": "asinh",
    "arccosh": "acosh",
    "arctanh": "atanh",
    "minimum": "min",
    "maximum": "max",
    "power": "pow",
    "arctan2": "atan2",
    "rint": "round",
    "gammaln": "lgamma",
}
OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
    **FUNCTIONS,
}


class Number(NamedTuple):
    value: float


class Variable(NamedTuple):
    axis: int


class Application(NamedTuple):
    name: str
    arity: int
    position: int  # in the text, for pointing at


Step = Number | Variable | Application


@attrs.frozen
class Postfix:
    """A function of x, as steps in postfix order: `2 * x` is Number, Variable, Application.

    The steps use only arithmetic and NumPy's functions, so x may be one point, points as
    columns, or the stand-in with which a function is traced.
    """

    steps: tuple[Step, ...]

    def __call__(self, x: Any) -> Any:
        with np.errstate(all="ignore"):  # the solver names the point of a NaN or an infinity
            return self.evaluate(x, lambda step, operands: OPERATIONS[step.name](*operands))

    def evaluate(self, x: Any, apply: Callable[[Application, list[Any]], Any]) -> Any:
        """Run the steps on a stack, with `apply` giving the meaning of each operation."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Number):
                stack.append(step.value)
            elif isinstance(step, Variable):
                stack.append(x[step.axis])
            else:
                stack[-step.arity :] = [apply(step, stack[-step.arity :])]
        return stack[0]
