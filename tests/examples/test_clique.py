import json
import runpy
import sys

import clique
import networkx
import pytest
from inputs import dimacs
from inputs.lines import InputError

import bbtemplate as bb
from tests.compiled.conftest import cache_folder  # noqa: F401

FIVE = "c a triangle with a tail\np edge 5 4\ne 1 2\ne 3 2\ne 1 3\ne 3 4\n"


def largest_clique(instance):
    graph = networkx.Graph(instance.edges)
    graph.add_nodes_from(range(1, instance.vertices + 1))
    return networkx.max_weight_clique(graph, None)[1]


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_rules_agree_with_networkx(seed):
    vertices, density = [(0, 0), (1, 0), (30, 0.9), (62, 0.5), (64, 0.5), (110, 0.3)][seed // 2]
    instance = dimacs.generate(vertices, density, seed)
    result = bb.solve(clique.Clique(instance), compile=True)
    assert result.value == instance.evaluate(result.solution) == largest_clique(instance)
    assert result.stats.nodes == bb.solve(clique.Clique(instance)).stats.nodes


def test_the_rules_pass_the_check():
    bb.check_problem(clique.Clique(dimacs.generate(9, 0.6)))


def test_the_command_solves_a_file(tmp_path, monkeypatch, capsys):
    (path := tmp_path / "five.clq").write_text(FIVE)
    monkeypatch.setattr(sys, "argv", ["clique", str(path), "--json"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(clique.__file__, run_name="__main__")
    assert json.loads(capsys.readouterr().out)["solution"] == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        FIVE.replace("edge", "col").replace(" ", "\t").replace("\n", " \r\n"),
        FIVE.replace("5 4", "5 8"),
        FIVE + "e 2 1\nn 1 7\n",
        FIVE.replace("5 4", "5 5") + "e 5 5",
    ],
)
def test_the_reader_takes_the_variants_that_are_published(tmp_path, text):
    (path := tmp_path / "five.clq").write_bytes(text.encode())
    assert dimacs.read(path) == dimacs.Instance(5, frozenset({(1, 2), (2, 3), (1, 3), (3, 4)}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends before"),
        ("e 1 2\n", "line 1: expected `p edge"),
        (FIVE.replace("e 3 4", "e 3 6"), "line 6: expected a whole number from 1 to 5"),
        (FIVE.replace("e 3 4", "e 3"), "line 6: expected an edge"),
        (FIVE.replace("e 3 4\n", ""), "line 2: 4 edges are declared, and 3 listed"),
    ],
)
def test_the_reader_names_the_line_of_a_fault(tmp_path, text, message):
    (path := tmp_path / "bad.clq").write_text(text)
    with pytest.raises(InputError, match=message):
        dimacs.read(path)
