"""Before the search: make sure that the objective is not NaN on a part of the domain.

The search alone would not notice that in a region that it prunes. So wherever one enclosure leaves
in doubt whether an argument stays inside its operation's domain, that argument is itself minimised,
or maximised, by branch and bound. To touch the end of that domain is allowed, even at a pole.
"""

import math
import time
from typing import NamedTuple, NoReturn

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.unconstrained import boxes, fits
from lipschitz_simplex._boxes.unconstrained.problem import Settings
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import ObjectiveError, format_point
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.graph.ops import Op
from lipschitz_simplex._expression.intervals.expression import Expression
from lipschitz_simplex._expression.intervals.operations import Regularity
from lipschitz_simplex._expression.sums import enclosure, has_rows
from lipschitz_simplex._tracing.record import scattered_points

_NODES, _NODES_WITH_ROWS = 2_000, 100
_ROUNDING = 1e-12  # how far, relative to its size, an argument may seem to pass an end
_NAMES = {Op.POWER: "a power", Op.X_LOG_X: "x log x", Op.LOG_GAMMA: "log gamma"}
_DOMAINS = {
    **dict.fromkeys([Op.SQRT, Op.X_LOG_X, Op.POWER, Op.LOG, Op.LOG_GAMMA], (0.0, math.inf)),
    **dict.fromkeys([Op.ARCSIN, Op.ARCCOS, Op.ARCTANH], (-1.0, 1.0)),
    Op.ARCCOSH: (1.0, math.inf),
}


def require_defined(expression: Expression, domain: Domain, deadline: float = math.inf) -> None:
    """Raise an ObjectiveError, naming a point and the user's line, if the objective is not."""
    if has_rows(expression):
        _require_defined_in_rows(expression, domain, deadline)
        return
    ranges, regularity = expression.enclose(domain.lower, domain.upper)
    if regularity < Regularity.CLIPPED:
        return
    inside = scattered_points(domain)[0]
    samples = expression.enclose(inside, inside)[0].real.tolist()
    for i, (op, left) in enumerate(expression.tape[["op", "left"]].tolist()):
        low, high = _DOMAINS.get(op, (-math.inf, math.inf))
        slack = _ROUNDING * min(abs(samples[left]), 1e100)
        argument = _Argument(expression.graph, expression.positions[i], domain, deadline)
        if ranges[left].real < low - slack:
            argument.require_above(expression.positions[left], "min", low - slack, low)
        if ranges[left].imag > high + slack:
            argument.require_above(expression.positions[left], "max", -high - slack, high)


def _require_defined_in_rows(expression: Expression, domain: Domain, deadline: float) -> None:
    """Minimise, for each end of each operation's domain, the sum of what the rows fall short."""
    graph, inside = expression.graph, scattered_points(domain)[0]
    risky = [node for node in expression.positions if graph.nodes[node][0] in _DOMAINS]
    if not risky or enclosure(expression)(domain.lower, domain.upper)[1] < Regularity.CLIPPED:
        return

    def total(node: int) -> int:
        return graph.apply(Op.SUM, node, node) if graph.rows[node] else node

    for node in risky:
        op, argument, _ = graph.nodes[node]
        size = total(graph.apply(Op.ABS, argument, argument))
        slack = _ROUNDING * min(
            enclosure(Expression.of(graph, size, "min"))(inside, inside)[0].imag, 1e100
        )
        for end, sign in zip(_DOMAINS[op], (1, -1), strict=True):
            if math.isfinite(end):
                room = graph.subtract(*(argument, graph.constant(end))[::sign])
                shortfall = total(graph.apply(Op.MINIMUM, room, graph.constant(0.0)))
                _Argument(graph, node, domain, deadline).require_above(
                    shortfall, "min", -slack, end
                )


class _Argument(NamedTuple):
    """The argument of one node of the graph."""

    graph: Graph
    node: int
    domain: Domain
    deadline: float

    def require_above(self, measure: int, sense: str, limit: float, end: float) -> None:
        """Search for a point where `measure`, as a cost, is below `limit`: it passes `end`."""
        cost = Expression.of(self.graph, measure, sense)
        rules, nodes = (fits.Boxes, _NODES_WITH_ROWS) if has_rows(cost) else (boxes.Boxes, _NODES)
        seconds = max(0.0, self.deadline - time.perf_counter())
        if seconds == 0:
            return
        found = bb.solve(
            rules(cost, self.domain, Settings()),
            incumbent=(limit, self.domain.lower),
            target=math.nextafter(limit, -math.inf),
            node_limit=nodes,
            time_limit=None if seconds == math.inf else seconds,
            comm=None,
            progress=False,
        )
        if found.status == "interrupted":
            raise KeyboardInterrupt
        if found.solution is not None and found.value is not None and found.value < limit:
            self._refuse(found.solution, end)

    def _refuse(self, x: Floats, end: float) -> NoReturn:
        op, origin = self.graph.nodes[self.node][0], self.graph.origins.get(self.node)
        role = "the base" if op is Op.POWER else "the argument"
        operation = _NAMES.get(op, op.name.lower()) + (f" ({origin})" if origin else "")
        raise ObjectiveError(
            f"the objective is undefined at x = {format_point(x)}, where {role} of {operation} "
            f"passes {end:.6g}. Narrow the bounds, or define it there; an infinitely bad value "
            "will do."
        )
