"""A rule that leaves something out is refused, even where the result does not show it."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lipschitz_simplex as ls
from lipschitz_simplex._tracing.paths import inspection
from lipschitz_simplex._tracing.values import tables

from .tracer import Tracing

BOX = [(0.5, 2)] * 2
SHORT, LONG = np.linspace(-1, 1, 5), np.linspace(-1, 1, 300)


@pytest.mark.parametrize("data", [SHORT, LONG], ids=["short", "long"])
@pytest.mark.parametrize(
    ("name", "wrong", "call", "cause"),
    [
        ("round", lambda a, decimals=0: a * 1, np.round, "where its tracing gives"),
        ("round", lambda a, decimals=0: np.rint(a)[1:], np.round, "of the shape"),
        ("round", lambda a, out=None: np.rint(a), lambda a: np.round(a, out=a), "round"),
        ("count_nonzero", lambda a: np.sum(a), np.count_nonzero, "the type int"),
        (
            "nan_to_num",
            lambda x, copy: np.abs(x, out=x),
            lambda a: np.nan_to_num(a, False),
            "nan_to",
        ),
    ],
)
def test_a_wrong_rule_is_refused_though_its_result_is_not_used(
    monkeypatch, data, name, wrong, call, cause
):
    monkeypatch.setitem(tables.FUNCTIONS, f"numpy.{name}", wrong)

    def function(x):
        call(x[0] * data + 0.3 * x[1] - 0.4)
        return x[0]

    with pytest.raises(ls.TraceError, match=cause):
        ls.minimize(function, BOX)


@pytest.mark.parametrize(
    "function", [lambda x: special.expit(x[0]), lambda x: special.expit(pd.Series(x)).sum()]
)
def test_a_wrong_formula_is_refused_on_a_path_that_no_check_point_takes(monkeypatch, function):
    monkeypatch.setitem(tables.RULES, "scipy.special.expit", np.tanh)
    with pytest.raises(ls.TraceError, match="expit in a way that is not traced"):
        ls.minimize(lambda x: function(x) if abs(x[0] - x[1] - 0.123) < 1e-9 else 0, BOX)


def test_the_types_are_those_of_the_library():
    def kinds(x):
        values = x > 1, (x > 1).sum(), np.where(x > 1, 1, 0), x.astype(np.float32), x[0] * 1j
        values += np.where(x[0] > 1, 1, 2.0), x.tolist()[0] > 1, round(x[0]), max(x.tolist())
        return [(type(v).__name__, np.asarray(v).dtype, np.shape(v)) for v in values]

    seen = []
    Tracing(lambda x: seen.append(kinds(x)) or 0.0, BOX)
    assert seen == [kinds(np.ones(2))]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: np.interp(x[0], [0, 1], [1, 2], period=3), "interp with the keyword period"),
        (lambda x: special.factorial(x[0], extend="complex"), "keyword extend"),
        (lambda x: np.exp(x, signature="d->d")[0], "exp with the keyword signature"),
        (lambda x: stats.multivariate_normal.pdf(x, [0, 0], allow_singular=True), "allow_singular"),
    ],
)
def test_a_keyword_that_a_rule_does_not_list_is_refused_by_name(function, words):
    with pytest.raises(ls.TraceError, match=words):
        Tracing(function, BOX)


class Votes:
    def count(self, x):
        return np.array([x[0] > 1, x[1] > 1]).sum()

    def missing(self, x):
        return pd.Series([np.sqrt(x[0] - 1), 1.0]).count()


@pytest.mark.parametrize("method", ["count", "missing"])
def test_code_that_was_not_rebound_cannot_hide_a_truth_or_a_nan(method):
    votes = Votes()
    tracing = Tracing(lambda x: getattr(votes, method)(x), BOX)
    assert tracing.differences([(0.7, 0.7), (1.5, 1.5), (1.5, 0.7)]) == []


def cost_of_machines(x):
    return 2 * x[0] + 50 * stats.poisson.sf(1, 0.3 * x[0])


@pytest.mark.parametrize(
    "function", [cost_of_machines, lambda x: x[0] - special.xlogy(x[0], x[0] / (x[0] + 1))]
)
def test_a_count_of_zero_is_a_point_like_any_other(function):
    found = ls.minimize(function, [(0, 10)], integrality=[True])
    assert (found.x[0], found.fun) == (0, 0)
    assert found.bound <= 0


def test_an_amount_times_the_logarithm_of_its_share_has_its_limit_at_zero():
    whole = {"type": "eq", "fun": lambda n: n.sum() - 1}
    found = ls.minimize(
        lambda n: n @ (np.log(n / n.sum()) - [0, 1]), [(0, None)] * 2, constraints=whole
    )
    assert found.success
    assert found.fun == pytest.approx(-np.log(1 + np.e), abs=1e-5)


def test_the_instructions_of_this_python_are_understood():
    assert inspection._sees_tests()
    assert inspection._sees_catches()
    assert inspection._sees_stores()


def test_unknown_instructions_make_the_answers_cautious(monkeypatch):
    def helper(v):
        return v + 1

    probes = inspection._sees_tests, inspection._sees_stores
    assert inspection.is_pure(helper)
    assert not inspection.has_tests(helper.__code__)
    for table, probe in zip(("_TESTS", "_EFFECTS"), probes, strict=True):
        monkeypatch.setattr(inspection, table, frozenset())
        monkeypatch.setattr(inspection, probe.__name__, probe.__wrapped__)
    assert not inspection.is_pure(helper)
    assert inspection.has_tests(helper.__code__)
