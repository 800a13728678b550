import csv
import itertools

import numpy as np
import pytest
from inputs import time_windows
from inputs.lines import InputError
from tsptw import TimeWindows

import bbtemplate as bb

FILE = "3\n0 2.5 4\n2.5 0 1\n4 1 0\n0 20\n6 9\n0 4.5\n"


@pytest.mark.parametrize("seed", range(20))
def test_the_best_tours_match_brute_force(seed):
    """The times need not obey the triangle inequality, and the depot may close too early."""
    rng = np.random.default_rng(seed)
    opens = rng.integers(0, 20, 7)
    closes = opens + rng.integers(5, 40, 7)
    opens[0], closes[0] = seed % 3, 30 + seed
    instance = time_windows.Instance(rng.integers(0, 9, (7, 7)), opens, closes, ticks=10)
    values = map(instance.evaluate, itertools.permutations(range(1, 7)))
    best = sorted(value for value in values if value is not None)
    for options in {}, {"selection": "beam"}, {"keep": 3}, {"compile": True}:
        result = bb.solve(TimeWindows(instance), **options)
        assert [value for value, _ in result.solutions] == best[: options.get("keep", 1)]
        assert all(instance.evaluate(tour) == value for value, tour in result.solutions)
    bb.check_problem(TimeWindows(instance), node_limit=300, skip=["leaf"])  # dead ends


def test_a_file_is_read_exactly(tmp_path):
    (tmp_path / "tour.txt").write_text(FILE + "# a remark\n")
    result = bb.solve(TimeWindows(time_windows.read(tmp_path / "tour.txt")))
    assert (result.value, result.solution) == (7.5, (2, 1))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (FILE[:-7], "ends before the window of place 2"),
        (FILE + "0 1\n", "nothing after 3 windows"),
        (FILE.replace("6 9", "-6 9"), "line 6: the window of place 1 cannot be negative"),
        (FILE.replace("4.5", "4.50000000000000001"), "too many digits"),
        ("2000000000\n1 2\n", "line 2: expected 2000000000 numbers"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, complaint):
    (tmp_path / "tour.txt").write_text(text)
    with pytest.raises(InputError, match=complaint):
        time_windows.read(tmp_path / "tour.txt")


@pytest.mark.parametrize("name", ["rc_201.3.txt", "rc_202.3.txt", "rc_205.2.txt"])
def test_published_values_are_proved(shared, name):
    folder = shared / "instances" / "tsptw"
    known = dict(csv.reader((folder / "optima.csv").read_text().splitlines()))
    result = bb.solve(TimeWindows(time_windows.read(folder / name)))
    assert (result.status, round(result.value, 2)) == ("optimal", float(known[name]))
