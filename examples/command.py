"""The command line that the examples share: read or generate, solve, verify, report."""

import argparse
import json
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

from inputs.lines import InputError

import bbtemplate as bb

SOLVED, BAD_INPUT, STOPPED_EARLY, INFEASIBLE = 0, 2, 3, 4  # exit codes
REFUSALS = InputError, bb.OptionError, bb.RuleError, bb.CheckpointError, bb.ParallelError


class Instance(Protocol):
    def evaluate(self, solution: Any, /) -> float | None:
        """The solution's value, computed from the data alone; None if it is infeasible."""


AnyInstance = TypeVar("AnyInstance", bound=Instance)


def run(
    make_problem: Callable[[AnyInstance], bb.Problem[Any, Any] | bb.BatchProblem[Any]],
    read: Callable[[Path], AnyInstance],
    generate: Callable[[], AnyInstance],
    *,
    omit: Sequence[str] = (),
    defaults: Callable[[AnyInstance], bb.Options] = lambda instance: {},
) -> int:
    """Solve the instance that the command line names, and return the exit code.

    `omit` names the solver's options that make no sense for this problem, and `defaults` gives
    those that suit an instance.
    """
    parser = argparse.ArgumentParser(description=make_problem.__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="default: a small generated instance")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    bb.add_solver_options(parser, omit=omit)
    args = parser.parse_args()
    try:
        instance = read(args.file) if args.file else generate()
        result = bb.solve(make_problem(instance), **defaults(instance) | bb.solver_options(args))
    except REFUSALS as error:
        if bb.is_main_rank():
            print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return BAD_INPUT

    if bb.is_main_rank():
        verify(instance, result)
        fields = summary(result)
        print(as_json(fields) if args.json else as_text(fields))
    return {"optimal": SOLVED, "infeasible": INFEASIBLE}.get(result.status, STOPPED_EARLY)


def verify(instance: Instance, result: bb.Result[Any]) -> None:
    """Catch a slip in the rules before its result is printed."""
    for value, solution in result.solutions:
        actual = instance.evaluate(solution)
        if actual is None:
            raise RuntimeError(f"the rules offered {solution}, which is infeasible")
        if not math.isclose(actual, value, abs_tol=1e-9):
            raise RuntimeError(f"the rules valued {solution} at {value}, the data at {actual}")


def summary(result: bb.Result[Any]) -> dict[str, Any]:
    return {
        "status": str(result.status),
        "value": result.value,
        "bound": result.bound,
        "gap": result.gap,
        "nodes": result.stats.nodes,
        "seconds": round(result.stats.seconds, 3),
        "solution": result.solution,
        "solutions": [{"value": value, "solution": each} for value, each in result.solutions],
    }


def as_json(fields: dict[str, Any]) -> str:
    infinite = [name for name in ("bound", "gap") if abs(fields[name]) == math.inf]
    return json.dumps(fields | dict.fromkeys(infinite))  # JSON has no infinity: null stands in


def as_text(fields: dict[str, Any]) -> str:
    rows = [(name, value) for name, value in fields.items() if name != "solutions"]
    rows += [("also", f"{each['value']}: {each['solution']}") for each in fields["solutions"][1:]]
    return "\n".join(f"{name:<9}{value}" for name, value in rows)
