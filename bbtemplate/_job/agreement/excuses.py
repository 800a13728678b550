"""Which differences between ranks may be harmless."""

import enum
import numbers
import os
import re
from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from bbtemplate._checkpoint.identity import Identity
from bbtemplate._problem import Rules

_STRATEGY = re.compile(r"(class|bound\(\)|priority\(\))( in .*)?")  # any true bound will do
_LOG_FILES = {"log", "logs", "logfile"}
_FOR_LOGS = {"rank", "myrank", "host", "hostname", *_LOG_FILES}
_FOR_RUNS = {"verbose", "seed", "cache", "memo", "calls", "counter", "deadline", "delay", "pause"}

_once_blank: set[tuple[type, str]] = set()


class Excuse(enum.Enum):
    POSSIBLE = enum.auto()
    """Worth a warning."""
    USUAL = enum.auto()


class Difference(NamedTuple):
    name: str
    excuse: Excuse | None
    is_declared: bool = False
    """The problem itself says that it matters, so no trial is needed to refuse."""


class View(NamedTuple):
    """What one rank knows of a value that differs."""

    is_rounding: bool
    is_own_rank: bool
    is_text: bool
    has_own_pid: bool
    """It is the id of the process, or a text with it, such as the name of a scratch file."""
    is_filled_later: bool
    is_probed: bool
    """It is in a black box, and is no array of floats, as the box's real data would be."""
    is_declared: bool


def note_blanks(problem: Rules, identity: Identity, differing: Collection[str]) -> None:
    """What is blank on all ranks at one solve, and differs later, may be a counter or a cache."""
    blanks = (name for name, part in identity.parts.items() if part.blank)
    _once_blank.update((type(problem), name) for name in blanks if name not in differing)


def view(
    problem: Rules, identity: Identity, name: str, value: object, rank: int, is_rounding: bool
) -> View:
    part = identity.parts.get(name)
    is_black_box = bool(part and part.black_box)
    has_own_fingerprint = type(problem).fingerprint is not Rules.fingerprint
    is_item = bool(part and part.item) and has_own_fingerprint and not is_black_box
    is_empty = isinstance(value, list | dict | set | deque) and not value
    is_text = isinstance(value, str | os.PathLike)
    return View(
        is_rounding=is_rounding,
        is_own_rank=isinstance(value, numbers.Integral) and value == rank,
        is_text=is_text,
        has_own_pid=(is_text or type(value) is int) and str(os.getpid()) in _numbers_in(value),
        is_filled_later=is_empty or (type(problem), name) in _once_blank,
        is_probed=is_black_box and not (isinstance(value, np.ndarray) and value.dtype.kind == "f"),
        is_declared=is_item or name in identity.kind,
    )


def judge(name: str, views: Sequence[View]) -> Difference | None:
    """None if it is no real difference. `views` has one entry for each rank."""
    if _STRATEGY.fullmatch(name) or all(view.is_rounding for view in views):
        return None
    words = set(re.findall("[a-z]+", name.partition(" in ")[0].lower()))
    is_declared = any(view.is_declared for view in views)
    is_number_or_text = all(v.is_own_rank for v in views) or all(v.is_text for v in views)
    is_filled_later = any(view.is_filled_later for view in views)
    if all(view.has_own_pid or (view.is_text and words & _LOG_FILES) for view in views):
        return None
    if words & _FOR_LOGS and is_number_or_text:
        return Difference(name, Excuse.USUAL)
    is_possible = is_number_or_text or is_filled_later or words & (_FOR_LOGS | _FOR_RUNS)
    if all(view.is_probed for view in views) or (is_possible and not is_declared):
        return Difference(name, Excuse.POSSIBLE)
    return Difference(name, None, is_declared)


def _numbers_in(value: object) -> list[str]:
    return re.findall("[0-9]+", str(value))
