import json
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._request.objective import Objective
from tests.simplicial.helpers import SQUARE, WAVES, WAVES_MAXIMUM, Recorded, waves

SCRIPT = """
import json, sys
import numpy as np
import lipschitz_simplex as ls

calls = 0

def waves(x):
    global calls
    calls += 1
    return np.sin(2 * x[0] + 1) + 2 * np.sin(3 * x[1] + 2)

def solve(**options):
    global calls
    calls = 0
    r = ls.maximize(waves, [(0, 1)] * 2, **{"lipschitz": 6.4, "atol": 1e-4, **options})
    return {"calls": calls, "result": [r.status, r.fun, r.bound, r.nfev, *r.x]}

runs = [solve(), solve(balancing="static", selection="statistical"), solve(maxfun=300)]
try:
    solve(lipschitz=5)
except ls.LipschitzError as error:
    sys.stdout.write(json.dumps([runs, str(error)]) + "\\n")
"""


def test_every_mpi_rank_gets_the_same_true_result_or_the_same_error(mpiexec):
    ls.maximize(waves, **WAVES, selection="statistical")  # so that the ranks need not compile
    job = mpiexec(3, "-c", SCRIPT)
    assert job.returncode == 0, job.stderr
    by_rank, errors = zip(*map(json.loads, job.stdout.splitlines()), strict=True)
    assert ["too small" in error for error in errors] == [True] * 3
    for *ranks, expected in zip(*by_rank, ["optimal", "optimal", "budget_limit"], strict=True):
        status, fun, bound, nfev, *_ = ranks[0]["result"]
        assert [rank["result"] for rank in ranks] == [ranks[0]["result"]] * 3
        assert (status, nfev) == (expected, sum(rank["calls"] for rank in ranks))
        assert fun <= WAVES_MAXIMUM <= bound
    assert nfev <= 300


def test_local_workers_take_a_lambda():
    result = ls.minimize(
        lambda x: abs(x[0] - 0.3) + x[1] ** 2,
        SQUARE,
        lipschitz=3,
        atol=1e-4,
        workers=2,
        balancing="static",
    )
    assert result.success
    assert result.bound <= 0 <= result.fun
    assert [rank.nodes > 0 for rank in result.stats.ranks] == [True, True]


@pytest.mark.parametrize("balancing", ["steal", "static", "static-shared"])
@pytest.mark.parametrize("remember", [True, False])
def test_maxfun_holds_for_a_whole_cluster(balancing, remember):
    calls = []
    options = {"comm": bb.SimulatedCluster(5), "balancing": balancing, "remember": remember}
    result = ls.maximize(
        lambda x: calls.append(x) or waves(x), **WAVES, atol=1e-6, maxfun=400, **options
    )
    assert 300 < result.nfev == len(calls) <= 400
    assert result.fun <= WAVES_MAXIMUM <= result.bound


def test_all_optima_survive_a_cluster_and_a_resume(tmp_path):
    options = {"lipschitz": 1, "atol": 1e-4, "all_optima": True, "checkpoint": tmp_path / "run"}
    assert not ls.maximize(np.sin, [(0, 30)], **options, node_limit=900).success
    result = ls.maximize(np.sin, [(0, 30)], **options, comm=bb.SimulatedCluster(3))
    centres = sorted((region.lower[0] + region.upper[0]) / 2 for region in result.regions)
    assert centres == pytest.approx(np.pi / 2 + 2 * np.pi * np.arange(5), abs=0.01)


def test_a_compiled_objective_travels_by_name_and_so_keeps_its_cache():
    objective = Objective(ls.catalogue.get("hartmann-3").func)
    assert len(pickle.dumps(objective)) < 300
    assert pickle.loads(pickle.dumps(objective)).func is objective.func


@pytest.mark.parametrize("selection", ["auto", "depth", "statistical"])
def test_a_search_resumes_where_maxfun_stopped_it(tmp_path, selection):
    options = {**WAVES, "atol": 1e-3, "selection": selection}
    whole, successes = ls.maximize(waves, **options), []
    while not any(successes):
        func = Recorded(waves)
        result = ls.maximize(func, **options, maxfun=400, checkpoint=tmp_path / "run")
        successes.append(result.success)
        assert len(func.points) <= 400
        assert result.fun <= WAVES_MAXIMUM <= result.bound
    assert len(successes) > 1
    assert result.nit == pytest.approx(whole.nit, rel=0.2)


def test_a_tighter_accuracy_on_resuming_claims_no_more_than_was_proved(tmp_path):
    ls.maximize(waves, **WAVES, atol=0.5, checkpoint=tmp_path / "run")
    with pytest.warns(bb.CheckpointWarning, match="looser gap"):
        result = ls.maximize(waves, **WAVES, atol=1e-3, checkpoint=tmp_path / "run")
    assert result.fun <= WAVES_MAXIMUM <= result.bound
    assert result.success == (result.gap <= 1e-3)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"func": lambda x, _: waves(x) + x[0] * (1 - x[0]) * 1e-6}, "objective"),
        ({"args": 2}, "objective"),
        ({"bounds": [(0, 1), (0, 2)]}, "domain"),
        ({"constraints": LinearConstraint([1, 1], ub=1)}, "domain"),
        ({"lipschitz": 7}, "lipschitz"),
        ({"all_optima": True}, "all_optima"),
    ],
)
def test_a_checkpoint_of_another_problem_is_refused_and_left_alone(tmp_path, change, named):
    path = tmp_path / "run"
    first = {"func": lambda x, _: waves(x), "args": 1, **WAVES, "checkpoint": path}
    ls.maximize(**first, node_limit=20)
    saved = path.read_bytes()
    with pytest.raises(bb.CheckpointError, match=named):
        ls.maximize(**first | change)
    with pytest.raises(bb.CheckpointError):
        ls.minimize(**first)
    assert path.read_bytes() == saved
