"""No value of a costly objective is lost or computed twice: resumed, passed in, or in parallel."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

import bbtemplate as bb
from lipschitz_simplex._estimate.problem import EstimateProblem
from tests.estimate.boxes import BRANIN_MINIMUM, SQUARE, Recorded, branin, estimate

CUT = LinearConstraint([1, 1], ub=14)
STORED = Path(__file__).parent.parent / "checkpoints" / "v2-estimate.ckpt"


def count_distinct(points):
    return len({x.tobytes() for x in points})


@pytest.mark.parametrize("constraints", [(), CUT])
def test_a_search_resumed_every_few_calls_repeats_none(constraints, tmp_path):
    func = Recorded(branin)
    for run in range(25):
        result = estimate(
            func, SQUARE, constraints=constraints, maxfun=5, checkpoint=tmp_path / "c"
        )
        assert result.resumed == (run > 0)
    assert (
        result.nfev == len(func.points) == len(func.distinct) == len(result.evaluations[1]) == 125
    )
    assert result.fun == pytest.approx(BRANIN_MINIMUM, abs=1e-6)


def test_a_long_descent_goes_on_after_each_resume(tmp_path):
    for _ in range(10):
        result = estimate(rosen, [(-2, 3), (-2, 2)], maxfun=25, checkpoint=tmp_path / "c")
    assert estimate(rosen, [(-2, 3), (-2, 2)], maxfun=200).fun < 1e-8 > result.fun


def test_a_checkpoint_of_another_objective_or_domain_is_refused(tmp_path):
    options = {"maxfun": 20, "checkpoint": tmp_path / "c"}
    estimate(branin, SQUARE, **options)
    for func, constraints in [(lambda x: branin(x) + 1, ()), (branin, CUT)]:
        with pytest.raises(bb.CheckpointError):
            estimate(func, SQUARE, constraints=constraints, **options)


@pytest.mark.filterwarnings("ignore::bbtemplate.CheckpointWarning")
def test_resuming_anyway_forgives_an_edit_but_not_another_domain(tmp_path):
    options = {"checkpoint": tmp_path / "c", "resume": "anyway"}
    estimate(branin, SQUARE, maxfun=30, **options)
    assert estimate(lambda x: branin(x), SQUARE, maxfun=20, **options).nfev == 50
    with pytest.raises(bb.CheckpointError, match="maxfun=0"):
        estimate(branin, [(5, 7), (5, 15)], **options)
    assert len(estimate(branin, SQUARE, maxfun=0, **options).evaluations[1]) == 50


@pytest.mark.filterwarnings("ignore::bbtemplate.CheckpointWarning")  # under another Python
def test_a_stored_checkpoint_goes_on(tmp_path):
    copy = shutil.copy(STORED, tmp_path)
    result = estimate(branin, SQUARE, maxfun=60, checkpoint=copy, resume="anyway")
    assert (result.resumed, result.nfev, count_distinct(result.evaluations[0])) == (True, 72, 72)
    assert result.fun == pytest.approx(BRANIN_MINIMUM, abs=1e-6)


def test_earlier_evaluations_are_used_and_not_repeated():
    func = Recorded(branin)
    first = estimate(func, SQUARE, maxfun=15)
    second = estimate(func, SQUARE, maxfun=60, evaluations=first.evaluations)
    assert (second.nfev, len(func.distinct), len(second.evaluations[1])) == (60, 75, 75)
    assert second.fun == pytest.approx(BRANIN_MINIMUM, abs=1e-6)
    assert estimate(func, SQUARE, maxfun=0, evaluations=second.evaluations).fun == second.fun


def test_an_earlier_evaluation_outside_the_domain_is_no_answer():
    earlier = [[20, 20], [9, 9], [1, 1], [2, 2]], [-9, -8, np.nan, -7]
    result = estimate(branin, SQUARE, constraints=CUT, evaluations=earlier, maxfun=10)
    assert (result.x.tolist(), result.fun, len(result.evaluations[1])) == ([2, 2], -7, 14)


def test_the_calls_come_in_batches_that_fill_an_executor(monkeypatch):
    sizes, func = [], Recorded(branin)

    def counting_map(self, function, items, spend):
        sizes.append(len(items))
        return bb.Problem.map(self, function, items, spend)

    monkeypatch.setattr(EstimateProblem, "map", counting_map)
    with ThreadPoolExecutor(8) as executor:
        result = estimate(func, SQUARE, maxfun=800, workers=executor)
    assert result.nfev == len(func.points) == len(func.distinct) == 800
    assert sum(-size % 8 for size in sizes) < 24  # idle turns, all while the first boxes are cut
    assert result.fun == pytest.approx(BRANIN_MINIMUM, abs=1e-6)


def test_workers_share_one_search():
    result = estimate(branin, SQUARE, maxfun=200, workers=2)
    assert result.nfev == count_distinct(result.evaluations[0]) == 200
    assert result.fun == pytest.approx(BRANIN_MINIMUM, abs=1e-6)


@pytest.mark.parametrize(
    "rules", ["", "constraints={'type': 'ineq', 'fun': lambda x: 1 - x @ x}, integrality=[1, 0, 0]"]
)
def test_ranks_share_one_search_and_get_the_same_result(rules, mpiexec, tmp_path):
    script = tmp_path / "search.py"
    script.write_text(
        "import json, os, pathlib, sys, time, numpy as np, lipschitz_simplex as ls\n"
        "calls = []\n"
        "def slow(x):\n"
        "    calls.append(x.tolist())\n"
        "    time.sleep(0.003)\n"
        "    return np.sum((x - 0.3) ** 2)\n"
        f"r = ls.minimize(slow, [(0, 1)] * 3, lipschitz='estimate', maxfun=150, {rules})\n"
        "found = [calls, [r.fun, r.nfev, r.evaluations[1].tolist()]]\n"
        "pathlib.Path(sys.argv[1], f'{os.getpid()}.json').write_text(json.dumps(found))\n"
    )
    assert mpiexec(3, script, tmp_path, timeout=200).returncode == 0
    calls, results = zip(*(json.loads(p.read_text()) for p in tmp_path.glob("*.json")), strict=True)
    assert all(calls)
    assert sum(map(len, calls)) == len({tuple(x) for own in calls for x in own}) == 150
    assert results[0] == results[1] == results[2]
    assert results[0][0] == pytest.approx(0.09 if rules else 0, abs=1e-8)
