"""From flags to the keywords of `minimize`, and from its errors back to the words of the flags."""

import argparse
import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

import lipschitz_simplex as ls
from lipschitz_simplex._cli.errors import InputError
from lipschitz_simplex._cli.formulas.domain import parse_constraints, parse_integers, parse_numbers
from lipschitz_simplex._cli.formulas.postfix import CONSTANTS, Postfix
from lipschitz_simplex._errors import DomainError

_PASSED_ON = "atol rtol ctol rule selection optimum remember maxfun all_optima"
_FLAGS = {
    'lipschitz="estimate"': "--lipschitz estimate",
    "lipschitz=": "--lipschitz",
    'resume="anyway"': "--resume-anyway",
    "integrality=": "--integer",
    "all_optima=": "--all-optima",
    "remember=": "--no-remember",
}


def given_keywords(arguments: argparse.Namespace, variables: Sequence[str]) -> dict[str, Any]:
    """The keywords of `minimize` that the user gave."""
    given = {name: getattr(arguments, name) for name in _PASSED_ON.split()}
    if arguments.constraint:
        given["constraints"] = [each for _, each in _constraints(arguments, variables)]
    if arguments.integer:
        given["integrality"] = parse_integers(arguments.integer, variables)
    if arguments.x0 is not None:
        given["x0"] = parse_numbers(arguments.x0)
    if arguments.lipschitz is not None:
        estimates = is_estimate(arguments)
        given["lipschitz"] = "estimate" if estimates else _parse_lipschitz(arguments.lipschitz)
    return {name: value for name, value in given.items() if value is not None}


def is_estimate(arguments: argparse.Namespace) -> bool:
    return str(getattr(arguments, "lipschitz", None)).strip().lower() == "estimate"


@contextlib.contextmanager
def in_users_words(arguments: argparse.Namespace, variables: Sequence[str]) -> Iterator[None]:
    """Make an error about the domain name variables and constraints as they were typed."""
    try:
        yield
    except DomainError as error:
        texts = [f'the constraint "{text}"' for text, _ in _constraints(arguments, variables)]
        names = {
            f"{kind}[{index}]": name
            for kind, listed in (("x", variables), ("constraints", texts))
            for index, name in enumerate(listed)
        }
        message = re.sub(r"\w+\[\d+\]", lambda match: names.get(match[0], match[0]), str(error))
        raise DomainError(message) from None


def flags_for(message: str) -> str:
    """A further line for a message that names keywords of Python, or else nothing."""
    pairs = []
    for keyword, flag in _FLAGS.items():
        if keyword in message:
            pairs.append(f"{keyword} is {flag}")
            message = message.replace(keyword, "")
    return f"\nOn the command line, {', and '.join(pairs)}." if pairs else ""


def _constraints(
    arguments: argparse.Namespace, variables: Sequence[str]
) -> Iterator[tuple[str, Any]]:
    """Each comparison as SciPy's kind of constraint, with the text that it is from."""
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    for text in arguments.constraint:
        for body, low, high in parse_constraints(text, variables):
            kind = NonlinearConstraint if isinstance(body, Postfix) else LinearConstraint
            yield text, kind(body, low, high)


def _parse_lipschitz(text: str) -> "ls.Lipschitz":
    """Read "5" or "l1=8,linf=4"."""
    refusal = f"--lipschitz takes a number, l1=A,l2=B,linf=C or the word estimate; not {text!r}."
    constants: dict[str, float] = {}
    for part in text.split(","):
        name, _, number = part.rpartition("=")
        norm = re.sub(r"[\s_]", "", name.lower()) or "l2"
        is_word = number.strip().isalpha() and number.strip().lower() not in CONSTANTS
        if is_word or norm not in attrs.fields_dict(ls.Lipschitz) or norm in constants:
            raise InputError(refusal)
        (constants[norm],) = parse_numbers(number)
    return ls.Lipschitz(**constants)
