"""The checkpoint file of one run: checked at the start, and only ever replaced whole."""

import glob
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bbtemplate._checkpoint import container
from bbtemplate._digest import digest
from bbtemplate._errors import CheckpointError, CheckpointWarning
from bbtemplate._incumbents import Found
from bbtemplate._problem import AnyProblem, BatchProblem
from bbtemplate._result import Stats
from bbtemplate._saved import Saved
from bbtemplate._search import Block

_STATS = "nodes", "branched", "peak_pool", "seconds", "counts"


class Checkpoint:
    """Saves and loads the state of one problem at one path."""

    def __init__(self, path: str | os.PathLike[str], problem: AnyProblem[Any]) -> None:
        self._name = os.fspath(path)
        self._path = Path(path).expanduser().resolve()
        self._partial = self._path.with_name(f"{self._path.name}.{os.getpid()}.partial")
        self._problem = problem
        self._kind = {
            "class": type(problem).__name__,
            "sense": problem.sense,
            "granularity": "batch" if isinstance(problem, BatchProblem) else "single",
        }
        self._fingerprint = _fingerprint(problem)
        self._has_saved = False

    def load(self) -> Saved | None:
        """What the file holds, or None if there is none. Fails now if saving would fail later."""
        try:
            data = self._path.read_bytes() if self._path.exists() else None
            saved = None if data is None else self._open(container.Document(data, self._name))
            for stale in glob.glob(f"{glob.escape(str(self._path))}.[0-9]*.partial"):
                os.remove(stale)  # left by a run that was killed while saving
            self._partial.touch()
            self._partial.unlink()
        except OSError as error:
            raise CheckpointError(
                f"cannot use {self._name} as a checkpoint: {error.strerror}. Give the path of a "
                "file in a folder that exists and can be written to."
            ) from error
        self._has_saved = saved is not None
        return saved

    def save(self, saved: Saved, *, final: bool) -> None:
        """Replace the file. If that fails, the previous one stands and the search goes on."""
        # Rules may keep counters or caches in the problem. The object as this run leaves it is
        # still the same problem, and may be solved again.
        fingerprints = [self._fingerprint, *([_fingerprint(self._problem)] if final else [])]
        try:
            self._replace({"problem": self._kind, "fingerprints": fingerprints} | _document(saved))
        except OSError as error:
            self._warn(error.strerror or str(error))
        except Exception as error:
            cause = f"a task or a solution cannot be pickled ({error})"
            if not self._has_saved and not final:
                raise CheckpointError(
                    f"cannot write {self._name}: {cause}. Make them of plain data."
                ) from error
            self._warn(cause)
        self._has_saved = True

    def _replace(self, document: dict[str, Any]) -> None:
        try:
            with self._partial.open("wb") as stream:
                container.write(stream, document)
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(self._partial, self._path)
        finally:
            with suppress(OSError):
                self._partial.unlink()

    def _warn(self, cause: str) -> None:
        warnings.warn(
            f"could not write {self._name}: {cause}. Any previous checkpoint is intact, and the "
            "search is not affected.",
            CheckpointWarning,
            stacklevel=1,
        )

    def _open(self, document: container.Document) -> Saved:
        for key, theirs in document["problem"].items():
            if theirs != self._kind[key]:
                raise self._foreign(f"its {key} is {theirs!r}, not {self._kind[key]!r}", "")
        first, *_ = accepted = document["fingerprints"]
        if self._fingerprint not in accepted:
            names = sorted({name for name, _ in first.items() ^ self._fingerprint.items()})
            hint = " If that does not affect the answer, override fingerprint() before a first run."
            raise self._foreign(f"it differs in {', '.join(names)}", hint)
        self._fingerprint = first
        try:
            return _saved(document)
        except Exception as error:
            raise CheckpointError(
                f"the tasks or solutions in {self._name} cannot be loaded ({error}). The classes "
                "they are made of must be defined as they were when it was written."
            ) from error

    def _foreign(self, difference: str, hint: str) -> CheckpointError:
        return CheckpointError(
            f"{self._name} belongs to a different problem: {difference}. Choose another path, or "
            f"remove the file to start afresh.{hint}"
        )


def _fingerprint(problem: AnyProblem[Any]) -> dict[str, str]:
    return {str(name): digest(value) for name, value in problem.fingerprint().items()}


def _document(saved: Saved) -> dict[str, Any]:
    def columns(block: Block) -> list[object]:
        in_arrays = isinstance(block.tasks, np.ndarray)
        return [column if in_arrays else container.Opaque(column) for column in block.columns[:3]]

    return {
        "bound": saved.bound,
        "dropped": saved.dropped,
        "capacity": saved.capacity,
        "within": saved.within,
        "stats": {name: getattr(saved.stats, name) for name in _STATS},
        "solutions": [[f.cost, f.solution, f.seconds, f.node, f.path] for f in saved.found],
        "memos": container.Opaque(saved.memos) if saved.memos else {},
        "blocks": [[block.bounded, *columns(block)] for block in saved.tasks],
    }


def _saved(document: container.Document) -> Saved:
    return Saved(
        tasks=[
            Block(tasks, bounds, depths, ids=depths, bounded=bounded)  # the taker gives new ids
            for bounded, tasks, bounds, depths in document["blocks"]
        ],
        found=[Found(*fields) for fields in document["solutions"]],
        dropped=document["dropped"],
        bound=document["bound"],
        capacity=document["capacity"],
        within=document["within"],
        stats=Stats(**document["stats"]),
        memos=document.get("memos", {}),
    )
