"""A checkpoint is resumed by the same problem, and never silently by another."""

import os
import pickle
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bbtemplate as bb
from bbtemplate._checkpoint.identity import bytecode, identify, rank_differences

from .scripts import LIBRARY_PLACES, PLACES, holding, reading, run

pytestmark = pytest.mark.filterwarnings("error::bbtemplate.CheckpointWarning")
OTHER = 90, 5, 7
ROOT = Path(__file__).parents[2]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.ckpt"


def solve(source, path, data=(1, 2, 3), **options):
    return bb.solve(run(source, data).P(), checkpoint=path, **options)


@pytest.mark.parametrize("place", PLACES | LIBRARY_PLACES)
def test_changed_data_is_refused_wherever_it_lives(place, path):
    source = PLACES.get(place) or (pytest.importorskip(place) and LIBRARY_PLACES[place])
    problem = run(source).P()
    assert not bb.solve(problem, checkpoint=path, node_limit=1).resumed
    assert bb.solve(problem, checkpoint=path, node_limit=1).resumed
    result = solve(source, path)
    assert (result.resumed, result.value, result.stats.nodes) == (True, 3, 3)
    with pytest.raises(bb.CheckpointError, match="it differs in"):
        solve(source, path, OTHER)


def test_digests_do_not_depend_on_the_process():
    program = (
        "import pickle, sys; from tests.template.scripts import *; "
        "from bbtemplate._checkpoint.identity import identify; "
        "pickle.dump([identify(run(s).P()) for s in PLACES.values()], sys.stdout.buffer)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    theirs = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=ROOT)
    for (place, source), other in zip(PLACES.items(), pickle.loads(theirs), strict=True):
        assert (place, rank_differences(identify(run(source).P()), other)) == (place, [])


def test_data_in_a_module_that_a_rule_imports_is_followed(path, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = "class P(Base):\n  def worth(self, i):\n    from my_data import W\n    return W[i]"
    (tmp_path / "my_data.py").write_text("W = [1, 2, 3]")
    solve(source, path)
    del sys.modules["my_data"]
    (tmp_path / "my_data.py").write_text("W = [9, 2, 3]")
    with pytest.raises(bb.CheckpointError, match=r"differs in my_data\.W"):
        solve(source, path)
    del sys.modules["my_data"]


@pytest.mark.parametrize("name", ["'worths.txt'", "self.it"])
def test_a_file_that_a_rule_reads_is_compared_and_one_that_it_writes_is_not(
    name, path, monkeypatch
):
    monkeypatch.chdir(path.parent)
    note = "def note():\n    with open('log.txt', 'a') as log: return 0 * log.write('x')"
    source = holding("'worths.txt'", f"np.loadtxt({name})[i] + note()", note)
    Path("worths.txt").write_text("1 2 3")
    for run_number in range(4):
        assert solve(source, path, node_limit=1).resumed == (run_number > 0)
        Path("log.txt").write_text(str(run_number))
    Path("worths.txt").write_text("9 2 3")
    with pytest.raises(bb.CheckpointError, match=r"differs in the file worths\.txt\."):
        solve(source, path)


@pytest.mark.parametrize("seed", range(20))
def test_moving_one_edge_of_a_graph_of_objects_changes_its_digest(seed):
    class Vertex:
        def __init__(self, name):
            self.name, self.neighbours = name, set()

    def digest(edges):
        vertices = [Vertex(name) for name in range(30)]
        for a, b in [*edges, *((a, (a + 1) % 30) for a in range(30))]:
            vertices[a].neighbours.add(vertices[b])
        return identify(run(holding("DATA", "self.it"), vertices[:1]).P()).parts["it"].digest

    rng = random.Random(seed)
    *edges, moved = rng.sample([(a, b) for a in range(30) for b in range(a - 1)], 21)
    assert digest(edges) == digest(edges[::-1])
    assert digest(edges) != digest([*edges[1:], moved])


RULES = '''
def half(w):
    return w // 2
class P(Base):
    def worth(self, i):
        """The worth."""
        try:
            w = DATA[i] if i >= 0 else 0
        except IndexError:
            w = None
        return half(w) + sum(1 for _ in {"a", "b"})
    def report(self):
        return "done"
'''
OWN_FINGERPRINT = "\n    def fingerprint(self): return {'data': DATA}"


@pytest.mark.parametrize("ending", ["", OWN_FINGERPRINT], ids=["default", "own fingerprint"])
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("// 2", "// 3", "half"),
        ("// 2", "// 2.0", "half"),
        (">= 0", "> 0", "worth"),
        ("sum(1", "sum(2", "worth"),
        ("IndexError", "KeyError", "worth"),
        ("    def report", "    def prune(self, i): return i == 2\n    def report", "prune"),
    ],
)
def test_an_edited_rule_is_refused_until_the_user_insists(old, new, named, ending, path, capsys):
    solve(RULES + ending, path, node_limit=1)
    edited, before = RULES.replace(old, new) + ending, path.read_bytes()
    with pytest.raises(bb.CheckpointError, match=rf'differs in {named}\(\)\..*resume="anyway"'):
        solve(edited, path)
    assert path.read_bytes() == before
    with pytest.warns(bb.CheckpointWarning, match=f"differs in {named}"):
        assert solve(edited, path, resume="anyway", node_limit=1).stats.nodes == 2
    assert solve(edited, path).resumed
    assert f"An earlier run went on although {named}() differed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("def half", "\n\n# A comment.\ndef half"),
        ('        """The worth."""\n', ""),
        ("    return w //", '    """Half."""\n    return w //'),
        ("half(w) + sum", "half(\n w\n) + sum"),
        ('"done"', '"finished"'),
        ("def half(w)", "def half(w: int) -> int"),
        ("(w):\n    return w", "(weight):\n    return weight"),
        ("for _ in", "for letter in"),
    ],
)
def test_comments_layout_and_code_that_the_search_never_runs_may_change(old, new, path):
    solve(RULES, path, node_limit=1)
    assert solve(RULES.replace(old, new), path).resumed


LOCALS = """
def minus({a}, {b}):
    return {a} - {b}
class P(Base):
    def worth({self}, {i}):
        {x}, {y} = DATA[{i}], 2
        {z} = {x}
        def {f}({k}):
            return {k} * {y} - {z}
        return sum({f}({n}) + {x} for {n} in range({y})) + sum([{n} for {n} in ({x}, {z})])
"""
NAMES = dict(zip(["a", "b", "self", "i", "x", "y", "z", "f", "k", "n"], "abcdefghij", strict=True))


@pytest.mark.parametrize("seed", range(10))
def test_local_variables_may_be_renamed(seed, path):
    names = random.Random(seed).sample("klmnopqrstuvwxyz", len(NAMES))
    solve(LOCALS.format_map(NAMES), path, node_limit=1)
    assert solve(LOCALS.format_map(dict(zip(NAMES, names, strict=True))), path).resumed


@pytest.mark.parametrize(
    ("old", "new"),
    [("* {y} - {z}", "* {z} - {y}"), ("{z} = {x}", "{z} = {y}"), ("+ {x} for", "+ {z} for")],
)
def test_another_variable_in_the_same_place_is_an_edit(old, new, path):
    solve(LOCALS.format_map(NAMES), path, node_limit=1)
    with pytest.raises(bb.CheckpointError, match="differs in worth"):
        solve(LOCALS.replace(old, new).format_map(NAMES), path)


@pytest.mark.parametrize(
    "template",
    [
        "def f({a}, {b}): return {a} - {b}\n" + reading("f(u=i, v=1)"),
        "def f(*, {a}, {b}): return {a} - {b}\n" + reading("f(u=i, v=1)"),
        "def f(i):\n    {a}, {b} = i, 1\n    return locals()['u']\n" + reading("f(i)"),
    ],
)
def test_names_count_where_code_can_see_them(template, path):
    solve(template.format(a="u", b="v"), path, node_limit=1)
    with pytest.raises(bb.CheckpointError, match=r"differs in f\(\)"):
        solve(template.format(a="v", b="u"), path)


@pytest.mark.parametrize("name", ["table", "table_cache", "_cache"])
def test_data_counts_under_any_name(name, path):
    source = holding(f"[types.SimpleNamespace({name}=DATA[:])]", f"self.it[0].{name}[i]")
    solve(source, path)
    with pytest.raises(bb.CheckpointError, match="differs in it"):
        solve(source, path, OTHER)


@pytest.mark.parametrize("name", ["w", "a", "text"])
def test_a_file_counts_whatever_else_the_code_mentions(name, path, monkeypatch):
    monkeypatch.chdir(path.parent)
    setup = f"import pathlib\n{name} = pathlib.Path('worths.txt')"
    source = reading(f"int(list({name}.open())[i])", setup)
    Path("worths.txt").write_text("1\n2\n3")
    solve(source, path)
    Path("worths.txt").write_text("9\n2\n3")
    with pytest.raises(bb.CheckpointError, match=r"differs in the file worths\.txt"):
        solve(source, path)


@pytest.mark.parametrize("name", ["due", "time", "now"])
def test_a_recent_time_is_data_unless_the_code_reads_a_clock(name, path):
    source = holding(f"types.SimpleNamespace({name}=time.time())", f"i - self.it.{name}")
    solve(source, path)
    with pytest.raises(bb.CheckpointError, match="differs in it"):
        solve(source, path)


@pytest.mark.parametrize("kind", ["target", "copy", "own", "editable", "edited copy"])
def test_a_library_is_known_as_one_wherever_it_is_installed(kind, tmp_path, monkeypatch):
    files = {"libs/shelf/__init__.py": "def f(i): return i"}
    files |= {
        "target": {"libs/shelf-1.0.dist-info/RECORD": "shelf/__init__.py,,\n"},
        "editable": {"libs/shelf-1.0.dist-info/RECORD": "shelf.pth,,\n"},
        "copy": {"site-packages/shelf/__init__.py": "def f(i): return i"},
        "edited copy": {"site-packages/shelf/__init__.py": "def f(i): return -i"},
    }.get(kind, {})
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    for folder in "site-packages", "libs":
        monkeypatch.syspath_prepend(tmp_path / folder)
    problem = run(reading("shelf.f(i)", "import shelf")).P()
    is_read = "shelf.f()" in identify(problem).parts
    del sys.modules["shelf"]
    assert is_read == (kind not in ("target", "copy"))


def test_no_option_resumes_the_other_sense(path):
    solve(RULES, path)
    with pytest.raises(bb.CheckpointError, match="its sense is 'max', not 'min'"):
        solve(RULES + "P.sense = 'min'", path, resume="anyway")


HARMLESS = {
    "generator": holding("np.random.default_rng()", "i + 0 * self.it.random()"),
    "generator in a list": holding("[random.Random()]", "i + 0 * self.it[0].random()"),
    "global generator": reading("i + 0 * draw()", "draw = random.Random().random"),
    "start time": holding("time.time()", "i"),
    "elapsed time": holding("time.perf_counter()", "i + (time.perf_counter() < self.it)"),
    "log": holding("open(os.devnull, 'w')", "print(i, file=self.it) or i"),
    "console": holding("__import__('sys').stdout", "print(time.time(), file=self.it) or i"),
    "csv log": holding("csv.writer(io.StringIO())", "self.it.writerow([i]) and i"),
    "logger": holding("logging.getLogger(str(DATA))", "self.it.debug('') or i"),
    "lock": holding("threading.Lock()", "i + self.it.locked()"),
    "unused option": reading("i * A.scale", "A = argparse.Namespace(scale=1, limit=DATA[0])"),
    "own fingerprint": holding("DATA", "i + 0 * self.it[0]")
    + "\n    def fingerprint(self): return {}",
    "left out": holding("DATA", "i + 0 * self.it[0] * DATA[0]")
    + "\n    def fingerprint(self):"
    + "\n        return {k: v for k, v in super().fingerprint().items() if k not in 'it DATA'}",
}


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("source", HARMLESS.values(), ids=HARMLESS)
def test_what_does_not_change_the_problem_stops_neither_a_resume_nor_a_rank(source, path):
    first, second = run(source).P(), run(source, OTHER).P()
    assert rank_differences(identify(first), identify(second)) == []
    bb.solve(first, checkpoint=path, node_limit=2)
    assert bb.solve(second, checkpoint=path).stats.ranks[0].nodes == 1


def test_a_helpers_counter_and_cache_may_go_on_counting(path):
    setup = "N, SEEN = 0, {}\ndef f(i):\n    global N\n    N += 1\n    return SEEN.setdefault(i, i)"
    script = run(reading("f(i)", setup))
    bb.solve(script.P(), checkpoint=path, node_limit=1)
    script.f(7)
    assert bb.solve(script.P(), checkpoint=path).resumed


def test_ranks_are_told_what_differs_unless_no_rule_reads_it():
    source = holding("DATA[:]; self.rank = DATA[0]", "self.it[i]")
    assert rank_differences(identify(run(source).P()), identify(run(source, OTHER).P())) == ["it"]


DATABASE = holding(
    "sqlite3.connect(':memory:'); self.it.execute('create table t (w)'); "
    "self.it.executemany('insert into t values (?)', [(w,) for w in DATA]); DATA.clear()",
    "self.it.execute('select w from t').fetchall()[i][0]",
)


@pytest.mark.parametrize("limit", [None, 1])
def test_a_short_search_with_unreadable_data_is_done_again(limit, path):
    solve(DATABASE, path, node_limit=limit)
    with pytest.warns(bb.CheckpointWarning, match="it .*Connection.* cannot be compared.*afresh"):
        result = solve(DATABASE, path, OTHER)
    assert (result.value, result.resumed) == (90, False)


def test_other_searches_with_unreadable_data_go_on_with_a_warning(path, monkeypatch):
    solve(DATABASE, path, node_limit=1)
    with pytest.warns(bb.CheckpointWarning, match="cannot be compared.*goes on"):
        assert solve(DATABASE, path, node_limit=1).stats.nodes == 2
    monkeypatch.setattr("bbtemplate._checkpoint.checkpoint._CHEAP", 0)
    with pytest.warns(bb.CheckpointWarning, match="cannot be compared.*goes on"):
        assert solve(DATABASE, path).resumed
    with pytest.raises(bb.CheckpointError, match=r"differs in __init__\(\)"):
        solve(DATABASE.replace("[(w,)", "[(2 * w,)"), path)


def test_under_another_python_the_data_is_still_compared(path, monkeypatch):
    source = PLACES["helper"]
    with monkeypatch.context() as patch:  # as if the same source gave other bytecode
        patch.setattr(bytecode, "PYTHON", "cpython 3.0")
        solve(source.replace("L[i]", "L[i + 0]"), path, node_limit=1)
    with pytest.raises(bb.CheckpointError, match=r"differs in L\."):
        solve(source, path, OTHER)
    with pytest.warns(bb.CheckpointWarning, match=r"another version of Python.*g\(\)"):
        assert solve(source, path, node_limit=1).resumed
    assert solve(source, path).stats.nodes == 3


def test_a_resume_says_so_in_one_line(path, capsys):
    solve(RULES, path, node_limit=2)
    assert capsys.readouterr().err == ""
    solve(RULES, path)
    solve(RULES, path)
    stopped, finished = capsys.readouterr().err.splitlines()
    assert stopped.startswith(f"Resuming {path}: 2 tasks bounded, ")
    assert finished == f"Resuming {path}: 3 tasks bounded, finished."


RELEASED = holding("np.random.default_rng(); self.k = 1", "self.k * f(i)", "f = lambda i: DATA[i]")


def test_a_file_of_format_1_says_what_it_cannot_show(path, capsys):
    """It was written with node_limit=1, and is never to be written again."""
    shutil.copy(ROOT / "tests" / "checkpoints" / "v1-generator.ckpt", path)
    with pytest.raises(bb.CheckpointError, match=r"differs in k\."):
        solve(RELEASED.replace("k = 1", "k = 2"), path)
    assert solve(RELEASED, path).stats.ranks[0].nodes == 2
    assert re.search(r"did not record .*bound\(\).* DATA", capsys.readouterr().err)


def test_a_file_of_format_2_still_matches(path):
    """It was written with node_limit=1 under Python 3.11, and is never to be written again."""
    shutil.copy(ROOT / "tests" / "checkpoints" / "v2-followed.ckpt", path)
    source = PLACES["cycle of sets"]
    with pytest.raises(bb.CheckpointError, match="differs in first"):
        solve(source, path, OTHER)
    if bytecode.PYTHON == "cpython 3.11":
        assert solve(source, path, node_limit=1).stats.nodes == 2
        assert solve(source, path).stats.ranks[0].nodes == 1  # from the file as it was rewritten


def test_a_file_of_format_3_still_matches(path):
    """It was written with node_limit=1 under Python 3.11, and is never to be written again."""
    shutil.copy(ROOT / "tests" / "checkpoints" / "v3-locals-and-sets.ckpt", path)
    source = LOCALS.format_map(NAMES).replace("DATA[d], 2", "DATA[d], len(SET)") + "SET = {*'ab'}"
    with pytest.raises(bb.CheckpointError, match="differs in DATA"):
        solve(source, path, OTHER)
    if bytecode.PYTHON == "cpython 3.11":
        assert solve(source, path).stats.ranks[0].nodes == 2


def test_an_ordinary_solve_imports_none_of_this():
    program = (
        "import sys; from tests.template.scripts import *; s = run(PLACES['helper']); "
        "s.bb.solve(s.P()); print([m for m in sys.modules if '.identity' in m])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).strip() == b"[]"
