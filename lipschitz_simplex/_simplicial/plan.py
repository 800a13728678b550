"""From a request with a Lipschitz constant to the simplicial problem, and back to the result."""

import math
from typing import Any, cast

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet, domain_of
from lipschitz_simplex._request.keywords import require_number
from lipschitz_simplex._request.lipschitz import DEFAULT_FORMULA, Lipschitz
from lipschitz_simplex._request.plan import Plan, with_budget
from lipschitz_simplex._request.request import Request, as_evaluations
from lipschitz_simplex._simplicial import triangulation
from lipschitz_simplex._simplicial.adapter.fingerprint import PROBES
from lipschitz_simplex._simplicial.speedups import outer_edges
from lipschitz_simplex._simplicial.speedups.extended import ExtendedProblem, Extras
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.layout import flip
from lipschitz_simplex._simplicial.values import MEMO, journal, slopes
from lipschitz_simplex._simplicial.values.sampler import as_samples
from lipschitz_simplex._simplicial.values.table import ValueTable

POOL_BUDGET = 96 * 2**20  # a larger pool of simplices is slower, and seldom saves bisections
_CACHED_POOL_BUDGET = 2 * 2**20
_LARGEST_BATCH = 8192
_EARLY_STOPS = "time_limit", "node_limit", "budgets", "target", "checkpoint"


def plan(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    domain = domain_of(feasible, request.deadline)
    if domain is None:
        return Plan(None, options)
    row_bytes = 8 * layout.row_length(triangulation.vertex_count(domain), len(domain.lower))
    instance = Instance.of(
        request.objective,
        feasible,
        domain,
        lipschitz=cast(Lipschitz | float, request.lipschitz),
        formula=DEFAULT_FORMULA if request.rule is None else request.rule,
        optimum=request.optimum,
        remember=request.remember,
    )
    departs = request.selection == "auto" and bool(request.remember)  # from the paper, for speed
    extras = Extras(
        atol=options["abs_gap"],
        rtol=options["rel_gap"],
        x0=None if x0 is None else np.clip(x0, domain.lower, domain.upper),
        evaluations=np.column_stack(as_evaluations(request.evaluations, instance.n)),
        all_optima=bool(request.all_optima),
        climbs=departs,
        offers_records=request.selection == "auto" or request.evaluations is not None,
        halves_outer_edges=departs and request.rule is None and outer_edges.suits(domain),
    )
    problem = ExtendedProblem(instance, extras)
    require_number("memory_budget", options.get("memory_budget"), 1, math.inf)
    # A dive, of about 16 batches, is to take a fifth of the budget.
    affordable = (options.get("memory_budget") or POOL_BUDGET) / (80 * row_bytes)
    problem.batch_size = int(max(16, min(_LARGEST_BATCH, affordable)))
    options = {"memory_budget": _pool_budget(request, options), **options}
    probes = 0 if options.get("checkpoint") is None else PROBES
    options = with_budget(options, request.maxfun, probes)
    return SimplicialPlan(
        problem=problem,
        options=options,
        setup_calls=probes,
        instance=instance,
        given=extras.evaluations,
    )


def _pool_budget(request: Request, options: dict[str, Any]) -> int:
    """A large pool keeps the bound tight on the way, which pays if the search may stop early.

    If it runs to its end and the calls are compiled, the pool's own time matters more. A pool that
    fits the processor's cache is then the faster.
    """
    stops = [request.maxfun, request.callback, *map(options.get, _EARLY_STOPS)]
    is_compiled = hasattr(request.func, "py_func")
    runs_to_its_end = all(stop is None for stop in stops)
    return _CACHED_POOL_BUDGET if is_compiled and runs_to_its_end else POOL_BUDGET


@attrs.frozen(eq=False, kw_only=True)
class SimplicialPlan(Plan):
    instance: Instance
    given: Floats
    """The user's `evaluations`, as rows."""

    def finish(self, outcome: OptimizeResult) -> None:
        """Export the values, and report the best even if a limit kept it from being a vertex."""
        table = ValueTable(self.instance.n, math.inf)
        table.store(self.given)
        table.store(journal.read(outcome.memos.get(MEMO, ()), self.instance.n))
        outcome.evaluations = table.samples[:, :-1].copy(), table.samples[:, -1].copy()
        sampler = self.problem.last_sampler()
        if len(outcome.stats.ranks) == 1 and sampler is not None and sampler.best is not None:
            self._report(sampler.best, sampler.table.samples, outcome)
        elif len(samples := as_samples(table.samples, self.instance)):  # the same on every rank
            self._report(samples[samples[:, -1].argmax()], samples, outcome)

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        vertices = layout.vertices_of(tasks, self.instance.n)
        return vertices.min(axis=1), vertices.max(axis=1)

    def _report(self, best: Floats, samples: Floats, outcome: OptimizeResult) -> None:
        sense = self.instance.objective.sense
        slopes.compare(samples, best[np.newaxis], self.instance)  # they may share no edge
        if outcome.fun is None or best[-1] > flip(sense, outcome.fun):
            outcome.fun, outcome.x = flip(sense, float(best[-1])) + 0.0, best[:-1].copy()
