"""How Pyomo, JuMP and AMPL call a solver: `lipschitz-simplex STUB -AMPL name=value ...`.

That is `solve STUB.nl`, with a flag for each option, and with the answer written to STUB.sol.
"""

import os
import re
from collections.abc import Sequence

from lipschitz_simplex._cli.errors import InputError

MARK = "-AMPL"

_VARIABLES = "lipschitz_simplex_options", "lipschitz-simplex_options"  # AMPL's, and Pyomo's
_OPTION = re.compile(r"""([\w-]+) (?: \s*=\s* | \s+ ) ( "[^"]*" | '[^']*' | \S+ ) | \S+""", re.X)
_SWITCHES = "progress", "resume-anyway", "all-optima", "json"
_TRUTHS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def as_solve_command(argv: Sequence[str]) -> list[str]:
    """Options on the command line come last, so they override those in the environment."""
    words = [word for word in argv if word != MARK]
    if not words:
        raise InputError(f"{MARK} needs the name of a .nl file before it.")
    stub, *given = words
    stored = " ".join(os.environ.get(name, "") for name in _VARIABLES)
    options = [(match[1] or match[0], match[2] or "") for match in _OPTION.finditer(stored)]
    options += [word.partition("=")[::2] for word in given]
    flags = [flag for name, value in options for flag in _as_flags(name, value.strip("\"'"))]
    return ["solve", stub if stub.lower().endswith(".nl") else f"{stub}.nl", *flags]


def _as_flags(option: str, value: str) -> list[str]:
    name = option.lower().replace("_", "-")
    if not value:
        raise InputError(f"the option {option} has no value. Write it as in time_limit=60.")
    if name not in _SWITCHES:
        return [f"--{name}={value}"]
    if value.lower() not in _TRUTHS:
        raise InputError(f"the option {option} is 1 or 0, not {value}.")
    return [f"--{name}"] if _TRUTHS[value.lower()] else ["--no-progress"] * (name == "progress")
