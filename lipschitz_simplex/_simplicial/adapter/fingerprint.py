"""What a checkpoint records to recognise its problem. Old files depend on it: never change it."""

import functools
import numbers
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._request.objective import CALLS
from lipschitz_simplex._simplicial.storage.instance import Instance

PROBES = 4
_INPUT_EVENTS = ("subprocess.", "socket.", "ctypes.", "sqlite3.", "os.", "mmap.", "_winapi.")
_watchers: list[list[str]] = []


class Probes:
    """The objective's values at a few unremarkable points.

    Its code would not do alone: that says nothing of the files or the simulator behind it.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._evaluations = np.empty((0, instance.n + 1))
        self._inputs: list[str] = []

    def take(self, problem: bb.BatchProblem[Floats]) -> list[object]:
        """The values, to twelve digits for another machine's rounding, and the plain arguments."""
        problem.spend(CALLS, PROBES)  # counts if ranks are compared; a checkpoint asks beforehand
        objective = self._instance.objective
        points = self._instance.margin.pull_in(_points(self._instance.domain))
        with _watching_inputs() as self._inputs:
            values = objective.values(points)
        self._evaluations = np.column_stack([points, values])
        data = [arg for arg in objective.args if isinstance(arg, numbers.Number | np.ndarray)]
        return [[f"{value + 0.0:.11e}" for value in values], data]

    def saw_no_input(self) -> bool:
        """If so, the objective's code and data identify it, and a resume need not call it."""
        return not self._inputs

    def hand_over(self) -> Floats:
        """The points and values, once, for the search that follows."""
        evaluations, self._evaluations = self._evaluations, self._evaluations[:0]
        return evaluations


def fingerprint(
    instance: Instance, probes: Probes, problem: bb.BatchProblem[Floats], all_optima: bool
) -> Mapping[str, object]:
    objective = instance.objective
    items = {
        "objective": (objective.func, objective.args),
        "sense": objective.sense,
        "domain": instance.domain.corners(),
        "lipschitz": attrs.astuple(instance.given),
        "all_optima": all_optima,
    }
    return bb.Fingerprint(
        items,
        library="lipschitz_simplex",
        probes={"objective": functools.partial(probes.take, problem)},
        self_contained=probes.saw_no_input,
        revise=_revise,
    )


def _revise(changed: set[str], solutions: list[Floats]) -> list[tuple[float, Floats]] | None:
    """Under `resume="anyway"`, bounds for other data prove nothing: start again from the roots."""
    return [] if changed else None


def _points(domain: Domain) -> Floats:
    corners = domain.corners()
    count = len(domain.lower) if domain.simplices is None else len(corners)
    shares = (np.arange(1, PROBES * count + 1) ** 2 * 0.6180339887498949 % 1).reshape(PROBES, -1)
    if domain.simplices is None:
        points = domain.lower + shares * (domain.upper - domain.lower)
    else:
        points = shares / shares.sum(axis=1, keepdims=True) @ corners
    probes: Floats = np.clip(points, domain.lower, domain.upper)
    return probes


@contextmanager
def _watching_inputs() -> Iterator[list[str]]:
    """Gives a list of audit events: the files read, programs started and connections made."""
    _install_hook()
    seen: list[str] = []
    _watchers.append(seen)
    try:
        yield seen
    finally:
        _watchers[:] = [other for other in _watchers if other is not seen]


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_note)  # it cannot be removed, so it is idle while nobody watches


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    for seen in _watchers:
        is_reading = event == "open" and not arguments[2] & os.O_WRONLY
        if is_reading or event.startswith(_INPUT_EVENTS):
            seen.append(event)
