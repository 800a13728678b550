"""What each command does with its parsed arguments."""

import argparse
import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
from lipschitz_simplex._cli import report
from lipschitz_simplex._cli.errors import ExitCode, InputError
from lipschitz_simplex._cli.formulas.domain import parse_variables
from lipschitz_simplex._cli.formulas.grammar import parse_formula
from lipschitz_simplex._cli.formulas.postfix import Variable
from lipschitz_simplex._cli.function_file import FunctionFile
from lipschitz_simplex._cli.keywords import given_keywords, in_users_words, is_estimate
from lipschitz_simplex._cli.picture import Picture
from lipschitz_simplex._report.table import format_table
from lipschitz_simplex._study.plan import ACCURACIES, StudyPlan

_RECONSTRUCTED = "a reconstruction of the paper's unnamed test problems"
_RTOL_OF_MODELS = 1e-6  # their objectives are often in the millions
_EXIT_CODES = {
    "optimal": ExitCode.SOLVED,
    "infeasible": ExitCode.INFEASIBLE,
    "cutoff": ExitCode.INFEASIBLE,
    "unbounded": ExitCode.UNBOUNDED,
}

Ranges = Mapping[str, tuple[float, float]]


def optimize(arguments: argparse.Namespace) -> ExitCode:
    """`minimize` and `maximize`."""
    ranges = parse_variables(arguments.var)
    with _objective(arguments, list(ranges)) as function:
        result = _search(arguments, arguments.command[:3], ranges, function)
    fields = report.result_fields(result, arguments.command[:3], list(ranges))
    return _conclude(arguments, fields, report.result_lines(fields, arguments.atol))


def solve(arguments: argparse.Namespace) -> ExitCode:
    is_model = arguments.name.lower().endswith(".nl")
    return _solve_model(arguments) if is_model else _solve_test_problem(arguments)


def _solve_model(arguments: argparse.Namespace) -> ExitCode:
    from lipschitz_simplex._ampl.model import read_model
    from lipschitz_simplex._ampl.solution import write_solution

    if arguments.constraint or arguments.integer:
        raise InputError("--subject-to and --integer cannot change a .nl file. Change the model.")
    path = Path(arguments.name).expanduser()
    model = read_model(path)
    has_gap = arguments.atol is not None or arguments.rtol is not None or arguments.lipschitz
    ranges = dict(zip(model.names, model.keywords["bounds"], strict=True))
    defaults = model.keywords | ({} if has_gap else {"rtol": _RTOL_OF_MODELS})
    result = _search(arguments, model.sense, ranges, defaults)
    fields = report.result_fields(result, model.sense, model.names)
    lines = report.result_lines(fields, arguments.atol)
    if not arguments.writes_solution:
        return _conclude(arguments, fields, lines)
    lines = [line for line in lines if line[0] != "at"]  # the caller shows the point
    if bb.is_main_rank():
        write_solution(path.with_suffix(".sol"), model.header, result, report.as_message(lines))
    _conclude(arguments, fields, lines)
    return ExitCode.SOLVED  # with any other code, the caller would not read the file


def _solve_test_problem(arguments: argparse.Namespace) -> ExitCode:
    problem = _from_catalogue(arguments.name)
    if arguments.derived and arguments.lipschitz:
        raise InputError("--derived and --lipschitz exclude each other. Give one.")
    ranges = {f"x{i + 1}": side for i, side in enumerate(problem.bounds)}
    is_simplicial = not arguments.derived and not is_estimate(arguments)
    given = {"lipschitz": problem.lipschitz, "atol": problem.atol} if is_simplicial else {}
    result = _search(arguments, "max", ranges, {"func": problem.func, **given})
    fields = report.result_fields(result, "max", list(ranges))
    fields |= {"problem": problem.name, "published_maximum": problem.maximum}
    lines = [("problem", f"{problem.name}, from {_RECONSTRUCTED}")]
    lines += report.result_lines(fields, arguments.atol)
    if not (arguments.constraint or arguments.integer):
        lines.append(("published", f"{problem.maximum:.10g}"))
    return _conclude(arguments, fields, lines)


def constants(arguments: argparse.Namespace) -> ExitCode:
    ranges = parse_variables(arguments.var)
    with _objective(arguments, list(ranges)) as function:
        proved = attrs.asdict(ls.lipschitz_constants(bounds=list(ranges.values()), **function))
    text = ",".join(f"{k}={report.rounded(v, up=True, digits=4)}" for k, v in proved.items())
    report.show(report.as_json(proved) if arguments.json else text)  # as --lipschitz reads it
    return ExitCode.SOLVED


def list_problems(arguments: argparse.Namespace) -> ExitCode:
    problems = catalogue.PROBLEMS.values()
    if arguments.json:
        public = [attrs.asdict(p, filter=lambda field, _: field.repr is True) for p in problems]
        report.show(report.as_json(public))
        return ExitCode.SOLVED
    entries = [
        [p.name, str(p.dimension), "{:g}:{:g}".format(*p.bounds[0])]
        + [f"{figure:.10g}" for figure in (p.maximum, *attrs.astuple(p.lipschitz), p.atol)]
        for p in problems
    ]
    table = format_table(["name", "n", "range", "maximum", "l1", "l2", "linf", "atol"], entries)
    report.show(f"{table}\n\nThis set is {_RECONSTRUCTED}.")
    report.show(
        "One global constant allows only a coarse atol; 'solve NAME --derived' reaches 1e-6."
    )
    return ExitCode.SOLVED


def study(arguments: argparse.Namespace) -> ExitCode:
    from lipschitz_simplex._study.conduct import conduct

    names = [_from_catalogue(name).name for name in arguments.problems or ACCURACIES]
    for name in set(names) - set(ACCURACIES):
        raise InputError(f"the study takes problems of 3 to 6 variables, and {name} has 2.")
    if bb.is_main_rank():
        try:
            arguments.output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"cannot make the folder {arguments.output}: {error.strerror}."
            raise InputError(f"{problem} Choose another --output.") from None
    problems = tuple(name for name in ACCURACIES if name in names)
    processors = tuple(sorted({1, *arguments.processors}))
    plan = StudyPlan(arguments.size, problems, processors, arguments.batch_size)
    conduct(plan, arguments.output, arguments.cores)
    return ExitCode.SOLVED


def compile_kernels(arguments: argparse.Namespace) -> ExitCode:
    from lipschitz_simplex._cli.compilation import compile_everything

    count, folder = compile_everything()
    report.show(f"All {count} kernels are compiled. They are kept in {folder}")
    return ExitCode.SOLVED


def _from_catalogue(name: str) -> catalogue.Entry:
    try:
        return catalogue.get(name)
    except LookupError as error:
        raise InputError(str(error)) from None


@contextlib.contextmanager
def _objective(arguments: argparse.Namespace, variables: Sequence[str]) -> Iterator[dict[str, Any]]:
    """The keywords that hand the solver a formula or a file's function, valid within the block."""
    file = FunctionFile.named_by(arguments.objective)
    if file is None:
        formula = parse_formula(arguments.objective, variables)
        varies = any(isinstance(step, Variable) for step in formula.steps)
        yield {"func": formula, "vectorized": varies and not is_estimate(arguments)}
        return
    with report.stdout_reserved():
        func = file.load(variables)
        with file.blamed_for_errors():
            yield {"func": func, "vectorized": arguments.vectorized}


def _search(
    arguments: argparse.Namespace, sense: str, ranges: Ranges, defaults: Mapping[str, Any]
) -> Any:
    """Solve, and draw if asked to."""
    variables = list(ranges)
    keywords = {"bounds": list(ranges.values()), **defaults, **given_keywords(arguments, variables)}
    options: dict[str, Any] = dict(bb.solver_options(arguments))
    picture = arguments.plot and Picture(arguments.plot, ranges, keywords)
    if picture:
        options |= picture.options
    optimizer = ls.maximize if sense == "max" else ls.minimize
    with in_users_words(arguments, variables):
        result = optimizer(**keywords, **options)
    if picture and bb.is_main_rank():
        picture.draw(result, sense)
    return result


def _conclude(
    arguments: argparse.Namespace, fields: Mapping[str, Any], lines: Sequence[tuple[str, str]]
) -> ExitCode:
    report.show(report.as_json(fields) if arguments.json else report.as_text(lines))
    return _EXIT_CODES.get(fields["status"], ExitCode.STOPPED_EARLY)


COMMANDS: Mapping[str, Callable[[argparse.Namespace], ExitCode]] = {
    "minimize": optimize,
    "maximize": optimize,
    "constants": constants,
    "list": list_problems,
    "solve": solve,
    "study": study,
    "compile": compile_kernels,
}
