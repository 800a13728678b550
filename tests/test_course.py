"""The notebooks of the course run in a real kernel: as they are handed out, and solved."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

COURSE = Path(__file__).resolve().parent.parent / "examples" / "course"
FILL_IN = COURSE / "solutions" / "fill_in.py"
LESSONS = dict(enumerate(sorted(COURSE.glob("*.ipynb")), start=1))
RIGHT = "is solved"

# For each lesson and exercise: a piece of the solution, what replaces it, and what the check says.
VARIANTS = {
    (1, 1): [
        ("range(len(costs))", "reversed(range(len(costs)))", RIGHT),
        ("job not in task", "len(task) < len(costs)", "two workers have the same job"),
        ("range(len(costs))", "range(1, len(costs))", "None of these holds the plan (0, 1)"),
        ("(*task, job)", "job", "A child is a whole task"),
        ("yield (*task, job)", "yield from itertools.repeat(task)", "without end"),
        ("if job not in task:", "while job in task: pass\n        else:", "never ends"),
        ("(*task, job)", "task + job", "at: yield task + job task = ()"),
    ],
    (1, 2): [
        ("return None", "task += tuple(set(range(len(costs))) - set(task))", RIGHT),
        ("return None", "pass", "offers () as a solution"),
        ("cost(task, costs), task", "cost(task, costs)", "must give a pair"),
        ("cost(task, costs), task", "sum(task), task", "costs 1, not"),
    ],
    (1, 3): [
        ("job in free) for row in waiting", "row in waiting) for job in free", RIGHT),
        ("min(row", "max(row", "costs only"),
        ("costs[len(task) :]", "costs[len(task) + 1 :]", "foresees only"),
        ("return cost(task, costs) +", "return", "already given out"),
        (
            "sum(min(row[job] for job in free) for row in waiting)",
            "min(cost(rest, waiting) for rest in itertools.permutations(free))",
            "far too slow",
        ),
    ],
    (1, 4): [
        ("[incumbent, *open_bounds]", "open_bounds, default=incumbent", "the optimum is 20"),
        ("), incumbent", "), max([incumbent, *open_bounds])", "cannot be 25"),
    ],
    (1, 5): [
        ("yield 0, ()", "yield 1, (0,)", RIGHT),
        ("math.ceil(sum(self.durations) / 2)", "sum(self.durations) / 2", RIGHT),
        ("max(*self.loads(task), math.ceil(sum(self.durations) / 2))", "0", "Tighten the bound"),
        ("math.ceil(sum(self.durations) / 2)", "sum(self.durations)", "the work ends at"),
        ("(max(self.loads(task)), first)", "(min(self.loads(task)), first)", "the work ends at"),
        ("if placed == len(self.durations) else", "if False else", "finds no solution"),
    ],
    (2, 1): [
        ("iter(self.nodes)", "reversed(self.nodes)", RIGHT),
        ("popleft()", "pop()", "has waited longer"),
        ("self.nodes.popleft()", "self.nodes[0]", "len() gave 1, and not 0"),
        ("def __init__(self):\n        self.nodes =", "nodes =", "nodes of an older one"),
    ],
    (2, 2): [
        ("node.id", "-node.id", RIGHT),
        ("(node.bound", "(-node.bound", "has a lower bound"),
        ("node.id, ", "", "'<' not supported"),
        ("entry[-1] for", "entry for", "iterating gave"),
    ],
    (2, 3): [
        ("lambda node: node.bound", "lambda node: (node.bound, -node.id)", RIGHT),
        ("self.others.push(node)", "pass", "len() gave"),
        ("self.children.append(node)", "self.others.push(node)", "the dive must go on"),
        ("lambda node: node.bound", "lambda node: node.id", "has a lower bound"),
    ],
    (2, 4): [
        ("pool.pop()", "pool.pop(0)", RIGHT),
        ("if bound < value:", "if True:", "though it had seen a solution"),
        (" and found[0] < value", "", "Your loop gave"),
        ("list(problem.roots())", "[next(problem.roots())]", "Your loop gave"),
        ("pool.pop()", "pool[-1]", "twice"),
    ],
    (3, 1): [
        ("for b in to_enter", "for b in range(len(self.distance))", RIGHT),
        ("[path[-1], *rest]", "rest", "foresees only"),
        ("sum(min(", "sum(max(", "holds the tour"),
    ],
    (3, 2): [
        ("frozenset(path)", "tuple(self.unvisited(path))", RIGHT),
        ("frozenset(path), path[-1]", "path", "saves little"),
        ("frozenset(path), path[-1]", "frozenset(path)", "what is remembered?"),
        ("frozenset(path), path[-1]", "len(path), path[-1]", "what is remembered?"),
    ],
    (3, 3): [
        ("9", "3", RIGHT),
        ("9", "2", "the bound is true for every task"),
        ("[0, 1, 9, 1]", "[0, 1, 8, 1]", "the way back is 9"),
    ],
    (3, 4): [
        ("there + self.tree_length(rest) + home", "self.tree_length({0, path[-1], *rest})", RIGHT),
        (" + home", "", "foresees only"),
        ("min(road[city], self.distance[nearest][city])", "road[city]", "holds the tour"),
    ],
    (4, 1): [
        ("(left, right), (bottom, top)", "(right, left), (bottom, top)", RIGHT),
        ("(left, right), (bottom, top)", "(left, bottom), (right, top)", "flat"),
        ("(left, right), (bottom, top)", "(bottom, top), (left, right)", "no corner"),
        ("(left, top), (right, top)", "(left, top), (right, bottom)", "Neither holds the point"),
    ],
    (4, 2): [
        ("(middle, b, opposite)", "(opposite, middle, b)", RIGHT),
        ("= max(", "= min(", "Another edge has the length"),
        ("/ 2", "// 2", "the middle of no edge"),
        ("(middle, b, opposite)", "(middle, a, opposite)", "Neither holds the point"),
    ],
    (4, 3): [
        ("for w in triangle", "for w in triangle if w != v", RIGHT),
        ("return min(", "return max(", "Do you keep the best?"),
        ("max(math.dist(v, w) for w in triangle)", "math.dist(v, triangle[0])", "farthest point"),
    ],
    (4, 4): [
        ("math.hypot(dx, dy)", "(dx**2 + dy**2) ** 0.5", RIGHT),
        ("constants.l1 *", "constants.linf *", "the right distance"),
        ("abs(w[0] - v[0])", "w[0] - v[0]", "absolute"),
        *[(f"constants.{name} *", "99 *", "all three norms") for name in ("l1", "l2", "linf")],
    ],
    (5, 1): [
        ("-((optimum - m) ** 2 - (h - m) ** 2)", "(h - optimum) * (h + optimum - 2 * m)", RIGHT),
        ("return -", "return ", "the sign"),
        ("d**2", "d", "Is d squared?"),
        ("d = min(", "d = max(", "nearest vertex"),
        ("len(values)", "3", "n + 1 vertices"),
    ],
    (5, 2): [
        ("pool.pop()", "pool.pop(0)", RIGHT),
        ("+ accuracy", "+ accuracy / 2", "allow for the accuracy"),
        ("list(problem.roots())", "[next(problem.roots())]", "every root"),
    ],
    (5, 3): [
        ("frozenset(path)", "tuple(self.unvisited(path))", RIGHT),
        ("(frozenset(path), path[-1])", "frozenset(path)", "What differs between them"),
        ("(frozenset(path), path[-1])", "path[-1:] == (0,)", "lets the path"),
        ("(frozenset(path), path[-1])", "path", "keeps 100%"),
        ("frozenset(path)", "set(path)", "cannot be a key"),
        ("self.length(path)", "-self.length(path)", "lower is better"),
    ],
    (5, 4): [
        ("self.length(path), self.time(path)", "self.time(path), self.length(path)", RIGHT),
        ("self.length(path), self.time(path)", "self.length(path)", "What differs between them"),
        ("self.length(path), self.time(path)", "self.time(path)", "What differs between them"),
        ("path[-1])", "path[-1], self.time(path))", "could be a value"),
    ],
    (6, 1): [
        ("speed_up / len(together.ranks)", "round(speed_up / len(together.ranks), 4)", RIGHT),
        (" / len(together.ranks)", "", "That is the speed-up"),
        ("alone.seconds", "sum(rank.busy_seconds for rank in together.ranks)", "the busy share"),
    ],
    (6, 2): [
        ("for rank in range(ranks)", "for rank in reversed(range(ranks))", RIGHT),
        ("return max(", "return min(", "the ranks get [30, 10] tasks"),
        ("sum(sizes[rank::ranks])", "max(sizes)", "the ranks get [40, 60] tasks"),
    ],
    (6, 3): [
        (
            "self.branch(path)",
            "(b for a in self.branch(path) for b in self.branch(a))",
            RIGHT,
        ),
        (
            "self.branch(path)",
            "((*path, *rest) for rest in itertools.permutations(self.unvisited(path)))",
            "over 1,000 roots",
        ),
        ("self.branch(path)", "[path, *self.branch(path)]", "2 roots hold the tour"),
        ("self.branch(path)", "list(self.branch(path))[1:]", "0 roots hold the tour"),
    ],
    (6, 4): [
        ("(depth + 1, True), (depth + 1, False)", "(depth + 1, False), (depth + 1, True)", RIGHT),
        ("(depth + 1, True), ", "", "300 are asked for"),
        ("True), (depth + 1, False)] if depth < 160", "False)] if depth < 400", "a bare chain"),
        ("depth < 160", "True", "Does it end?"),
        ("yield 0, False", "yield from [(120, False)] * 4", "times as fast as one"),
    ],
}

# The main things that each lesson says of its figures. This runs after the solved notebook.
CLAIMS = {
    1: """
assert cost((0, 2, 1, 3), COSTS) == 29 > cost(best, COSTS)
assert bb.solve(Assignment(COSTS)).stats.nodes == 1 + 4 + 12 + 24 + 24
assert lower_bound((0,), COSTS) == 22
""",
    2: """
depth, breadth, best, diver = (
    bb.solve(Tour(DISTANCES), selection=queue).stats
    for queue in (NewestFirst, OldestFirst, BestFirst, Diver)
)
assert best.nodes < depth.nodes < breadth.nodes and diver.nodes < 1.02 * best.nodes
assert 10 * depth.peak_pool < best.peak_pool < breadth.peak_pool
assert diver.best_found_node < 0.1 * diver.nodes and best.best_found_node > best.nodes / 2
assert 1 < bb.solve(Tour(DISTANCES)).stats.nodes / bb.solve(OneWay(DISTANCES)).stats.nodes < 2
""",
    3: """
assert bb.solve(Nearest(cities(7, seed=1))).value > bb.solve(Tour(cities(7, seed=1))).value
assert 0.9 * plain < helped <= plain
""",
    4: """
coarse, fine, fooled = (
    bb.solve(Triangles(function, mu1, L), abs_gap=gap, selection="best")
    for function, gap in ((f, 2 * ACCURACY), (f, ACCURACY), (spiked, ACCURACY))
)
assert 1.6 < fine.stats.branched / coarse.stats.branched < 2
assert fooled.bound < 3 < spiked((0.45, 0.55))
assert math.hypot(CONSTANTS.linf, 4.75) < L == CONSTANTS.l2 and len(triangles) == 32
""",
    5: """
best, depth = (effort("damped-sine-2", 0.01, selection) for selection in ("best", "depth"))
assert unavoidable(Simplices("damped-sine-2"), 0.01) == best.branched < depth.branched / 5
hasty, careful, plain = (
    bb.solve(kind(*DAY), selection="best").value for kind in (Hasty, Careful, Deliveries)
)
assert hasty > careful == plain

from coursekit.brute_force import best_tours
paths = best_tours(tour)
assert len(paths) == 13_700
assert len({WithStates(tour.distance).dominance(p)[0] for p in paths}) == 449
""",
    6: """
import itertools
static, shared, steal = (simulate(problem, 4, scheme) for scheme in SCHEMES)
assert static.nodes > 1.15 * alone.nodes and shared.nodes < 1.05 * alone.nodes
assert efficiency(alone, static) < efficiency(alone, shared) < 0.85 < efficiency(alone, steal)
assert all(static_time(sizes, n) / 1000 < simulate(problem, n).seconds for n in range(2, 7))
assert shares[-1] > efficiency(alone, simulate(problem, 32, "steal"))

# The picture of who was idle when adds up to each rank's own total.
import numpy as np
from coursekit.pictures import busy_shares
times = np.linspace(0, static.seconds, 9)
drawn = busy_shares(partial(simulate, problem, 4), times).mean(axis=1) * static.seconds
assert np.allclose(drawn, [rank.busy_seconds for rank in static.ranks], atol=0.01)
""",
}

each_lesson = pytest.mark.parametrize("lesson", range(1, 7))


@pytest.fixture(autouse=True)
def _fresh_install(monkeypatch, tmp_path):
    """No kernel is compiled, and nobody's own settings for Jupyter apply."""
    monkeypatch.setenv("LIPSCHITZ_SIMPLEX_KERNELS", "python")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.delenv("MPLBACKEND", raising=False)


def run(notebook):
    """Any exception in a cell fails the test."""
    client = NotebookClient(notebook, timeout=200, startup_timeout=120)
    client.execute(cwd=COURSE)


def printed(cell, stream="stdout"):
    text = "".join(out.text for out in cell.get("outputs", []) if out.get("name") == stream)
    return " ".join(text.split())


def exercises(notebook):
    return {
        int(tag.removeprefix("exercise-")): cell
        for cell in notebook.cells
        for tag in cell.metadata.get("tags", [])
    }


@each_lesson
def test_a_notebook_is_stored_without_output(lesson):
    notebook = nbformat.read(LESSONS[lesson], as_version=4)
    nbformat.validate(notebook)
    for cell in notebook.cells:
        assert not cell.get("outputs")
        assert cell.get("execution_count") is None


@each_lesson
def test_an_unsolved_notebook_runs_to_its_end_and_every_check_fails(lesson):
    notebook = nbformat.read(LESSONS[lesson], as_version=4)
    run(notebook)
    for number, cell in exercises(notebook).items():
        assert re.search(f"Exercise {number} is not (written|right) yet", printed(cell))
    assert f"solved 0 of {len(exercises(notebook))} exercises" in printed(notebook.cells[-1])


@each_lesson
def test_a_solved_notebook_passes_and_its_checks_tell_right_from_wrong(lesson):
    notebook = runpy.run_path(FILL_IN)["solved"](LESSONS[lesson])
    own_cells, solutions = list(notebook.cells), exercises(notebook)
    notebook.cells.append(new_code_cell(CLAIMS[lesson]))
    trials = []
    for number in reversed(solutions):  # an exercise may build on an earlier solution
        for old, new, verdict in VARIANTS[lesson, number]:
            assert old in solutions[number].source
            notebook.cells.append(new_code_cell(solutions[number].source.replace(old, new)))
            trials.append((notebook.cells[-1], verdict))
    run(notebook)

    assert f"solved {len(solutions)} of {len(solutions)} exercises" in printed(own_cells[-1])
    for cell in own_cells:
        assert "run this cell again" not in printed(cell)
        assert "Warning" not in printed(cell, "stderr")
    for cell, verdict in trials:
        assert verdict in printed(cell), cell.source
        assert (RIGHT in printed(cell)) == (verdict == RIGHT), cell.source


def test_solved_notebooks_are_written_to_a_new_folder_only(tmp_path):
    command = [sys.executable, FILL_IN, tmp_path / "solved"]
    subprocess.run(command, check=True, capture_output=True)
    assert (tmp_path / "solved" / "coursekit" / "checking.py").is_file()
    for path in LESSONS.values():
        assert "NotImplementedError" not in (tmp_path / "solved" / path.name).read_text("utf-8")
    again = subprocess.run(command, capture_output=True, text=True)
    assert again.returncode != 0
    assert "Name a new folder" in again.stderr
