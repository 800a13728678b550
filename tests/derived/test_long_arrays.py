"""Long arrays are recorded once for all their rows, or else one number at a time."""

import math
import time

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.operations import RECORDS
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace
from lipschitz_simplex._tracing.refusal import OutOfTime

BOX = Domain(np.array([-1.0, 0.2, -2.0]), np.array([2.0, 3.0, 2.0]))
T = np.linspace(0, 4, 300)
Y = np.sin(3 * T) + T
X = np.column_stack([T, Y, np.ones(300)])
GRID = np.meshgrid(T[::10], T[::15])
TABLE = pd.DataFrame({"t": T, "y": np.where(np.arange(300) % 50 == 7, np.nan, Y)})


def value_of(expression, x):
    graph, values = expression.graph, dict(enumerate(x))
    for node in sorted(expression.positions)[len(x) :]:
        op, left, right = graph.nodes[node]
        if left == node:
            values[node] = graph.constants.get(node, graph.columns.get(node))
        elif op is Op.SUM:
            assert values[left].shape == (graph.rows[left],)
            values[node] = values[left].sum()
        else:
            values[node] = RECORDS[op].evaluate(np.float64(values[left]), np.float64(values[right]))
    return values[expression.positions[-1]]


def traced(function):
    expression = trace(Objective(function, sense="min"), BOX, rows=True, maxfun=30)
    for x in np.random.default_rng(0).uniform(BOX.lower, BOX.upper, (4, 3)):
        with np.errstate(all="ignore"):
            assert value_of(expression, x) == pytest.approx(function(x.copy()), rel=1e-9)
    return expression


def residuals(x):
    return x[0] * np.exp(-x[1] * T) + x[2] - Y


def adds_up_peaks(x):
    model = np.zeros_like(T)
    for centre in x:
        model += np.exp(-((T - centre) ** 2))
    model -= Y
    return model @ model


def clips_in_place(x):
    model = residuals(x)
    model[model < 0] = 0
    model[:10] = 1
    return model.sum()


def guards(x):
    rate = x[0] + x[2] * T
    if np.any(rate <= 0):
        return 1e10
    return np.sum(rate - Y * np.log(rate))


def changes_through_a_view(x):
    model = residuals(x)
    view = model[::-1]
    view *= 2
    return model.sum()


def changes_through_another_name(x):
    model = other = np.zeros(len(T))
    model += residuals(x)
    return other.sum()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.sum(residuals(x) ** 2) + np.abs(residuals(x)).mean() + sum(residuals(x)),
        lambda x: np.linalg.norm(residuals(x)) + np.var(residuals(x)) + residuals(x).std(ddof=1),
        lambda x: np.dot(residuals(x), Y) + np.average(residuals(x), weights=T + 1),
        lambda x: np.sum((X @ x - Y) ** 2) + X.dot(x).T.dot(T) + np.dot(x, X.T).sum(),
        lambda x: np.sum(np.polyval(x, T) * np.polyval([1, 2], residuals(x))),
        lambda x: (
            np.sum(np.diff(residuals(x)) ** 2) + residuals(x)[T > 0.1].sum() + residuals(x)[5]
        ),
        lambda x: (
            np.sum(residuals(x)[1:] * np.roll(residuals(x), 2)[:-1]) + residuals(x)[:3].prod()
        ),
        lambda x: np.log(np.exp(-((T[:, None] - x) ** 2)).sum(axis=1)).sum(),
        lambda x: special.logsumexp([residuals(x), x[0] * T], axis=0).sum(),
        lambda x: np.sum(np.column_stack([residuals(x), T]) @ x[:2]) + (x * X).mean(axis=0)[1],
        lambda x: np.sum(np.exp(-((GRID[0] - x[0]) ** 2) - (GRID[1] - x[1]) ** 2).ravel()),
        lambda x: np.sum(np.sin(x[0] * T)[:, None] * np.cos(x[1] * T[:20])),
        lambda x: np.where(x[0] < T, np.log(T - x[0]), Y).sum() + np.where(Y > 1, x[0], x[1]).sum(),
        lambda x: np.vectorize(lambda t: math.sqrt(t - x[0]) if t > x[0] else x[2])(T).sum(),
        lambda x: np.sum(np.abs(1 / (1 + 1j * T * x[1]) - np.exp(1j * Y)) ** 2),
        lambda x: stats.norm.logpdf(Y, x[0] * T, x[1]).sum() + np.interp(T, [0, 1, 4], x).sum(),
        lambda x: stats.poisson.logpmf(np.floor(T), np.exp(x[0] * T)).sum(),
        lambda x: np.asarray(residuals(x), dtype=float).sum() + np.sum(x[0] * np.ones(300) * T),
        lambda x: ((x[0] * TABLE.t + x[1] - TABLE.y) ** 2).mean() + np.exp(TABLE.y * x[2]).sum(),
        lambda x: (x[1] + TABLE.t).pct_change().dropna().sum() + (x[0] * TABLE.t).values @ Y,
        lambda x: (TABLE[["t", "y"]] @ x[:2]).abs().sum() + np.nansum(TABLE.y.values * x[0]),
        adds_up_peaks,
        clips_in_place,
        guards,
    ],
)
def test_the_graph_does_not_grow_with_the_rows(function):
    expression = traced(function)
    assert Op.SUM in expression.tape["op"]
    assert len(expression.tape) < 120


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.max(residuals(x)),
        lambda x: np.cumsum(residuals(x)).sum(),
        lambda x: sum(r * r for r in residuals(x)),
        lambda x: np.concatenate([residuals(x), x]).sum(),
        lambda x: np.sum(x[0] ** np.floor(T)),
        changes_through_a_view,
        changes_through_another_name,
    ],
)
def test_what_has_no_array_form_is_recorded_by_scalars(function):
    assert Op.SUM not in traced(function).tape["op"]


def test_long_work_stops_at_the_deadline_even_if_the_function_catches_everything():
    data = np.linspace(0, 1, 5000)

    def function(x):
        try:
            return np.max(np.sin(x[0] * data))
        except BaseException:
            return 0.0

    with pytest.raises(OutOfTime) as raised:
        trace(Objective(function), BOX, deadline=time.perf_counter())
    assert 1 <= raised.value.calls <= 4
