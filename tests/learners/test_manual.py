"""The pages for learners keep up with the code that they describe."""

import argparse
import ast
import inspect
import re
import subprocess
import sys

import attrs
import pytest

import bbtemplate as bb
from bbtemplate._options import Settings
from tests.test_docs import ROOT, python_blocks


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def section(name):
    found = re.search(rf"^### `{name}`\n(.*?)(?=^##|\Z)", page("reference.md"), re.M | re.S)
    assert found, f"the reference has no section on {name}"
    return found[1]


def defaults_of(thing):
    parameters = inspect.signature(thing).parameters.values()
    return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


def members_of(thing):
    """The names that a user of a public function or class has to know."""
    if not inspect.isclass(thing):
        return set(inspect.signature(thing).parameters)
    if thing is bb.Status:
        return {status.value for status in thing}
    own = [cls for cls in thing.__mro__ if cls.__module__.startswith("bbtemplate")]
    names = {name for cls in own for name in vars(cls)}
    names |= set(attrs.fields_dict(thing)) if attrs.has(thing) else set()
    return {name for name in names if not name.startswith("_")}


@pytest.mark.parametrize("name", bb.__all__)
def test_the_reference_describes_each_public_name_with_all_its_members(name):
    thing = getattr(bb, name)
    is_error = inspect.isclass(thing) and issubclass(thing, Exception) and name != "CheckError"
    if is_error:
        assert f"| `{name}` | `{thing.__base__.__name__}` |" in page("reference.md")
    else:
        code = " ".join(re.findall(r"`([^`]+)`", section(name)))
        assert members_of(thing) - set(re.findall(r"\w+", code)) == set()


@pytest.mark.parametrize("name", ["solve", "check_problem", "draw_tree", "SimulatedCluster"])
def test_the_reference_gives_each_option_with_its_default(name):
    rows = re.findall(r"^\| `(\w+)` \| `([^`]+)` \|", section(name), re.MULTILINE)
    actual = defaults_of(Settings if name == "solve" else getattr(bb, name))
    assert {option: eval(default) for option, default in rows} == actual


def test_the_reference_lists_each_flag():
    parser = argparse.ArgumentParser(add_help=False)
    bb.add_solver_options(parser)
    flags = re.compile(r"--[a-z-]+")
    assert set(flags.findall(section("add_solver_options"))) == set(
        flags.findall(parser.format_usage())
    )


def test_the_methods_that_the_pattern_page_names_exist():
    existing = set()
    for path in [*ROOT.glob("bbtemplate/**/*.py"), *ROOT.glob("lipschitz_simplex/**/*.py")]:
        for cls in ast.parse(path.read_text(encoding="utf-8")).body:
            for node in ast.walk(cls) if isinstance(cls, ast.ClassDef) else ():
                if isinstance(node, ast.FunctionDef):
                    existing.add(f"{cls.name}.{node.name}")
                elif isinstance(node, ast.AnnAssign):
                    existing.add(f"{cls.name}.{ast.unparse(node.target).removeprefix('self.')}")
    named = set(re.findall(r"`([A-Z]\w+\.\w+)`", page("pattern.md")))
    assert len(named) > 15
    assert named - existing == set()


def test_the_tutorials_knapsack_takes_at_most_30_lines():
    knapsack = next(python_blocks(page("tutorial.md"))).source
    assert "class Knapsack" in knapsack
    assert len(knapsack.splitlines()) <= 30


def test_the_tutorials_knapsack_runs_under_mpi_and_prints_once(mpiexec):
    blocks = list(python_blocks(page("tutorial.md")))
    instance = next(block for block in blocks if "harder = " in block.source)
    parallel = next(block for block in blocks if "workers=2" in block.source)
    script = blocks[0].source + instance.source.partition("\n\n")[0] + "\n"
    run = mpiexec(2, "-c", script + parallel.source.replace(", workers=2", ""))
    assert (run.returncode, run.stdout) == (0, parallel.shown)


def test_the_tools_for_learners_load_only_when_used():
    script = "import sys, bbtemplate as bb; print(*sys.modules); print(*dir(bb))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    modules, names = (set(line.split()) for line in run.stdout.splitlines())
    assert not modules & {"bbtemplate._inspect.check", "bbtemplate._inspect.pictures", "matplotlib"}
    assert names >= set(bb.__all__)


def test_the_pattern_page_quotes_the_loop_that_runs():
    quoted = re.search(r"^```py\n(.*?)^```", page("pattern.md"), re.M | re.S)[1]
    assert quoted.startswith("def branch_and_bound(")
    assert quoted in (ROOT / "bbtemplate" / "_loop.py").read_text(encoding="utf-8")
