"""The problem to solve when the time is up before the objective is traced."""

import math

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats


class Untraced(bb.Problem[None, Floats]):
    """One task, of which nothing is known. It is only ever solved with no time left."""

    def __init__(self, sense: str) -> None:
        self.sense = sense

    def roots(self) -> list[None]:
        return [None]

    def bound(self, task: None) -> float:
        return -math.inf if self.sense == "min" else math.inf

    def branch(self, task: None) -> list[None]:
        return [task]

    def candidate(self, task: None) -> None:
        return None
