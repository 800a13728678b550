"""The package's own kernels give the same bits in both tiers, and need no compiler to start."""

import json
import math
import os
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import special

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
from lipschitz_simplex._cli.compilation import call_every_kernel
from lipschitz_simplex._expression.enclosures.sweeps import enclose
from lipschitz_simplex._expression.graph.tape import NODE
from lipschitz_simplex._expression.operations import Op
from lipschitz_simplex._jit import policy
from tests.both_tiers import compared

needs_compiler = pytest.mark.skipif(policy.mode() != "compiled", reason="compares the tiers")


@pytest.fixture
def cold(tmp_path):
    """Runs Python with an empty cache."""

    def run(*arguments, **variables):
        variables = {policy.VARIABLE: "", "NUMBA_CACHE_DIR": str(tmp_path)} | variables
        command, environment = [sys.executable, *arguments], os.environ | variables
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)

    return run


@needs_compiler
def test_the_tiers_agree_on_every_kind_of_problem():
    with compared(0.2) as counts:
        call_every_kernel()
        entry = catalogue.get("hartmann-3")
        ls.maximize(entry.func, [(0.1, 0.9)] * 3, lipschitz=entry.lipschitz, atol=0.3)
        ls.minimize(
            lambda x: np.floor(3 * x[0]) * np.hypot(*x) + special.gammaln(x[1]) / (2 + x[0]),
            [(-1, 1), (0, 3)],
            node_limit=50,
        )
    assert {"examine_boxes", "cone_bounds", "lower_to_phi1", "_worst_pair"} <= counts.keys()


@needs_compiler
def test_the_tiers_agree_on_every_operation_where_python_would_raise():
    ends = [0.0, 5e-324, 0.3, 1.0, 2.0, 710.0, 1e19, 1e308, math.inf]
    ends, rng = sorted([*ends, *(-end for end in ends)]), np.random.default_rng(0)
    tape = np.zeros(3, NODE)
    tape["right"][2] = 1
    with compared(math.inf) as counts:
        for tape["op"][2] in (op for op in Op if op not in (Op.VARIABLE, Op.CONSTANT)):
            for _ in range(60):
                box = np.sort([rng.choice(ends, 2, replace=False) for _ in range(2)])
                if tape["op"][2] == Op.INTEGER_POWER:
                    box[1] = rng.integers(400)
                enclose(tape, box.view(np.complex128).ravel())
    assert counts["enclose"] > 2000


def test_the_compile_command_meets_every_kernel_once(cold):
    script = """
import gc
from lipschitz_simplex._cli.compilation import every_overload
from lipschitz_simplex._jit import Kernel, plain
met = [overload.function for overload in every_overload()]
sources = [item for item in gc.get_objects() if isinstance(item, plain.Source)]
callees = {name for source in sources for name in source.py_func.__code__.co_names}
unmet = [k.__name__ for k in sources if isinstance(k, Kernel) and k.py_func not in met]
print(set(unmet) - callees, len(met) - len(set(met)))
"""
    done = cold("-c", script)
    assert done.stdout == "set() 0\n", done.stderr


def test_the_compile_command_says_why_it_cannot_work(cold):
    done = cold("-m", "lipschitz_simplex", "compile", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert "Unset NUMBA_DISABLE_JIT" in done.stderr


@pytest.mark.parametrize("disabled", ["0", "1"])
def test_small_problems_are_solved_without_numba(cold, disabled):
    script = """
import pickle, sys
import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
entry = catalogue.get("sine-sum-2")
pickle.loads(pickle.dumps(ls.SimplicialProblem(entry.func, entry.bounds, lipschitz=7, sense="max")))
for method in {}, {"lipschitz": 7}, {"constraints": {"type": "ineq", "fun": lambda x: 2 - x @ x}}:
    r = ls.maximize(entry.func, entry.bounds, atol=0.05, **method)
    assert r.success and r.fun - 1e-8 <= entry.maximum <= r.bound + 1e-8, r
assert not {"numba", "llvmlite"} & set(sys.modules)
"""
    done = cold("-c", script, NUMBA_DISABLE_JIT=disabled)
    assert done.returncode == 0, done.stderr


def test_a_time_limit_ends_an_uncompiled_call_and_leaves_a_point_and_a_true_bound(cold):
    script = """
import json, numpy as np, lipschitz_simplex as ls
def f(x):  # with a Hessian that Python would take minutes to enclose
    return sum(np.sin(k * x.sum()) * x[k % 150] for k in range(1, 2000))
r = ls.minimize(f, [(0, 1e-9)] * 150, atol=0, time_limit=1.5)
print(json.dumps([r.status, r.fun, f(r.x), r.bound]))
"""
    done = cold("-c", script, NUMBA_DISABLE_JIT="1")
    status, fun, value, bound = json.loads(done.stdout or done.stderr)
    assert status == "time_limit"
    assert bound <= 0 <= fun == value


def test_an_objective_of_the_catalogue_takes_what_a_numba_function_would():
    func, x = catalogue.get("sine-sum-2").func, np.array([1.0, 0.0])
    expected = pytest.approx(math.sin(3) + 2 * math.sin(2))
    assert [func(x), func([1, 0]), func(x.astype(int)), func(x.repeat(2)[::2])] == [expected] * 4
    assert func(np.column_stack([x, x])).tolist() == [expected] * 2
    assert numba.njit(lambda x: func(x))(x) == expected
    assert pickle.loads(pickle.dumps(func)) is func


@needs_compiler
def test_the_process_that_compiled_everything_goes_on_with_machine_code():
    script = """
from lipschitz_simplex._cli.compilation import compile_everything
from lipschitz_simplex._jit.kernels import MET
from lipschitz_simplex._cli.compilation import call_every_kernel
count, _ = compile_everything()
call_every_kernel()
print(count > 50, [overload.name for overload in MET if overload.code is None])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "True []", done.stderr


def test_an_unknown_mode_is_refused(monkeypatch):
    monkeypatch.delenv("NUMBA_DISABLE_JIT", raising=False)
    monkeypatch.setenv(policy.VARIABLE, "fast")
    with pytest.raises(bb.OptionError, match="auto, compiled, python"):
        policy.mode()
