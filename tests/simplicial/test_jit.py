import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lipschitz_simplex

CALLEE = """
from lipschitz_simplex._jit import subkernel

@subkernel
def step(x):
    return x + 1
"""
CALLER = """
from lipschitz_simplex._callee import step
from lipschitz_simplex._jit import kernel

@kernel(_nrt=False)
def twice(x):
    return step(step(x))
"""


@pytest.fixture
def install(tmp_path):
    """A package with the real decorator and two tiny kernels, in different files."""
    package = tmp_path / "lipschitz_simplex"
    package.mkdir()
    shutil.copy(Path(lipschitz_simplex.__file__).with_name("_jit.py"), package)
    for name, source in {"__init__": "", "_callee": CALLEE, "_caller": CALLER}.items():
        (package / f"{name}.py").write_text(source)
    return package


def start(install, arguments="1"):
    script = f"from lipschitz_simplex._caller import twice; print(*map(twice, [{arguments}]))"
    environment = {
        **os.environ,
        "NUMBA_CACHE_DIR": "",
        "XDG_CACHE_HOME": str(install.parent / "user"),
    }
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-B", "-c", script]
    return subprocess.Popen(command, cwd=install.parent, env=environment, **pipes)


def finish(process):
    """What it printed, and how often it said that it was compiling."""
    out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    return out.strip(), err.count("compiling")


def test_processes_that_start_cold_together_leave_a_cache_that_follows_the_sources(install):
    together = [start(install, arguments) for arguments in ("1, 1.5", "1.5, 1")]
    assert [finish(process)[0] for process in together] == ["3 3.5", "3.5 3"]
    assert finish(start(install, "1, 1.5")) == ("3 3.5", 0)
    (install / "_callee.py").write_text(CALLEE.replace("+ 1", "+ 2"))
    assert finish(start(install, "1, 1.5")) == ("5 5.5", 1)


def test_an_install_that_cannot_be_written_caches_in_the_users_folder_or_not_at_all(install):
    (install / "__pycache__").touch()  # a file in the way stops even root from writing
    assert finish(start(install)) == ("3", 1)
    assert finish(start(install)) == ("3", 0)
    (cached,) = (install.parent / "user").glob("*/*.nbc")
    cached.write_bytes(cached.read_bytes()[:-100])
    assert finish(start(install)) == ("3", 1)
    shutil.rmtree(install.parent / "user")
    (install.parent / "user").touch()
    assert finish(start(install)) == ("3", 1)
