"""The pages for learners keep up with the code that they describe."""

import ast
import re
import subprocess
import sys

import bbtemplate as bb
from tests.test_docs import ROOT, python_blocks


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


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
