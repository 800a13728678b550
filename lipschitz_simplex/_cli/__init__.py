"""The `lipschitz-simplex` command. Nothing here loads the compiler until there is work for it."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

import bbtemplate as bb
from lipschitz_simplex._cli.arguments import PROGRAM, parse_arguments
from lipschitz_simplex._cli.commands import COMMANDS
from lipschitz_simplex._cli.errors import ExitCode, InputError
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
    atexit.register(gc.freeze)  # collecting numba's objects at exit is an eighth of a small solve
    try:
        arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
        code = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except InputError as error:
        return _complain(f"error: {error}", ExitCode.BAD_INPUT)
    except _REFUSALS as error:
        advice = "\nOn the command line, lipschitz= is --lipschitz." * ("lipschitz=" in str(error))
        return _complain(f"error: {error}{advice}", ExitCode.BAD_INPUT)
    except BrokenPipeError:  # as under `| head`; keep Python's last flush from failing too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.FAILED
    except (bb.ParallelError, OSError) as error:
        return _complain(f"error: {error}", ExitCode.FAILED)
    except KeyboardInterrupt as interruption:
        return _complain(f"interrupted. {interruption}".strip(), ExitCode.STOPPED_EARLY)
    return code


def _complain(message: str, code: ExitCode) -> int:
    if bb.is_main_rank():
        print(f"{PROGRAM}: {message}", file=sys.stderr, flush=True)
    return code
