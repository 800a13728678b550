"""On a Python or a numba that the tests have never run on, a sample is compiled and compared."""

import functools
import importlib.metadata
import math
import platform
import sys
import types
from dataclasses import dataclass, field
from typing import Any

from bbtemplate._errors import warn

_TESTED_PYTHON = (3, 11), (3, 13)
_TESTED_NUMBA = (0, 60), (0, 68)

# Compiled as a user's code is. It uses each part of the bytecode that versions have changed.
_SAMPLE = """
class SampleBase:
    def scale(self, x, by=2):
        return x * by

@dataclass
class SampleNode(SampleBase):
    level: int
    seen: set = field(default_factory=set)

    def scale(self, x, **more):
        return super().scale(x, by=3) + len(more)

def odd(items):
    for item in items:
        if item > 5:
            break
        if item % 2 and not item < 0:
            yield item
    yield from (-x for x in items[:2])

def depth(n):
    return 0 if n < 1 else 1 + depth(n // 2)

class SampleProblem:
    sense = "min"

    def branch(self, k):
        items, node = [x * k % 7 for x in range(5) if x != k], SampleNode(k)
        first, *rest, last = items
        items[1:2] = [last] if 1 < k <= 3 else rest
        node.seen |= {first, 1}
        node.level += sum(odd(items)) or -1
        table = {x: f"{x}!" for x in items}
        while (found := table.pop(first, None)) is not None and first not in node.seen:
            first += len(found)
        assert items, f"{k}"
        facts = any(x > 4 for x in rest), all(x for x in rest), len(tuple(x for x in rest))
        scaled = lambda x, extra=k: node.scale(x, unused=0) + extra
        return [*facts, *map(scaled, items), node.level, len(table), max(*(k, 2)), depth(k)]

    def bound(self, k):
        return k

    def candidate(self, k):
        return (k, [x for x in b"not compiled"]) if k else None
"""


@functools.cache
def can_compile() -> bool:
    """Warns if not."""
    numba = importlib.metadata.version("numba")
    is_tested = _TESTED_PYTHON[0] <= sys.version_info[:2] <= _TESTED_PYTHON[1]
    is_tested &= _TESTED_NUMBA[0] <= tuple(map(int, numba.split(".")[:2])) <= _TESTED_NUMBA[1]
    if is_tested and sys.implementation.name == "cpython":
        return True
    try:
        if _sample_agrees():
            return True
    except Exception:  # whatever it is, it is no fault of the user's
        pass
    warn(
        f"compile=True fails its self-test on Python {platform.python_version()} with numba "
        f"{numba}, so the rules run in Python. Upgrade bbtemplate, or use older versions.",
        UserWarning,
    )
    return False


def _sample_agrees() -> bool:
    from bbtemplate._compile.program.compiler import Compiler
    from bbtemplate._compile.runtime.rules import CompiledRules

    names: dict[str, Any] = {"__name__": "sample", "dataclass": dataclass, "field": field}
    exec(_SAMPLE, names)
    problem = names["SampleProblem"]()
    limits = types.SimpleNamespace(threshold=math.inf, cutoff=math.inf)
    ledger: Any = types.SimpleNamespace(problem=problem, sign=1, incumbents=limits)
    compiler = Compiler(problem, ["branch", "bound", "candidate"])
    program = compiler.compile([0], with_loop=True)
    rules = CompiledRules(ledger, program, compiler.inputs.results, [], [])
    return all(
        rules.try_rule("branch", k, None) == (0, tuple(problem.branch(k)))
        and rules.try_rule("candidate", k, None) == (0, k or None)
        for k in range(7)
    )
