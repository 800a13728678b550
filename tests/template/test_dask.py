"""The calls of `map` on a real Dask cluster, on loopback and with no dashboard."""

import os
import random

import pytest

import bbtemplate as bb

from .costly import Highest, Line, logged
from .processes import wait_until
from .test_calls import Using

distributed = pytest.importorskip("distributed")

WORKERS, THREADS = 2, 3


@pytest.fixture(scope="module")
def client():
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
    with (
        distributed.LocalCluster(
            n_workers=WORKERS, threads_per_worker=THREADS, **options
        ) as cluster,
        distributed.Client(cluster, timeout=120) as client,
    ):
        yield client


@pytest.fixture(params=["client", "its map", "executor", "pure executor", "executor's map"])
def workers(client, request):
    return {
        "client": client,
        "its map": client.map,
        "executor": client.get_executor(),
        "pure executor": client.get_executor(pure=True),
        "executor's map": client.get_executor().map,
    }[request.param]


def answers(function, items, workers):
    found = {}
    bb.solve(Using(lambda problem: found.update(problem.map(function, items))), workers=workers)
    return [found[index] for index in range(len(items))]


def test_equal_calls_are_all_made(workers):
    assert len(set(answers(lambda _: random.SystemRandom().random(), [0] * 8, workers))) == 8


def test_the_width_is_the_clusters_from_the_start(workers):
    widths = []
    bb.solve(Using(lambda p: widths.append((p.map_width, list(p.map(abs, []))))), workers=workers)
    assert widths[0] == (WORKERS * THREADS, [])


def test_an_item_is_not_taken_for_a_dask_task(client):
    items = [(abs, -1), [(abs, -2)], {"key": (abs, -3)}]
    assert answers(lambda item: item, items, client) == items


def test_an_exception_keeps_its_type_and_the_other_answers(client, tmp_path):
    line = Line(60, log=tmp_path / "log", fail_at=37)
    with pytest.raises(KeyError, match="planted failure"):
        bb.solve(Highest(line), workers=client, checkpoint=tmp_path / "c")
    line.fail_at = None
    assert bb.solve(Highest(line), workers=client, checkpoint=tmp_path / "c").value == max(
        line.heights
    )
    assert sorted(logged(line.log)[0]) == list(range(61))


def test_the_calls_of_a_killed_worker_are_made_again(client, tmp_path):
    def square(number):
        if number == 7 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), 9)
        return number * number

    assert answers(square, range(30), client) == [number * number for number in range(30)]
    assert (tmp_path / "killed").exists()
    wait_until(lambda: len(client.nthreads()) == WORKERS, seconds=120)
