"""Habits of objective functions in public code are traced rightly all over the box, or refused."""

import functools
import itertools
import math
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, linalg, spatial, special, stats

import lipschitz_simplex as ls

from .tracer import Tracing

LINES = Path(__file__).with_name("idioms.txt").read_text("utf-8").splitlines()
MODULES = [
    functools,
    itertools,
    math,
    statistics,
    integrate,
    interpolate,
    linalg,
    spatial,
    special,
    stats,
]
POINTS = {
    "real": np.random.default_rng(1).uniform(-2, 2, (12, 2)),
    "whole": list(itertools.product([0, 1, 3, 7], repeat=2)),
}


def names():
    """L and M are long, and S is short. `dn` and `DN` have missing values."""
    generator = np.random.default_rng(0)
    L, M = generator.normal(size=300), generator.uniform(0.5, 2, 300)
    DL = pd.DataFrame({"a": L, "b": M, "g": list("xyz") * 100})
    DN = DL.assign(b=DL.b.mask(DL.index.isin([2, 5, 77])))
    data = {"L": L, "M": M, "S": L[:7].copy(), "I8": generator.integers(0, 200, 7).astype(np.uint8)}
    data |= {"DL": DL, "DN": DN, "df": DL[:12].copy(), "dn": DN[:12].copy(), "sh": DL.b[:12][::-1]}
    data |= {"MA": np.ma.masked_greater(L[:7], 0.5), "np": np, "pd": pd}
    return data | {module.__name__.rpartition(".")[2]: module for module in MODULES}


@pytest.mark.parametrize("line", [line for line in LINES if not line.startswith("#")])
def test_an_idiom(line):
    (kind, body), scope = line.split(" ", 1), names()
    exec("def g(x):\n a, b = x\n " + body.replace("\\n", "\n "), scope)
    if kind == "refused":
        with pytest.raises(ls.TraceError):
            Tracing(scope["g"], [(-2, 2)] * 2, rows=True)
    else:
        is_whole = kind == "whole"
        tracing = Tracing(
            scope["g"], [(0, 7) if is_whole else (-2, 2)] * 2, integral=is_whole, rows=not is_whole
        )
        assert tracing.differences(POINTS[kind], 1e-5 if "float32" in body else 1e-8) == []
