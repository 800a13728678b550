"""Before the search: make sure that the objective is not NaN on a part of the domain.

The search alone would not notice that in a region that it prunes. So wherever one enclosure leaves
in doubt whether an argument stays inside its operation's domain, that argument is itself minimised,
or maximised, by branch and bound. To touch the end of that domain is allowed, even at a pole.
"""

import math
import time
from typing import NamedTuple, NoReturn

import bbtemplate as bb
from lipschitz_simplex._derived.graph.ops import Op
from lipschitz_simplex._derived.intervals.expression import Expression
from lipschitz_simplex._derived.intervals.operations import Regularity
from lipschitz_simplex._derived.search.boxes import Boxes
from lipschitz_simplex._derived.search.problem import Settings
from lipschitz_simplex._derived.tracing.record import scattered_points
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import ObjectiveError, format_point

_NODES = 2_000
_NODES_FOR_A_PROOF = 200_000
_ROUNDING = 1e-12  # how far, relative to its size, an argument may seem to pass an end
_NAMES = {Op.POWER: "a power", Op.X_LOG_X: "x log x", Op.LOG_GAMMA: "gammaln"}
_DOMAINS = {
    **dict.fromkeys([Op.SQRT, Op.X_LOG_X, Op.POWER, Op.LOG, Op.LOG_GAMMA], (0.0, math.inf)),
    **dict.fromkeys([Op.ARCSIN, Op.ARCCOS, Op.ARCTANH], (-1.0, 1.0)),
    Op.ARCCOSH: (1.0, math.inf),
}


def require_defined(expression: Expression, domain: Domain, deadline: float = math.inf) -> None:
    """Raise an ObjectiveError, naming a point and the user's line, if the objective is not."""
    ranges, regularity = expression.enclose(domain.lower, domain.upper)
    if regularity < Regularity.CLIPPED:
        return
    inside = scattered_points(domain)[0]
    samples = expression.enclose(inside, inside)[0].real.tolist()
    for i, (op, left) in enumerate(expression.tape[["op", "left"]].tolist()):
        low, high = _DOMAINS.get(op, (-math.inf, math.inf))
        slack = _ROUNDING * min(abs(samples[left]), 1e100)
        argument = _Argument(expression, expression.positions[i], domain, deadline)
        if ranges[left].real < low - slack:
            argument.require_beyond(low, "min", slack)
        if ranges[left].imag > high + slack:
            argument.require_beyond(high, "max", slack)


class _Argument(NamedTuple):
    """The argument of one node of the graph."""

    expression: Expression
    node: int
    domain: Domain
    deadline: float

    def require_beyond(self, end: float, sense: str, slack: float) -> None:
        """Search for a point where the argument passes `end`, downward if `sense` is "min"."""
        graph = self.expression.graph
        op, argument, _ = graph.nodes[self.node]
        needs_proof = op is Op.LOG_GAMMA  # it has values beyond the end, which are not enclosed
        limit = (end if sense == "min" else -end) - slack
        seconds = max(0.0, self.deadline - time.perf_counter())
        if seconds == 0 and not needs_proof:
            return
        found = bb.solve(
            Boxes(Expression.of(graph, argument, sense), self.domain, Settings()),
            incumbent=(limit, self.domain.lower),
            target=math.nextafter(limit, -math.inf),
            node_limit=_NODES_FOR_A_PROOF if needs_proof else _NODES,
            time_limit=None if needs_proof or seconds == math.inf else seconds,
            comm=None,
            progress=False,
        )
        if found.status == "interrupted":
            raise KeyboardInterrupt
        if found.solution is not None and found.value is not None and found.value < limit:
            verdict = "cannot be bounded" if needs_proof else "is undefined"
            self._refuse(f"{verdict} at x = {format_point(found.solution)}, where", "passes", end)
        if needs_proof and found.bound < limit:
            self._refuse("cannot be bounded, as", "may pass", end)

    def _refuse(self, verdict: str, verb: str, end: float) -> NoReturn:
        graph = self.expression.graph
        op, origin = graph.nodes[self.node][0], graph.origins.get(self.node)
        role = "the base" if op is Op.POWER else "the argument"
        operation = _NAMES.get(op, op.name.lower()) + (f" ({origin})" if origin else "")
        raise ObjectiveError(
            f"the objective {verdict} {role} of {operation} {verb} {end:.6g}. Narrow the bounds, "
            "or define it there; an infinitely bad value will do."
        )
