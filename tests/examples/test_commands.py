import json
import runpy
import subprocess
import sys
from pathlib import Path

import command
import pytest
from inputs import mps, pisinger, taillard, time_windows, tsplib
from knapsack import Knapsack

FOLDER = Path(command.__file__).parent
INPUTS = {
    "knapsack": pisinger,
    "tsp": tsplib,
    "flowshop": taillard,
    "integer_program": mps,
    "tsptw": time_windows,
}
each_example = pytest.mark.parametrize("name", INPUTS)


@pytest.fixture
def run(monkeypatch, capsys):
    """Run an example as a script, but in this process: its exit code, stdout and stderr."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_info:
            runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
        return exit_info.value.code, *capsys.readouterr()

    return run


def assert_solves_the_default_instance(run, name, output):
    report = json.loads(output)  # fails if more than one rank printed
    assert report["status"] == "optimal"
    assert report["value"] == json.loads(run(name, "--json")[1])["value"]
    assert INPUTS[name].generate().evaluate(report["solution"]) == report["value"]


@each_example
def test_an_example_runs_unchanged_under_mpiexec(run, mpiexec, name):
    done = mpiexec(2, str(FOLDER / f"{name}.py"), "--json")
    assert done.returncode == 0, done.stderr
    assert_solves_the_default_instance(run, name, done.stdout)


@each_example
def test_an_example_runs_on_workers_from_any_folder(run, tmp_path, name):
    words = [sys.executable, FOLDER / f"{name}.py", "--json", "--workers", "2"]
    output = subprocess.check_output(words, cwd=tmp_path, timeout=120)
    assert_solves_the_default_instance(run, name, output)


@each_example
def test_a_stopped_example_resumes_from_its_checkpoint(run, tmp_path, name):
    options = ["--json", "--checkpoint", tmp_path / "saved"]
    code, output, _ = run(name, *options, "--node-limit", 3)
    assert (code, json.loads(output)["status"]) == (command.STOPPED_EARLY, "node_limit")
    code, output, _ = run(name, *options)
    assert code == command.SOLVED
    assert_solves_the_default_instance(run, name, output)


def test_a_checkpoint_of_another_instance_is_refused(run, tmp_path):
    for capacity in (1, 2):
        (tmp_path / "items").write_text(f"1 {capacity}\n5 2")
        code, _, errors = run("knapsack", tmp_path / "items", "--checkpoint", tmp_path / "saved")
    assert code == command.BAD_INPUT
    assert "different problem" in errors


@each_example
def test_a_missing_file_gets_one_line_and_its_own_exit_code(run, tmp_path, name):
    code, output, errors = run(name, tmp_path / "absent")
    assert (code, output, errors.count("\n")) == (command.BAD_INPUT, "", 1)
    assert "cannot read" in errors


def test_the_text_report_lists_the_runners_up(run, tmp_path):
    (tmp_path / "items").write_text("2 3\n5 2\n4 2")
    _, output, _ = run("knapsack", tmp_path / "items", "--keep", 2)
    assert output.endswith("solution (0,)\nalso     4: (1,)\n")


def test_an_infeasible_program_gives_valid_json(run, tmp_path):
    (tmp_path / "a.mps").write_text("ROWS\nN c\nL r\nCOLUMNS\nx r 1\nRHS\nr -1\nENDATA")
    report = json.loads(run("integer_program", tmp_path / "a.mps", "--json")[1])
    assert (report["status"], report["value"], report["bound"]) == ("infeasible", None, None)


@pytest.mark.parametrize("option", ["--keep=2", "--within=1", "--selection=priority"])
def test_an_option_that_the_rules_cannot_honour_is_refused(run, option):
    code, output, errors = run("integer_program", option)
    assert (code, output) == (command.BAD_INPUT, "")
    assert option.strip("-").partition("=")[0] in errors


def test_a_solution_that_the_data_contradicts_is_not_reported(monkeypatch):
    class Boastful(Knapsack):
        def candidate(self, task):
            return self.bound(task), ()

    monkeypatch.setattr(sys, "argv", ["boastful"])
    with pytest.raises(RuntimeError, match="the data at 0"):
        command.run(Boastful, pisinger.read, pisinger.generate)
