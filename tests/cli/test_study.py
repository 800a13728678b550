"""The study, on two problems at accuracies that take a moment."""

import csv
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

import lipschitz_simplex as ls
from lipschitz_simplex._study import measure, plan
from lipschitz_simplex._study.paper import PAPER
from lipschitz_simplex._study.summary import CONCLUSIONS

ACCURACIES = {"hartmann-3": 1.0, "rosenbrock-5": 700_000}
SIMULATED = "study", "--problems", *ACCURACIES, "--processors", 4, "--cores", 1
RUNS = 2 * 4 * (1 + 1 + 3)  # problems, strategies; one real, one simulated, and three schemes on 4


@pytest.fixture(autouse=True)
def small(monkeypatch):
    for name, atol in ACCURACIES.items():
        monkeypatch.setitem(plan.ACCURACIES, name, (atol, atol))


def table(name):
    with Path("study", name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_study_writes_tables_and_figures_that_follow_from_its_runs(cli):
    outcome = cli(*SIMULATED)
    assert outcome.code == 0
    assert "reconstruction" in outcome.out
    assert "4 p.*" in outcome.out
    assert "* Simulated" in Path("study/table2.txt").read_text("utf-8")
    for number in range(1, 5):
        assert Path(f"study/figure{number}.png").read_bytes().startswith(b"\x89PNG")

    runs = table("runs.csv")
    assert len(runs) == RUNS
    for run in runs:
        problem = ls.catalogue.get(run["problem"])
        assert float(run["value"]) <= problem.maximum <= float(run["bound"])
        assert int(run["evaluations"]) == int(run["bisections"]) + 2**problem.dimension

    def seconds(**wanted):
        wanted |= {"problem": "hartmann-3", "strategy": "depth", "simulated": "True"}
        (run,) = (run for run in runs if wanted.items() <= run.items())
        return float(run["seconds"])

    cell = {"balancing": "steal", "strategy": "depth", "n": "3", "processors": "4"}
    (row,) = (row for row in table("table2.csv") if cell.items() <= row.items())
    speedup = seconds(processors="1") / seconds(processors="4", balancing="steal")
    assert float(row["efficiency"]) == pytest.approx(speedup / 4)


def test_a_coarse_accuracy_gives_no_warning(cli, monkeypatch):
    monkeypatch.setitem(plan.ACCURACIES, "shekel-5", (150, 150))
    outcome = cli("study", "--problems", "shekel-5", "--processors", 1)
    assert outcome.code == 0
    assert "warning" not in outcome.err


def test_an_interrupted_study_resumes_and_repeats_no_run(cli, monkeypatch):
    made, append = [], measure.append_to_journal

    def interrupt_once(path, run, measured):
        append(path, run, measured)
        made.append(run)
        if len(made) == 10:
            with path.open("a") as journal:
                journal.write('\n{"run": {"prob')  # as a crash would leave it
            raise KeyboardInterrupt

    monkeypatch.setattr(measure, "append_to_journal", interrupt_once)
    first = cli(*SIMULATED)
    assert first.code == 3
    assert "resumes" in first.err
    second = cli(*SIMULATED)
    assert second.code == 0
    assert f"10 of {RUNS} runs" in second.err
    assert len(made) == len(set(made)) == RUNS


def test_simulations_on_several_cores_give_the_same_runs_as_on_one(cli):
    assert cli("study", "--problems", "sine-saddle-3", "--processors", 1).code == 0
    runs = list(plan.StudyPlan(problems=("sine-saddle-3",)).runs(4, simulated=True))[-3:]
    found = []
    for cores in 1, 2:
        journal = Path(shutil.copy("study/journal.jsonl", f"{cores}.jsonl"))
        measure.simulate_missing(runs, journal, lambda run: None, cores)
        found.append([attrs.astuple(measure.read_journal(journal)[run]) for run in runs])
    assert np.allclose(*found, rtol=1e-3, atol=0)  # messages differ by a few bytes


def test_with_enough_cores_the_ranks_are_real(cli, launcher):
    outcome = cli("study", "--problems", "sine-saddle-3", "--processors", 2, "--cores", 2)
    assert outcome.code == 0, outcome.err
    assert "Simulated" not in outcome.out
    kinds = {(run["processors"], run["simulated"]) for run in table("runs.csv")}
    assert kinds == {("1", "False"), ("2", "False")}


def test_the_papers_figures_bear_out_its_conclusions_on_counts_and_efficiency():
    verdicts = {name.split(".")[0]: test(PAPER)[0] for name, test in CONCLUSIONS.items()}
    assert all(verdicts[number] for number in ("1a", "1b", "3", "4"))
    # Table II's means on 16 processors. That for breadth first is not the mean of its own rows.
    assert np.allclose(PAPER.efficiency[:3, :, -1].mean(axis=1), [0.72, 0.72, 0.63], atol=0.005)


@pytest.mark.parametrize(
    ("words", "said"),
    [(["--problems", "sine-sum-2"], "3 to 6"), (["--processors", "0"], "from 1 up")],
)
def test_a_bad_plan_is_refused(cli, words, said):
    outcome = cli("study", *words)
    assert outcome.code == 2
    assert said in outcome.err
