"""The methods that a problem inherits from the template."""

import math
from typing import Any

from bbtemplate._compile.library.registry import replaces
from bbtemplate._compile.values.primitives import refuse
from bbtemplate._compile.values.requests import ask_python, is_searched, on_board
from bbtemplate._problem import Problem


@replaces(Problem.offer)
def offer(self: Any, value: Any, solution: Any) -> bool:
    incumbent = on_board("incumbent")
    if not is_searched(self) or (
        value >= incumbent if on_board("sign") > 0 else value <= incumbent
    ):
        return False
    return bool(ask_python("offer_value", value, solution))


@replaces(Problem.spend)
def spend(self: Any, name: str, amount: int = 1) -> None:
    if is_searched(self):
        ask_python("spend", name, amount)


@replaces(Problem.remaining)
def remaining(self: Any, name: str) -> Any:
    return ask_python("remaining", name) if is_searched(self) else math.inf


@replaces(Problem.map, Problem.memo)
def for_costly_calls(self: Any, first: Any, items: Any = None, spend: Any = None) -> None:
    refuse("self.map and self.memo are for costly Python functions. Leave out compile=True.")
