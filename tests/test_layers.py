"""The template knows no problem, and problems know only the template's public names."""

import ast
import graphlib
from collections import Counter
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


def modules(package):
    """Each module of a package by its dotted name, with the package's modules that it imports."""
    trees = {}
    for path in (ROOT / package).rglob("*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        trees[name] = ast.parse(path.read_text("utf-8"))
    graph = {name: set() for name in trees}
    for name, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names} & trees.keys()
            elif isinstance(node, ast.ImportFrom) and node.module in trees:
                parts = [f"{node.module}.{alias.name}" for alias in node.names]
                graph[name] |= {part if part in trees else node.module for part in parts}
    return graph


def grouped(graph, depth):
    """The same imports between the packages at some depth."""
    groups = {}
    for name, imported in graph.items():
        home, *others = (".".join(each.split(".")[:depth]) for each in (name, *imported))
        groups.setdefault(home, set()).update(set(others) - {home})
    return groups


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("package", ["bbtemplate", "lipschitz_simplex"])
@pytest.mark.parametrize("depth", [2, 3, 9])
def test_no_imports_go_in_a_circle_between_modules_or_between_packages(package, depth):
    graph = grouped(modules(package), depth)
    if depth == 2 and package == "bbtemplate":  # the loop is part of `_search`, but shown first
        graph["bbtemplate._loop"].remove("bbtemplate._search")
    assert any(graph.values())
    assert circle_in(graph) is None


def test_a_circle_is_noticed():
    graph = {"p.a.x": {"p.b.y"}, "p.b.y": set(), "p.b.z": {"p.a.x"}}
    assert circle_in(grouped(graph, 3)) is None
    assert set(circle_in(grouped(graph, 2))) == {"p.a", "p.b"}


@pytest.mark.parametrize("package", ["bbtemplate", "lipschitz_simplex"])
def test_an_underscore_marks_only_the_outermost_private_name(package):
    for name in modules(package):
        private = [part for part in name.split(".") if part[0] == "_" and part != "__main__"]
        is_public = name in (package, f"{package}.__main__", "lipschitz_simplex.catalogue")
        assert len(private) == (0 if is_public else 1), name


def test_only_compiled_rules_need_numba():
    users = [
        p
        for p in (ROOT / "bbtemplate").rglob("*.py")
        if "import numba" in p.read_text("utf-8") or "from numba" in p.read_text("utf-8")
    ]
    assert all("_compile" in path.parts for path in users)


def test_no_two_classes_have_one_name():
    nodes = [*sources("bbtemplate"), *sources("lipschitz_simplex")]
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
