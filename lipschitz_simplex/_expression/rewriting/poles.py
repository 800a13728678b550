"""Enclose a sum near a pole where its terms pull both ways, such as log(s) + 1 / s**2 near s = 0.

Term by term, that is minus infinity plus infinity. With the strongest pole taken out, it is
(s * s log(s) + 1) / s**2, in which the bracket is near 1. The two are equal wherever s is not 0.
"""

from collections.abc import Callable

from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import Op
from lipschitz_simplex._expression.rewriting.algebra import Algebra

Form = tuple[int, int]  # (k, u): a node equals u / w**k

_MOST_WORK = 200_000  # nodes times factors
_HIGHEST_ORDER = 64


def with_poles_taken_out(graph: Graph, result: int, may_vanish: Callable[[int], bool]) -> int:
    """A node equal to `result`; `result` itself if no two terms share a pole."""
    nodes = graph.needed_for(result)
    arguments = [graph.nodes[n][1] for n in nodes if graph.nodes[n][0] in (Op.RECIPROCAL, Op.LOG)]
    factors = sorted({w for argument in arguments for w in _factors(graph, argument)})
    for w in filter(may_vanish, factors[: _MOST_WORK // len(nodes)]):
        result = _taken_out(Algebra(graph), result, w)
    return result


def _factors(graph: Graph, product: int) -> set[int]:
    """The scalar nodes of whose powers a node is a product."""
    seen, pending, found = {product}, [product], set()
    while pending:
        op, left, right = graph.nodes[node := pending.pop()]
        if op in (Op.MULTIPLY, Op.NEGATE, Op.SQUARE, Op.INTEGER_POWER):
            pending += {left, right} - seen
            seen |= {left, right}
        elif not (graph.rows[node] or graph.is_fixed(node)):
            found.add(node)
    return found


def _taken_out(algebra: Algebra, result: int, w: int) -> int:
    """Rewrite the last sum in which two poles at w = 0 meet."""
    graph, forms, last = algebra.graph, {w: (-1, algebra.one)}, None
    for node in graph.needed_for(result):
        op, left, right = graph.nodes[node]
        if node == w or not (left in forms or right in forms):
            continue
        a, b = forms.get(left, (0, left)), forms.get(right, (0, right))
        form = _form(algebra, node, a, b, w)
        if 0 < abs(form[0]) <= _HIGHEST_ORDER:
            forms[node] = form
            if (op in (Op.ADD, Op.SUBTRACT) and min(a[0], b[0]) > 0) or (
                op is Op.SUM and last and form[0] > 0
            ):
                last = node
    if last is None:
        return result
    order, rest = forms[last]
    pole = _power(algebra, algebra.unary(Op.RECIPROCAL, w), order)
    return algebra.substituted(result, last, algebra.times(rest, pole))


def _form(algebra: Algebra, node: int, a: Form, b: Form, w: int) -> Form:
    """That of a node, from those of its operands."""
    op, left, right = algebra.graph.nodes[node]
    match op:
        case Op.ADD | Op.SUBTRACT:
            order = max(a[0], b[0])
            u, v = (algebra.times(rest, _power(algebra, w, order - k)) for k, rest in (a, b))
            return order, algebra.apply(op, u, v)
        case Op.NEGATE | Op.SUM:
            return a[0], algebra.like(node, a[1], a[1])
        case Op.MULTIPLY:
            return a[0] + b[0], algebra.times(a[1], b[1])
        case Op.SQUARE | Op.INTEGER_POWER:
            exponent = 2 if op is Op.SQUARE else int(algebra.graph.constants[right])
            return a[0] * exponent, _power(algebra, a[1], exponent)
        case Op.RECIPROCAL:
            return -a[0], algebra.unary(op, a[1])
        case Op.LOG if a[0] < 0:  # log(u) = u log(u) / u
            return -a[0], algebra.times(
                algebra.unary(Op.X_LOG_X, left), algebra.unary(Op.RECIPROCAL, a[1])
            )
    return 0, node


def _power(algebra: Algebra, base: int, exponent: int) -> int:
    if base == algebra.one:
        return base
    return algebra.graph.power(base, algebra.graph.constant(float(exponent)))
