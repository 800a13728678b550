"""`workers=-1` in a container, whose files are imitated."""

import os

import pytest

import bbtemplate as bb
from bbtemplate._transport import cores

from .jobs import Slow

V1 = "5:memory:/other\n3:cpu,cpuacct:/docker/abc\n0::/"
PERIOD = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def make(groups, files):
        for name, text in (files | {"own": groups}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(cores, "_ALL_GROUPS", tmp_path)
    return make


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "400000 100000\n"}, 4),
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "1000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/job", {"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        (V1, PERIOD | {"cpu,cpuacct/cpu.cfs_quota_us": "500000\n"}, 5),
        (V1, PERIOD | {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n"}, 64),
        ("nonsense", {"cpu.max": ""}, 64),
    ],
)
def test_the_least_of_the_cores_and_all_quotas_counts(container, groups, files, expected):
    container(groups, files)
    assert bb.available_cores() == expected


def test_all_cores_means_those_of_the_quota(container):
    container("0::/", {"cpu.max": "100000 100000\n"})
    assert len(bb.solve(Slow(depth=3), workers=-1).stats.ranks) == 1
