"""Derived bounds get parallel runs and checkpoints from the template."""

import numpy as np
import pytest

import bbtemplate as bb
import lipschitz_simplex as ls

DOMAINS = {"box": [(-1, 1)] * 3, "simplex": ls.Simplex([(-1, -1, -1), *(4 * np.eye(3) - 1)])}
each_domain = pytest.mark.parametrize("domain", DOMAINS.values(), ids=DOMAINS)


def shell(x):
    """At least -1/4, on a whole sphere, which takes many regions to cover."""
    return (x @ x) ** 2 - x @ x


def assert_brackets_the_minimum(result):
    assert result.bound <= -0.25 <= result.fun + 1e-15


@each_domain
@pytest.mark.parametrize(
    "options",
    [
        {"workers": 2},
        {"comm": bb.SimulatedCluster(5, task_seconds=1e-5)},
        {"comm": bb.SimulatedCluster(5, task_seconds=1e-5), "balancing": "static"},
    ],
)
def test_a_parallel_search_closes_the_same_gap(domain, options):
    result = ls.minimize(shell, domain, atol=1e-3, **options)
    assert result.success
    assert result.gap <= 1e-3
    assert len(result.stats.ranks) > 1
    assert_brackets_the_minimum(result)


def test_a_search_resumes_on_any_number_of_ranks(tmp_path):
    domain = DOMAINS["box"]
    options = {"atol": 1e-3, "checkpoint": tmp_path / "run"}
    first = ls.minimize(shell, domain, **options, node_limit=200)
    assert not first.success
    assert_brackets_the_minimum(first)
    second = ls.minimize(shell, domain, **options, comm=bb.SimulatedCluster(3))
    assert second.success
    assert second.stats.nodes == 200 + sum(rank.nodes for rank in second.stats.ranks)
    assert_brackets_the_minimum(second)


def test_a_checkpoint_is_refused_for_a_function_that_differs_only_in_a_needle(tmp_path):
    def needle(x, place):
        return x[0] ** 2 - np.exp(-1e8 * (x[0] - place) ** 2)

    ls.minimize(needle, [(-1, 1)], 0.3, checkpoint=tmp_path / "run")
    with pytest.raises(bb.CheckpointError):
        ls.minimize(needle, [(-1, 1)], 0.4, checkpoint=tmp_path / "run")
    with pytest.raises(bb.CheckpointError):
        ls.maximize(needle, [(-1, 1)], 0.3, checkpoint=tmp_path / "run")


def test_all_optima_survive_a_cluster_and_a_resume(tmp_path):
    options = {"all_optima": True, "checkpoint": tmp_path / "run"}
    assert not ls.maximize(np.sin, [(0, 30)], **options, node_limit=7).success
    result = ls.maximize(np.sin, [(0, 30)], **options, comm=bb.SimulatedCluster(3))
    centres = sorted((region.lower[0] + region.upper[0]) / 2 for region in result.regions)
    assert centres == pytest.approx(np.pi / 2 + 2 * np.pi * np.arange(5), abs=0.01)


def fit(data, path, **options):
    t = np.linspace(0, 3, 20)
    return ls.minimize(
        lambda x: np.sum((x[0] * np.exp(-x[1] * t) - data * np.cos(t + 0.1)) ** 2),
        [(0, 5), (0, 2)],
        checkpoint=path,
        **options,
    )


def test_constants_that_differ_by_rounding_resume_with_all_the_work(tmp_path):
    assert not fit(1.0, tmp_path / "run", node_limit=5).success
    found = fit(1 + 2**-52, tmp_path / "run")
    assert found.success
    assert found.stats.nodes - found.stats.ranks[0].nodes == 5
    assert found.bound <= fit(1 + 2**-52, None).fun


def test_other_constants_resume_only_on_request_and_give_their_own_optimum(tmp_path):
    fit(1.0, tmp_path / "run")
    with pytest.raises(bb.CheckpointError):
        fit(1.001, tmp_path / "run")
    with pytest.warns(bb.CheckpointWarning, match="constants"):
        found = fit(1.001, tmp_path / "run", resume="anyway")
    assert found.success
    assert found.fun == pytest.approx(fit(1.001, None).fun, abs=1e-6)
