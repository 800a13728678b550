"""Limits, callbacks, progress, and the checks of options."""

import argparse
import gc
import inspect
import io
import math
import signal
import sys
import threading
import time
import weakref

import attrs
import numpy as np
import pytest

import bbtemplate as bb
from bbtemplate._options import Settings

from .jobs import Slow, SlowBatch
from .trees import KINDS, SELECTIONS, SENSES, Shallowest, Single, Tree, assert_solved


@pytest.mark.parametrize(
    "option",
    [
        {"selection": "bets"},
        {"selection": 3},
        {"balancing": "dynamic"},
        {"abs_gap": -1},
        {"abs_gap": math.nan},
        {"rel_gap": 5},
        {"time_limit": "60"},
        {"node_limit": 1.5},
        {"budgets": 5},
        {"incumbent": ("x", 1)},
        {"keep": 0},
        {"callback": 1},
        {"callback": list},
        {"workers": 0},
        {"workers": True},
        {"comm": "world"},
        {"checkpoint": 7},
        {"memory_budget": math.inf},
    ],
    ids=str,
)
def test_a_bad_option_is_named(option):
    with pytest.raises(bb.OptionError, match=f"{next(iter(option))}=.* must be"):
        bb.solve(Slow(), **option)


def test_a_communicator_of_the_wrong_kind_is_refused_without_starting_mpi():
    with pytest.raises(bb.OptionError, match="comm=5"):
        bb.solve(Slow(), comm=5)
    assert "mpi4py.MPI" not in sys.modules


def test_a_misspelt_option_gets_a_suggestion():
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        bb.steps(Slow(), timelimit=1)


def test_solve_has_the_options_and_defaults_of_everything_that_passes_them_on():
    _, *keywords = inspect.signature(bb.solve).parameters.values()
    assert {keyword.name: keyword.default for keyword in keywords} == attrs.asdict(Settings())
    assert [keyword.name for keyword in keywords] == list(bb.Options.__annotations__)


def test_a_solve_frees_its_pool_without_the_garbage_collector():
    class Task:
        def __init__(self):
            alive.add(self)

    class Endless(Slow):
        def branch(self, task):
            return [(2, Task()), (3, Task())]

    alive = weakref.WeakSet()
    gc.disable()
    try:
        assert bb.solve(Endless(), node_limit=99).stats.peak_pool > 40
        assert not alive
    finally:
        gc.enable()


def test_numpy_scalars_and_whole_floats_serve_as_options():
    assert bb.solve(Slow(), node_limit=1e2, abs_gap=np.float32(0.5)).stats.nodes == 100


@pytest.mark.parametrize("problem", [Slow(depth=40), SlowBatch(depth=40)])
@pytest.mark.parametrize("seconds", [0, 0.05])
def test_a_time_limit_ends_an_endless_search(problem, seconds):
    result = bb.solve(problem, time_limit=seconds)
    assert result.status == "time_limit"
    assert result.bound >= 10**15


def test_a_time_limit_interrupts_a_wide_branching_and_keeps_the_parents_bound():
    class Wide(Slow):
        def branch(self, task):
            return [(2, b"")] * 100_000

        def bound(self, task):
            time.sleep(0.01)
            return 9 if task[0] == 1 else -math.inf

    result = bb.solve(Wide(), time_limit=0.2)
    assert (result.status, result.bound) == ("time_limit", 9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_a_target_stops_at_the_first_solution_that_reaches_it(kind, sense):
    tree = Tree(0, size=2000, sense=sense).unprunable()
    result = bb.solve(kind(tree), target=tree.sign * -40)
    assert result.status == "target"
    assert tree.sign * result.value <= -40
    assert result.stats.nodes - result.stats.best_found_node < 30


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_a_starting_incumbent_prunes_and_stands_until_beaten(kind, sense):
    tree = Tree(1, size=1000, sense=sense)
    cold = bb.solve(kind(tree), selection="breadth")
    warm = bb.solve(kind(tree), selection="breadth", incumbent=(tree.optimum, "given"))
    assert (warm.status, warm.solution) == ("optimal", "given")
    assert warm.stats.nodes < cold.stats.nodes
    assert_solved(bb.solve(kind(tree), incumbent=(tree.optimum + tree.sign, "given")), tree)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_a_callback_hears_of_progress_and_can_stop(kind, sense):
    tree, heard = Tree(2, size=600, sense=sense, slack=90), []
    result = bb.solve(kind(tree), callback=heard.append, report_every=0)
    assert all(tree.covers(progress.bound) for progress in heard)
    gaps = [progress.gap for progress in heard]
    assert gaps == sorted(gaps, reverse=True)
    assert (heard[-1].value, heard[-1].nodes) == (result.value, result.stats.nodes)
    assert 0 <= result.stats.best_found_at <= result.stats.seconds

    heard.clear()
    stopped = bb.solve(kind(tree), callback=lambda p: heard.append(p) or True, report_every=1e9)
    assert (stopped.status, [stopped.value]) == ("callback", [p.value for p in heard])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("rule", ["bound", "branch", "candidate"])
@pytest.mark.parametrize("real_signal", [False, True])
def test_ctrl_c_in_any_rule_leaves_a_true_bound(kind, selection, rule, real_signal):
    tree, handler = Tree(3, slack=90), signal.getsignal(signal.SIGINT)
    for strike in (1, 2, 5):
        calls = iter(range(1, 10**6))

        def interrupted(self, task, strike=strike, calls=calls):
            if next(calls) == strike:
                if not real_signal:
                    raise KeyboardInterrupt
                signal.raise_signal(signal.SIGINT)
            return getattr(kind, rule)(self, task)

        problem = type("Struck", (kind,), {rule: interrupted})(tree)
        result = bb.solve(problem, selection=selection)
        assert result.status == "interrupted"
        assert tree.covers(result.bound)
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_second_ctrl_c_leaves_a_rule_that_is_stuck():
    class Stuck(Slow):
        def bound(self, task):
            while True:
                signal.raise_signal(signal.SIGINT)
                time.sleep(0.1)

    with pytest.raises(KeyboardInterrupt):
        bb.solve(Stuck())


def test_a_sequential_solve_pickles_nothing():
    lock = threading.Lock()
    assert bb.solve(Single(Tree(0)), incumbent=(-999, lock)).solution is lock


def test_a_solve_can_run_in_a_thread():
    tree, results = Tree(0), []
    thread = threading.Thread(target=lambda: results.append(bb.solve(Single(tree))))
    thread.start()
    thread.join()
    assert_solved(results[0], tree)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [(Terminal, None, True), (Terminal, False, False), (io.StringIO, None, False)],
)
def test_progress_shows_on_a_terminal_only(monkeypatch, capsys, stream, progress, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    bb.solve(Slow(depth=30, pause=0.001), time_limit=0.7, progress=progress)
    text = sys.stderr.getvalue()
    assert all(word in text for word in ("best", "bound", "gap", "tasks/s", "pool")) or not shown
    assert shown or text == ""
    assert capsys.readouterr().out == ""


def test_a_users_queue_that_loses_nodes_or_is_not_empty_is_refused():
    class Leaky(Shallowest):
        def push(self, node):
            self.nodes[:] = [node]

    with pytest.raises(bb.OptionError, match="must keep them all"):
        bb.solve(Slow(), selection=Leaky())
    used = Shallowest()
    bb.solve(Slow(), selection=used, node_limit=9)
    with pytest.raises(bb.OptionError, match="Pass a new queue"):
        bb.solve(Slow(), selection=used)


def test_command_line_flags_become_options(capsys):
    parser = argparse.ArgumentParser()
    parser.add_argument("--keep")
    bb.add_solver_options(parser, omit=["keep"])
    flags = "--keep x --node-limit 1e3 --memory-budget 2GiB --selection best --no-progress"
    assert bb.solver_options(parser.parse_args(flags.split())) == {
        "node_limit": 1000,
        "memory_budget": 2**31,
        "selection": "best",
        "progress": False,
    }
    for flag, complaint in (("--rel-gap=5", "0.05 for 5%"), ("--workers=many", "not a number")):
        with pytest.raises(SystemExit):
            parser.parse_args([flag])
        assert complaint in capsys.readouterr().err
