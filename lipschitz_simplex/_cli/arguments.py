"""The commands and their options."""

import argparse
import contextlib
import io
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._cli import protocol
from lipschitz_simplex._cli.errors import InputError
from lipschitz_simplex._cli.formulas.postfix import FUNCTIONS
from lipschitz_simplex._request.lipschitz import DEFAULT_FORMULA, FORMULAS, SELECTIONS
from lipschitz_simplex._study.plan import BATCH_SIZE, PROCESSORS, SIZES

PROGRAM = "lipschitz-simplex"

_EXAMPLES = f"""\
examples:
  {PROGRAM} minimize "sin(3*x) + (y-1)^2" --var x=-2:2 --var y=0:pi
  {PROGRAM} maximize model.py:profit --var a,b,c=0:1 --subject-to "a + b + c = 1"
  {PROGRAM} minimize "x + n" --var x,n=0:inf --integer n --subject-to "x*n >= 5"
  {PROGRAM} minimize simulator.py:cost --var a,b=0:1 --lipschitz estimate --maxfun 500
  {PROGRAM} solve hartmann-3 --selection depth --json
  {PROGRAM} solve model.nl --time-limit 60
  mpiexec -n 4 {PROGRAM} solve rosenbrock-5 --checkpoint run.ckpt

exit codes: 0 solved, 1 failed, 2 bad input, 3 stopped with no proof, 4 infeasible,
5 unbounded

Pyomo, JuMP and AMPL call it as: {PROGRAM} STUB -AMPL time_limit=60"""
_FORMULAS = f"A formula may use + - * / ^, brackets, pi, e and {', '.join(FUNCTIONS)}."
_COMPILE = (
    "This is optional: small problems need no compiler, and large ones compile what they need. Use "
    "it in a container or before a cluster job. NUMBA_CACHE_DIR chooses the folder."
)
_CATALOGUE = "The catalogue is a reconstruction of the paper's unnamed test problems."

_STARTS_WITH_MINUS = re.compile(r"-(?!h$|-[A-Za-z]|-$)")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and "--" not in message:
            message += ". A formula or a constraint with spaces in it goes in quotes"
        raise InputError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        print(PROGRAM, ls.__version__)  # slow to look up, so not for every command
        parser.exit()


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the command line. With no arguments at all, show the help."""
    if protocol.MARK in argv:
        return _parse_protocol(argv)
    argv = ["--version"] if list(argv) == ["-v"] else argv  # as Pyomo asks
    # argparse takes "-x^2" or "-1e-3" for an option, unless a space comes first.
    shielded = [f" {word}" if _STARTS_WITH_MINUS.match(word) else word for word in argv]
    help_text = io.StringIO()
    try:
        with contextlib.redirect_stdout(help_text):
            return _build_parser().parse_args(shielded or ["--help"])
    finally:
        if help_text.getvalue() and bb.is_main_rank():
            sys.stdout.write(help_text.getvalue())


def _parse_protocol(argv: Sequence[str]) -> argparse.Namespace:
    arguments, unknown = _build_parser().parse_known_args(protocol.as_solve_command(argv))
    if unknown:
        name = unknown[0].removeprefix("--").partition("=")[0].replace("-", "_")
        raise InputError(
            f"there is no option {name}. The options are the flags of '{PROGRAM} solve --help', "
            "such as time_limit, atol, rtol, ctol, node_limit and workers."
        )
    arguments.writes_solution = True
    return arguments


def _as_typed(word: str) -> str:
    """Undo the shielding, so that error messages count columns correctly."""
    return word[1:] if word.startswith(" -") else word


def _build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM,
        description="Find a global optimum, with a guaranteed bound.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, epilog: str) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, epilog=epilog)

    for name in ("minimize", "maximize"):
        optimize = command(name, f"{name} a formula or a Python function", _FORMULAS)
        _add_function(optimize)
        _add_search(optimize, "1e-6, or 1e-2 with --lipschitz")

    constants = command("constants", "prove Lipschitz constants for a function", _FORMULAS)
    _add_function(constants)
    _add_json(constants)

    _add_json(command("list", "list the catalogue of test problems", _CATALOGUE))

    solve = command("solve", "solve a model in a .nl file, or a test problem", _CATALOGUE)
    solve.set_defaults(writes_solution=False)
    solve.add_argument(
        "name",
        type=_as_typed,
        metavar="NAME",
        help="model.nl, or a problem of the catalogue such as hartmann-3; 'list' shows them all",
    )
    solve.add_argument(
        "--derived", action="store_true", help="derive bounds, in place of the problem's constants"
    )
    _add_search(solve, "1e-6; for a test problem without --derived, its own")

    _add_study(command("study", "rerun the paper's study of selection strategies", _CATALOGUE))

    command("compile", "compile all kernels now, so that no later run has to", _COMPILE)
    return parser


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _add_function(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "objective",
        type=_as_typed,
        metavar="FUNCTION",
        help='a formula in quotes, such as "sin(3*x) + (y-1)^2", or file.py:function',
    )
    parser.add_argument(
        "--var",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="a variable and its range, as y=0:pi or r=0:inf; x,y=-1:1 declares two; a=3 fixes one",
    )
    parser.add_argument(
        "--vectorized", action="store_true", help="file.py:function takes many points as columns"
    )


def _add_search(parser: argparse.ArgumentParser, default_accuracy: str) -> None:
    _add_json(parser)
    parser.add_argument(
        "--plot",
        nargs="?",
        const=Path("search.png"),
        type=Path,
        metavar="FILE",
        help="draw the partition of two variables, otherwise the progress (default: search.png)",
    )
    add = parser.add_argument_group("what to find").add_argument
    add("--atol", type=float, metavar="GAP", help=f"absolute gap (default: {default_accuracy})")
    add("--rtol", type=float, metavar="GAP", help="relative gap, if that is reached first")
    add(
        "--subject-to",
        "--constraint",
        dest="constraint",
        action="append",
        default=[],
        type=_as_typed,
        metavar="CONSTRAINT",
        help='such as "x*y >= 4" or "a + b = 1"; may be repeated',
    )
    add(
        "--integer",
        action="append",
        default=[],
        metavar="NAME,...",
        help="variables that must be whole numbers",
    )
    add("--ctol", type=float, metavar="MISS", help="allowed miss of a constraint (default: 1e-6)")
    add("--all-optima", action="store_true", help="list regions that hold every global optimizer")
    add("--x0", type=_as_typed, metavar="A,B,...", help="a good point, if you know one")
    add("--maxfun", type=int, metavar="N", help="call the function at most N times")
    add("--selection", choices=SELECTIONS, help="which region to split next (default: auto)")

    add = parser.add_argument_group("black boxes, and the paper's simplicial method").add_argument
    add(
        "--lipschitz",
        type=_as_typed,
        metavar="L",
        help="rest the bound on this Euclidean constant, or on any of l1=A,l2=B,linf=C; "
        "'estimate' needs no constant, and proves nothing",
    )
    add("--rule", choices=FORMULAS, help=f"the bound over a simplex (default: {DEFAULT_FORMULA})")
    add("--optimum", type=float, metavar="F", help="f* for statistical selection, if known")
    add(
        "--no-remember",
        dest="remember",
        action="store_false",
        default=None,
        help="call the function at every bisection, as the paper counts",
    )
    omitted = "abs_gap", "rel_gap", "selection", "keep", "within", "compile"
    bb.add_solver_options(parser, omit=omitted)


def _add_study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--size", choices=SIZES, default=SIZES[0], help="minutes, or hours at the paper's size")
    add(
        "--output",
        type=Path,
        default=Path("study"),
        metavar="FOLDER",
        help="where results go, and are resumed from (default: study)",
    )
    add("--problems", nargs="+", metavar="NAME", help="default: all with 3 to 6 variables")
    add(
        "--processors",
        nargs="+",
        type=_positive,
        default=PROCESSORS,
        metavar="P",
        help=f"default: {' '.join(map(str, PROCESSORS))}",
    )
    add(
        "--cores",
        type=_positive,
        metavar="N",
        help="time real ranks up to N and simulate more (default: the cores available)",
    )
    add(
        "--batch-size",
        type=_positive,
        default=BATCH_SIZE,
        metavar="N",
        help=f"simplices branched at once; 1 is the textbook order (default: {BATCH_SIZE})",
    )


def _positive(word: str) -> int:
    if not word.isdecimal() or int(word) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, not {word.strip()}")
    return int(word)
