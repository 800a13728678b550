"""Machine code is used again, in this process and from disk, but never after a change."""

import contextlib
import os
import types

import pytest

from bbtemplate._compile.program import machine
from bbtemplate._compile.runtime import rules
from tests.compiled.helpers import compiled

SOURCE = """
import collections
SCALE, TABLE = 2, [10, 20]
Pair = collections.namedtuple("Pair", "a b")

def helper(x, offset=1):
    return x + offset

def function(x):
    return SCALE * helper(x) + TABLE[1] + Pair(100, 200).a
"""


def module_of(source):
    """Functions without a source file, as in an interactive session."""
    module = types.ModuleType("session")
    exec(source, vars(module))
    return module


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    made, original = [], machine.Machine.compile
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(machine.Machine, "compile", lambda *a: made.append(1) or original(*a))
    rules._recent.clear()
    return made


@pytest.mark.parametrize("in_a_new_process", [False, True])
def test_no_edit_leaves_stale_code(in_a_new_process):
    module = module_of(SOURCE)
    for edit in [
        "",
        "SCALE = 3",
        "TABLE[1] = 0.5",
        "helper.__defaults__ = (7,)",
        "def helper(x): return -x",
        "Pair = collections.namedtuple('Pair', 'b a')",
        "function.__code__ = (lambda x: SCALE).__code__",
    ]:
        exec(edit, vars(module))
        if in_a_new_process:
            rules._recent.clear()
        assert compiled(module.function, [(5,)]) == module.function(5), edit


def test_other_data_need_no_new_code_and_a_damaged_file_is_replaced(compilations, tmp_path):
    assert compiled(module_of(SOURCE).function, [(5,)]) == 132
    rules._recent.clear()
    assert compiled(module_of("\n" + SOURCE.replace("20]", "30, 0]")).function, [(6,)]) == 144
    assert len(compilations) == 1

    (file,) = (tmp_path / "bbtemplate").iterdir()
    file.write_bytes(file.read_bytes()[:-99])
    rules._recent.clear()
    assert compiled(module_of(SOURCE).function, [(5,)]) == 132
    assert len(compilations) == 2


def test_it_works_where_nothing_can_be_written(compilations, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.devnull)
    assert compiled(lambda x: x + 1, [(5,)]) == 6


def compile_as_a_new_process():
    rules._recent.clear()
    assert compiled(lambda x: x + 1, [(5,)]) == 6


@pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")
@pytest.mark.parametrize("opened", ["bbtemplate", "."])
def test_a_folder_that_others_can_write_to_is_ignored(compilations, tmp_path, opened):
    compile_as_a_new_process()
    (file,) = (tmp_path / "bbtemplate").iterdir()
    written = file.stat().st_ino
    (tmp_path / opened).chmod(0o777)
    with pytest.warns(UserWarning, match="other users can write to it"):
        compile_as_a_new_process()
    assert len(compilations) == 2
    assert file.stat().st_ino == written


@pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")
def test_only_files_of_this_user_or_of_root_are_loaded(compilations, tmp_path, monkeypatch):
    compile_as_a_new_process()
    (file,) = (tmp_path / "bbtemplate").iterdir()
    file.chmod(0o666)
    compile_as_a_new_process()
    assert len(compilations) == 2
    monkeypatch.setattr(os, "geteuid", lambda: 54321)
    is_roots = file.stat().st_uid == 0
    with contextlib.nullcontext() if is_roots else pytest.warns(UserWarning, match="is ignored"):
        compile_as_a_new_process()
    assert len(compilations) == (2 if is_roots else 3)
