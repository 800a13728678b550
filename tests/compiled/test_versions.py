"""The self-test for versions that were never tested, and bytecode that differs between Pythons."""

import pytest

import bbtemplate as bb
from bbtemplate._compile import versions
from bbtemplate._compile.translation import bytecode, flow
from tests.compiled.helpers import assert_same
from tests.compiled.problems import OnTree


@pytest.fixture
def untested_python(monkeypatch):
    monkeypatch.setattr(versions, "_TESTED_PYTHON", ((3, 0), (3, 1)))
    for cached in versions.can_compile, flow.body_of:
        cached.cache_clear()
    yield
    for cached in versions.can_compile, flow.body_of:
        cached.cache_clear()


def test_this_python_passes_the_self_test(untested_python):
    assert versions._sample_agrees()


@pytest.mark.parametrize("change", ["CALL", "SWAP"])
def test_if_bytecode_has_changed_the_rules_run_in_python(untested_python, monkeypatch, change):
    monkeypatch.setattr(bytecode._Reader, change, None if change == "CALL" else lambda *_: None)
    problem = OnTree(1)
    with pytest.warns(UserWarning, match="self-test.*run in Python"):
        assert bb.solve(problem, compile=True).value == problem.tree.optimum


def either(xs, ys):
    return (x + 1 for x in (xs if len(xs) > 1 else ys))


def shadows(xs, ys):
    x, y = "outer", 0.5
    sums = [sum(x * y for y in ys) for x in xs]
    nested = [[x + y for x in ys] for x in xs for y in [x]]
    return x, y, sums, nested, list(either(xs, ys)), (1 if xs else 20).bit_length()


def jumps(xs, ys):
    total = 0
    while xs and total < 9 or not total:  # noqa: RUF021
        total += 2
        if total in (4, 6):
            continue
        total += ys[0] if ys and 0 < ys[0] <= 3 else 1
    match total:
        case 3 | 4:
            total = -total
        case _ if xs:
            del ys
    return total, (*xs, total if xs else 0, *[x for x in xs if x])


@pytest.mark.parametrize("function", [shadows, jumps])
def test_code_that_each_python_lays_out_in_its_own_way(function):
    assert_same(function, [([], []), ([1], [2, 3]), ([4, 0], [5])])
