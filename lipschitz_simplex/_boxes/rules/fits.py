"""The rules without constraints, for a function that sums over rows of data."""

import functools
import math
from collections.abc import Iterator

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.examine.fits import FitExaminer
from lipschitz_simplex._boxes.points.descent import Descents, StoppingRule
from lipschitz_simplex._boxes.points.evaluation import GraphEvaluator
from lipschitz_simplex._boxes.rules import fingerprints
from lipschitz_simplex._boxes.rules.base import SearchSettings
from lipschitz_simplex._boxes.rules.unconstrained import Boxes
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.interval import intervals
from lipschitz_simplex._expression.sums import Enclosure
from lipschitz_simplex._expression.sums.sums import Margin, Sums
from lipschitz_simplex._request.objective import CALLS
from lipschitz_simplex._tracing.record import trace

_ROUNDS_FOR_SQUARES, _ROUNDS = 25, 100  # of a descent
_BOX_SECONDS = 1e-4  # typically, apart from enclosures
_NODES_IN_A_BATCH = 2_000_000


class Fits(Boxes):
    """It has the same tasks as its base class."""

    _head_start = 0.03

    def __init__(self, expression: Expression, domain: Domain, settings: SearchSettings) -> None:
        super().__init__(expression, domain, settings)
        rows = max(expression.graph.rows[node] for node in expression.positions)
        self.batch_size = max(4, min(128, _NODES_IN_A_BATCH // (rows * len(expression.tape))))

    def fingerprint(self) -> bb.Fingerprint:
        found = super().fingerprint()
        found.former = self._released_fingerprint
        return found

    def _released_fingerprint(self) -> dict[str, object]:
        """The first release had a node for each row."""
        assert self.settings.objective is not None
        expression = trace(self.settings.objective, self._domain, maxfun=None)
        return fingerprints.items(expression, self._domain, self.settings.all_optima)

    @property
    def _margin(self) -> Margin | None:
        return fingerprints.margin_of_data if self.settings.has_checkpoint else None

    @functools.cached_property
    def _sums(self) -> Sums:
        return Sums(self._as_searched(self._expression), self._margin, in_blocks=True)

    @functools.cached_property
    def _examiner(self) -> FitExaminer:
        return FitExaminer(self._sums, intervals(self._domain.lower, self._domain.upper))

    @functools.cached_property
    def _exact_evaluator(self) -> GraphEvaluator:
        return self._evaluator if self._evaluator.is_exact else GraphEvaluator(self._expression)

    def _enclosure(self, expression: Expression) -> Enclosure:
        if expression is self._expression:
            return self._sums.between
        return Sums(self._as_searched(expression), self._margin).between

    def _apply_steps(self, tasks: Floats, incumbent: float, cutoff: float) -> float:
        before = self._sums.seconds
        for task in tasks:
            self.check_limits()  # a box may take long, so look at the clock
            self._examiner.examine(task, incumbent, cutoff)
        return len(tasks) * _BOX_SECONDS + self._sums.seconds - before

    def _improvements(self, x: Floats) -> Iterator[tuple[float, Floats]]:
        """Descend on a sample of the rows, and then on all of them."""
        if self.remaining(CALLS) < 4:
            return
        starts, exact = x[np.newaxis], self._exact_evaluator
        if exact is not self._evaluator:
            *_, descent = self._descend(self._evaluator, starts, math.inf)
            starts = np.vstack([starts, descent.points])
        for descent in self._descend(exact, starts, self.best_cost):
            yield descent.costs.item(), descent.points[0].copy()

    def _descend(
        self, evaluator: GraphEvaluator, starts: Floats, goal: float
    ) -> Iterator[Descents]:
        """From the best of the starts; it yields after every round."""
        self.spend(CALLS, int(min(len(starts), self.remaining(CALLS))))
        with np.errstate(all="ignore"):
            costs = np.fmin(evaluator.costs(starts), math.inf)
        best = [costs.argmin()]
        rounds = _ROUNDS_FOR_SQUARES if evaluator.is_sum_of_squares else _ROUNDS
        precision = 1e-15 if evaluator.is_exact else 1e-6
        limits = StoppingRule(goal, precision, self.settings.atol, rounds)
        yield (descent := Descents(evaluator, self._domain, starts[best], costs[best], limits))
        while 0 < descent.next_evaluations <= self.remaining(CALLS) / 2:
            self.spend(CALLS, descent.next_evaluations)
            descent.step()
            yield descent


Fits.__name__ = "Boxes"  # by which checkpoints know it
