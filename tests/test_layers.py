"""The template knows no problem, and problems know only the template's public names."""

import ast
from pathlib import Path

import pytest

import bbtemplate

ROOT = Path(__file__).resolve().parent.parent


def sources(folder):
    trees = [ast.parse(path.read_text("utf-8")) for path in (ROOT / folder).rglob("*.py")]
    assert trees
    return [node for tree in trees for node in ast.walk(tree)]


def imports(folder):
    """Every absolute name that is imported, dotted in full."""
    names = set()
    for node in sources(folder):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


def packages(folder):
    return {name.partition(".")[0] for name in imports(folder)}


def test_the_template_knows_no_problem():
    assert not packages("bbtemplate") & {"lipschitz_simplex", "examples", "scipy"}


@pytest.mark.parametrize("folder", ["lipschitz_simplex", "examples"])
def test_problems_use_only_the_public_names_of_the_template(folder):
    used = {name.split(".")[1] for name in imports(folder) if name.startswith("bbtemplate.")}
    used |= {
        node.attr
        for node in sources(folder)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in ("bb", "bbtemplate")
    }
    assert used
    assert used <= set(bbtemplate.__all__)


def test_the_lipschitz_solver_knows_no_queue_and_no_rank():
    assert not packages("lipschitz_simplex") & {"mpi4py", "heapq", "queue", "multiprocessing"}
