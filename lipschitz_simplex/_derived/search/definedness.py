"""Before the search: make sure that the objective is defined and bounded on the whole domain.

The search alone would not notice a pole in a region that it prunes. So wherever one enclosure
leaves in doubt whether an argument stays inside its operation's domain, that argument is itself
minimised, or maximised, by branch and bound.
"""

import math
from typing import NamedTuple, NoReturn

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.graph.nodes import Op
from lipschitz_simplex._derived.intervals.expression import Expression
from lipschitz_simplex._derived.intervals.operations import Regularity
from lipschitz_simplex._derived.search.problem import DerivedProblem
from lipschitz_simplex._derived.tracing.record import scattered_points
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import ObjectiveError, format_point

_NODES_FOR_A_POLE = 200_000
_NODES_FOR_AN_EDGE = 2_000
_ROUNDING = 1e-12  # how far, relative to its size, an argument may seem to pass an edge
_NAMES = {Op.RECIPROCAL: "a division", Op.POWER: "a power", Op.X_LOG_X: "x log x"}


class _Allowed(NamedTuple):
    """Where an argument must stay. If the ends are `poles`, it may not even touch them."""

    low: float
    high: float
    poles: bool


def require_defined(expression: Expression, domain: Domain, rules: type[DerivedProblem]) -> None:
    """Raise an ObjectiveError, naming a point and the user's line, if the objective is not."""
    ranges, regularity = expression.enclose(domain.lower, domain.upper)
    if regularity < Regularity.CLIPPED:
        return
    inside = scattered_points(domain)[0]
    samples = expression.enclose(inside, inside)[0].real.tolist()
    for i, (op, left, right) in enumerate(expression.tape[["op", "left", "right"]].tolist()):
        allowed = _allowed(Op(op), samples[left], ranges[right].real)
        if allowed is None:
            continue
        argument = _Argument(expression, expression.positions[i], domain, rules, inside)
        slack = -1e-300 if allowed.poles else _ROUNDING * abs(samples[left])
        if ranges[left].real < allowed.low - slack and allowed.low > -math.inf:
            argument.require_beyond(allowed.low, "min", slack, allowed.poles)
        if ranges[left].imag > allowed.high + slack and allowed.high < math.inf:
            argument.require_beyond(allowed.high, "max", slack, allowed.poles)


def _allowed(op: Op, sample: float, least_exponent: float) -> _Allowed | None:
    """The piece of the operation's domain that holds `sample`; the domain of x is connected."""
    match op:
        case Op.SQRT | Op.X_LOG_X:
            return _Allowed(0.0, math.inf, poles=False)
        case Op.POWER:
            return _Allowed(0.0, math.inf, poles=least_exponent < 0)
        case Op.LOG:
            return _Allowed(0.0, math.inf, poles=True)
        case Op.RECIPROCAL:
            return _Allowed(0.0, math.inf, True) if sample > 0 else _Allowed(-math.inf, 0.0, True)
        case Op.TAN:
            middle = math.pi * round(sample / math.pi)
            half = math.pi / 2 - 1e-14 * (2 + abs(middle))
            return _Allowed(middle - half, middle + half, poles=True)
        case Op.ARCSIN | Op.ARCCOS:
            return _Allowed(-1.0, 1.0, poles=False)
        case Op.ARCTANH:
            return _Allowed(math.nextafter(-1, 0), math.nextafter(1, 0), poles=True)
        case Op.ARCCOSH:
            return _Allowed(1.0, math.inf, poles=False)
    return None


class _Argument(NamedTuple):
    """The argument of one node of the graph."""

    expression: Expression
    node: int
    domain: Domain
    rules: type[DerivedProblem]
    inside: Floats  # a point where it is allowed

    def require_beyond(self, end: float, sense: str, slack: float, pole: bool) -> None:
        """Search for a point where the argument passes `end`, downward if `sense` is "min"."""
        graph = self.expression.graph
        cost = Expression.of(graph, graph.nodes[self.node][1], sense)
        limit = (end if sense == "min" else -end) - slack
        found = bb.solve(
            self.rules(cost, self.domain),
            incumbent=(limit, self.inside),
            target=math.nextafter(limit, -math.inf),
            node_limit=_NODES_FOR_A_POLE if pole else _NODES_FOR_AN_EDGE,
            comm=None,
            progress=False,
        )
        if found.status == "interrupted":
            raise KeyboardInterrupt
        if found.solution is not None and found.value is not None and found.value < limit:
            if pole:
                self._refuse(
                    "is undefined or unbounded near",
                    self._crossing(cost, found.solution, limit),
                    end,
                    "reaches",
                )
            self._refuse("is undefined at", found.solution, end, "passes")
        if pole and found.bound < limit:
            self._refuse("may be unbounded near", self._closest(cost), end, "cannot be told from")

    def _crossing(self, cost: Expression, outside: Floats, limit: float) -> Floats:
        """Bisect for the point between `inside` and `outside` where the cost reaches `limit`."""
        inside = self.inside
        for _ in range(60):
            middle = 0.5 * inside + 0.5 * outside
            if cost.enclose(middle, middle)[0][-1].imag < limit:
                outside = middle
            else:
                inside = middle
        return outside

    def _closest(self, cost: Expression) -> Floats:
        problem = self.rules(cost, self.domain)
        found = bb.solve(problem, node_limit=_NODES_FOR_AN_EDGE, comm=None, progress=False)
        return self.inside if found.solution is None else found.solution

    def _refuse(self, verdict: str, x: Floats, end: float, verb: str) -> NoReturn:
        graph = self.expression.graph
        op, origin = graph.nodes[self.node][0], graph.origins.get(self.node)
        role = {Op.RECIPROCAL: "the divisor", Op.POWER: "the base"}.get(op, "the argument")
        operation = _NAMES.get(op, op.name.lower()) + (f" ({origin})" if origin else "")
        raise ObjectiveError(
            f"the objective {verdict} x = {format_point(x)}, where {role} of {operation} {verb} "
            f"{end:.6g}. It must be finite on the whole domain, so narrow the bounds or define it "
            "there."
        )
