"""The options of `solve` as command-line flags, for the user's own argparse parser."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, cast

from bbtemplate._errors import OptionError
from bbtemplate._options import BALANCINGS, SELECTIONS, Options, Settings

if TYPE_CHECKING:
    from argparse import ArgumentParser, Namespace

_PREFIX = "solver_"  # keeps these apart from the user's own arguments in the namespace
_UNITS = {"k": 2**10, "m": 2**20, "g": 2**30}


def _number(text: str) -> float:
    """An integer stays one, so that a large target is exact."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def _size(text: str) -> float:
    digits = text.lower().removesuffix("b").removesuffix("i")
    unit = _UNITS.get(digits[-1:])
    return round(float(digits[:-1]) * unit) if unit else _number(digits)


_FLAGS: dict[str, tuple[Callable[[str], object] | tuple[str, ...], str | None, str]] = {
    "selection": (SELECTIONS, None, "which open task is branched next (default: auto)"),
    "abs_gap": (_number, "GAP", "accept a solution proved to be this close to the optimum"),
    "rel_gap": (_number, "FRACTION", "the same, as a fraction of its value"),
    "time_limit": (_number, "SECONDS", "stop after this long"),
    "node_limit": (_number, "N", "bound at most this many tasks"),
    "target": (_number, "VALUE", "stop at a solution that is at least this good"),
    "cutoff": (_number, "VALUE", "look only for solutions that are better than this"),
    "keep": (_number, "K", "find the K best solutions"),
    "within": (_number, "TOLERANCE", "find all solutions this close to the optimum"),
    "batch_size": (_number, "N", "branch at most this many tasks at once"),
    "memory_budget": (_size, "BYTES", "memory for each process's pool, such as 2G (default: 256M)"),
    "workers": (_number, "N", "search with this many local processes"),
    "balancing": (BALANCINGS, None, "how ranks or workers share the work (default: auto)"),
    "checkpoint": (str, "FILE", "save the search here, and resume from here"),
    "checkpoint_every": (_number, "SECONDS", "time between checkpoints (default: 60)"),
}
_SWITCHES = {
    "resume": ("anyway", "resume from the checkpoint although the problem differs"),
    "compile": (True, "compile the rules with numba"),
}
# A program may well have a --resume of its own, and argparse refuses a second.
_SPELLINGS = {"cutoff": "objective-cutoff", "resume": "resume-anyway", "compile": "compile-rules"}


def _flag(name: str) -> str:
    return "--" + _SPELLINGS.get(name, name.replace("_", "-"))


def add_solver_options(parser: "ArgumentParser", omit: Collection[str] = ()) -> None:
    """Add `--time-limit`, `--workers` and the other options of `solve` to a command line.

    The flags are `--selection`, `--abs-gap`, `--rel-gap`, `--time-limit`, `--node-limit`,
    `--target`, `--objective-cutoff`, `--keep`, `--within`, `--batch-size`, `--memory-budget` (such
    as `2G`), `--workers`, `--balancing`, `--checkpoint`, `--checkpoint-every`, `--resume-anyway`,
    `--compile-rules`, and `--progress` or `--no-progress`.

    Args:
        parser: Your own `argparse` parser. `solver_options` reads what it has parsed.
        omit: Keywords of `solve` that get no flag.

    Example:
        >>> import bbtemplate as bb
        >>> import argparse
        >>> parser = argparse.ArgumentParser()
        >>> bb.add_solver_options(parser, omit=["keep"])
        >>> "--time-limit" in parser.format_usage(), "--keep" in parser.format_usage()
        (True, False)
    """
    import argparse

    def checked(name: str, parse: Callable[[str], Any]) -> Callable[[str], object]:
        def convert(text: str) -> object:
            try:
                return getattr(Settings(**{name: parse(text)}), name)
            except OptionError as error:
                raise argparse.ArgumentTypeError(str(error)) from None
            except (ValueError, OverflowError):
                raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None

        return convert

    group = parser.add_argument_group("search options")
    for name, (kind, metavar, text) in _FLAGS.items():
        if name not in omit:
            how: Any = (
                {"choices": kind} if isinstance(kind, tuple) else {"type": checked(name, kind)}
            )
            group.add_argument(_flag(name), dest=_PREFIX + name, metavar=metavar, help=text, **how)
    for name, (value, text) in _SWITCHES.items():
        if name not in omit:
            dest = _PREFIX + name
            group.add_argument(_flag(name), dest=dest, action="store_const", const=value, help=text)
    if "progress" not in omit:
        group.add_argument(
            "--progress",
            dest=_PREFIX + "progress",
            action=argparse.BooleanOptionalAction,
            help="show a progress line (default: on a terminal)",
        )


def solver_options(arguments: "Namespace") -> Options:
    """The keywords for `solve` that were given to the flags of `add_solver_options`.

    Args:
        arguments: What `parse_args` returned.

    Example:
        >>> import bbtemplate as bb
        >>> import argparse
        >>> parser = argparse.ArgumentParser()
        >>> bb.add_solver_options(parser)
        >>> bb.solver_options(parser.parse_args(["--time-limit", "60"]))
        {'time_limit': 60}
    """
    given = {
        name: getattr(arguments, _PREFIX + name, None) for name in (*_FLAGS, *_SWITCHES, "progress")
    }
    return cast(Options, {name: value for name, value in given.items() if value is not None})
