"""Trace a function with no check point to catch a wrong graph, and evaluate that graph."""

import math
import warnings

import numpy as np

from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.enclosures.sweeps import enclose
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.graph.tape import shared_tape
from lipschitz_simplex._expression.interval import intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._tracing.attempt import Function
from lipschitz_simplex._tracing.paths.recorder import Fallback, PointValues
from lipschitz_simplex._tracing.record import record


class Tracing:
    """If `stepped`, the tracer is led to mind single points, as it does for integer variables."""

    def __init__(self, function, bounds, stepped=False, integral=False, rows=False):
        lower, upper = np.array(bounds, dtype=float).T
        fallbacks = set() if rows else {Fallback.NO_ROWS}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.graph, self.nodes = record(
                Function(
                    (lambda x: function(np.maximum(x, lower))) if stepped else function,
                    (),
                    False,
                    "it",
                ),
                Domain(lower, upper),
                Graph(len(lower)),
                integral=np.full(len(lower), integral),
                fallbacks=fallbacks,
            )
        self.function = function
        self._tapes = [shared_tape(self.graph, [node]) for node in self.nodes]

    def values(self, x):
        """In floating point."""
        values = PointValues(self.graph, np.array(x, dtype=float))
        with np.errstate(all="ignore"):
            return np.array([values[node] for node in self.nodes])

    def enclosure(self, x, k=0):
        """The least and the most that a result may be at x; NaN if it is undefined there."""
        point, (tape, _, (slot,)) = np.array(x, float), self._tapes[k]
        if enclose(tape, intervals(point, point)) == Regularity.UNDEFINED:
            return math.nan, math.nan
        return tape["value"][slot].real, tape["value"][slot].imag

    def differences(self, points, tolerance=1e-8):
        """Where the function has finite values, and the graph has others."""
        found = []
        for x in points:
            expected = on_numbers(self.function, x)
            if expected is None:
                continue
            for k, (value, traced) in enumerate(zip(expected, self.values(x), strict=True)):
                slack = tolerance * (1 + abs(value))
                if not math.isfinite(value) or (
                    self.graph.columns and abs(traced - value) <= slack
                ):
                    continue
                least, most = (math.nan,) * 2 if self.graph.columns else self.enclosure(x, k)
                if traced != traced or not least - slack <= value <= most + slack:
                    found.append(f"at {x}: result {k} is {value}, but traced as {traced}")
        return found


def on_numbers(function, x):
    """The results as floats, or None if it raises."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return np.ravel(function(np.array(x, dtype=float))).astype(float)
        except Exception:
            return None
