"""The mechanism behind kernels, on a copy of it with two tiny kernels. See also test_tiers.py."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import lipschitz_simplex
from lipschitz_simplex._jit import folders

CALLEE = """
from lipschitz_simplex._jit import subkernel

@subkernel
def step(x):
    return x + 1
"""
CALLER = """
from lipschitz_simplex._callee import step
from lipschitz_simplex._jit import kernel

@kernel
def twice(x):
    return step(step(x))

@kernel
def count(totals, rounds: int):
    for i in range(rounds):
        totals[0] = step(totals[0])

@kernel
def wrong(x):
    return len({str(x)})
"""
PRELUDE = """
import sys, time, numpy as np
from lipschitz_simplex._caller import count, twice, wrong
from lipschitz_simplex._jit import child, may_wait, policy
policy._WORTH_COMPILING = 0
"""


@pytest.fixture
def install(tmp_path):
    package = tmp_path / "lipschitz_simplex"
    original = Path(lipschitz_simplex.__file__).with_name("_jit")
    shutil.copytree(original, package / "_jit", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "_request").mkdir()
    files = {"__init__": "", "_callee": CALLEE, "_caller": CALLER}
    files["_request/objective"] = "CALLS = ''"
    for name, source in files.items():
        (package / f"{name}.py").write_text(source)
    return package


def start(install, script, mode="auto"):
    environment = os.environ | {
        "LIPSCHITZ_SIMPLEX_KERNELS": mode,
        "NUMBA_CACHE_DIR": "",
        "XDG_CACHE_HOME": str(install.parent / "user"),
    }
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-B", "-c", PRELUDE + script]
    return subprocess.Popen(command, cwd=install.parent, env=environment, **pipes)


def run(install, script, mode="auto"):
    return finish(start(install, script, mode))


def finish(process):
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return out.strip(), err


def is_cached(install):
    return run(install, "policy._WORTH_COMPILING = 9; print(bool(twice.machine_code(1)))")[0]


def test_a_long_call_moves_to_machine_code_and_processes_take_turns_to_compile(install):
    script = """
children, make = [], child.Child.__init__
child.Child.__init__ = lambda *arguments: children.append(make(*arguments))
totals = np.array([5, 0, 0])[::2]  # not contiguous
count(totals, 10**9)
print(totals[0], "numba" in sys.modules, len(children))
"""
    outcomes = [finish(process) for process in [start(install, script) for _ in range(2)]]
    assert sorted(out for out, _ in outcomes) == ["1000000005 False 0", "1000000005 False 1"]
    assert any("compiling kernels while the search goes on" in err for _, err in outcomes)


def test_the_cache_follows_the_sources_and_survives_damage_and_a_read_only_install(install):
    (install / "__pycache__").touch()  # a file in the way stops even root from writing
    out, err = run(install, "print(*map(twice, [1, 1.5, 1]))", "compiled")
    assert (out, err.count("compiling")) == ("3 3.5 3", 2)
    assert run(install, "print(twice(1), 'numba' in sys.modules)", "compiled") == ("3 False", "")
    (install / "_callee.py").write_text(CALLEE.replace("+ 1", "+ 2"))
    assert is_cached(install) == "False"
    (install / "_callee.py").write_text(CALLEE)
    assert is_cached(install) == "True"
    for file in (install.parent / "user").glob("*/*twice*/*"):
        file.write_bytes(file.read_bytes()[:-100])
    assert is_cached(install) == "False"


posix = pytest.mark.skipif(sys.platform == "win32", reason="needs the permissions of POSIX")


@posix
def test_a_cache_that_others_can_write_to_is_ignored_with_a_warning(install):
    run(install, "import os; os.umask(0); twice(1)", "compiled")
    (file,) = install.glob("__pycache__/kernels/*/*")
    script = "policy._WORTH_COMPILING = 9; print(bool(twice.machine_code(1)), twice(1), twice(1.5))"
    assert run(install, script) == ("True 3 3.5", "")
    for path in file, *file.parents[:3]:
        mode = path.stat().st_mode
        path.chmod(mode | 0o002)
        out, err = run(install, script)
        assert (out, err.count("other users can write")) == ("False 3 3.5", 1)
        path.chmod(mode)


@posix
@pytest.mark.parametrize(
    ("owner", "mode", "is_trusted"),
    [(0, 0o755, True), (4001, 0o700, True), (4002, 0o755, False), (0, 0o775, False)],
)
def test_a_cache_must_be_the_users_or_roots(owner, mode, is_trusted, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 4001)
    assert folders._is_private(os.stat_result([mode, 0, 0, 1, owner, 0, 0, 0, 0, 0])) == is_trusted


def test_with_nothing_writable_a_process_still_gets_machine_code(install):
    (install / "__pycache__").touch()
    (install.parent / "user").touch()
    assert run(install, "t = np.zeros(1, int); count(t, 10**9); print(t)")[0] == "[1000000000]"


def test_short_runs_add_up_until_one_without_a_time_limit_waits_for_the_compiler(install):
    script = """
policy._WORTH_WAITING = 2.5
with may_wait({}):
    print(bool(twice.machine_code(1, missed=1.0)))
"""
    waits = [run(install, script.format(may))[0] for may in (True, True, False, True)]
    assert waits == ["False", "False", "False", "True"]


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="looks at processes in /proc")
@pytest.mark.parametrize("ending", ["", "import os; os.kill(os.getpid(), 9)"])
def test_the_compiler_ends_with_its_parent(install, ending):
    (install.parent / "numba.py").write_text("import time; time.sleep(100)")
    script = f"twice(1); print(policy._policy._child._process.pid, flush=True); {ending}"
    status = Path("/proc", start(install, script).communicate(timeout=60)[0].strip(), "stat")

    def is_running():
        try:
            return status.read_text().split()[2] != "Z"
        except OSError:
            return False

    deadline = time.monotonic() + 30 * bool(ending)
    while is_running() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running()


def test_without_numba_the_source_runs_and_the_user_is_told_once(install):
    (install.parent / "numba.py").write_text("raise ImportError('Numba needs NumPy 1.0')")
    script = "while twice(1) == 3 and policy._policy.pending: time.sleep(0.05)\nprint(twice(1.5))"
    out, err = run(install, script)
    assert out == "3.5"
    assert err.count("large problems will be slow: ImportError: Numba needs NumPy 1.0") == 1


def test_a_kernel_that_cannot_be_compiled_holds_up_no_other(install):
    script = """
policy._ATTEMPTS, policy._WORTH_COMPILING = 1, 1
wrong(1), twice.machine_code(1, missed=2.0)
while wrong(1) and policy._policy.pending: time.sleep(0.05)
print(wrong(1), bool(twice.machine_code(1)))
"""
    out, err = run(install, script)
    assert out == "1 True"
    assert "in lipschitz_simplex._caller.wrong" in err
