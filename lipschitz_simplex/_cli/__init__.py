"""The `lipschitz-simplex` command. Nothing here loads the compiler until there is work for it.

arguments       the commands and their flags
commands        what each command does; read this first
protocol        the call that Pyomo, JuMP and AMPL make
formulas/       a function, ranges and constraints that are typed
function_file   a function in a file
keywords        from flags to the keywords of `minimize`
report          prints the result
picture         draws it
compilation     the `compile` command
errors          bad input, and the exit codes
"""

import atexit
import functools
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path

import bbtemplate as bb
from lipschitz_simplex._ampl.scanner import ModelFileError
from lipschitz_simplex._cli.arguments import PROGRAM, parse_arguments
from lipschitz_simplex._cli.commands import COMMANDS
from lipschitz_simplex._cli.errors import ExitCode, InputError
from lipschitz_simplex._cli.keywords import flags_for
from lipschitz_simplex._errors import DomainError, LipschitzError, ObjectiveError, TraceError

__all__ = ["main"]

_REFUSALS = (
    DomainError,
    LipschitzError,
    ObjectiveError,
    TraceError,
    bb.OptionError,
    bb.CheckpointError,
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    atexit.register(gc.freeze)  # collecting garbage at exit is an eighth of a small solve
    try:
        arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            callers = {frame.filename for frame in traceback.extract_stack()}
            warnings.showwarning = functools.partial(_show_warning, callers)
            code = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except (InputError, ModelFileError) as error:
        return _complain(f"error: {error}", ExitCode.BAD_INPUT)
    except _REFUSALS as error:
        return _complain(f"error: {error}{flags_for(str(error))}", ExitCode.BAD_INPUT)
    except BrokenPipeError:  # as under `| head`; keep Python's last flush from failing too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.FAILED
    except (bb.ParallelError, OSError) as error:
        return _complain(f"error: {error}", ExitCode.FAILED)
    except KeyboardInterrupt as interruption:
        return _complain(f"interrupted. {interruption}".strip(), ExitCode.STOPPED_EARLY)
    return code


def _show_warning(
    callers: set[str], message: Warning | str, _: object, filename: str, lineno: int, *__: object
) -> None:
    """Only a warning from the user's file needs its place. `callers` started the command."""
    is_ours = not {"bbtemplate", "lipschitz_simplex"}.isdisjoint(Path(filename).parts[-4:-1])
    place = "" if is_ours or filename in callers else f"{filename}, line {lineno}: "
    print(f"{PROGRAM}: warning: {place}{message}{flags_for(str(message))}", file=sys.stderr)


def _complain(message: str, code: ExitCode) -> int:
    if bb.is_main_rank():
        print(f"{PROGRAM}: {message}", file=sys.stderr, flush=True)
    return code
