"""Where a checkpoint is kept: in a file that is only ever replaced whole, or in memory."""

import copy
import glob
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import attrs

from bbtemplate._checkpoint import container, contents
from bbtemplate._checkpoint.contents import Saved
from bbtemplate._errors import CheckpointError, CheckpointWarning, warn
from bbtemplate._options import MemoryCheckpoint
from bbtemplate._search.block import Block

Header = dict[str, Any]
"""What a checkpoint says of its problem."""


class Store(Protocol):
    name: str
    afresh: str
    """How the user starts afresh, as the start of a sentence."""

    def header(self) -> Header | None:
        """None if nothing is stored yet."""

    def saved(self) -> Saved: ...
    def write(self, header: Header, saved: Saved, *, final: bool) -> None: ...


class FileStore:
    afresh = "Choose another path, or remove the file,"

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self._path = Path(path).expanduser().resolve()
        self._partial = self._path.with_name(f"{self._path.name}.{os.getpid()}.partial")
        self._document: container.Document | None = None
        self._has_saved = False

    def header(self) -> Header | None:
        """This fails now if saving would fail later."""
        try:
            if self._path.exists():
                self._document = container.Document(self._path.read_bytes(), self.name)
            for stale in glob.glob(f"{glob.escape(str(self._path))}.[0-9]*.partial"):
                os.remove(stale)  # left by a run that was killed while saving
            self._partial.touch()
            self._partial.unlink()
        except OSError as error:
            raise CheckpointError(
                f"cannot use {self.name} as a checkpoint: {error.strerror}. Give the path of a "
                "file in a folder that exists and can be written to."
            ) from error
        self._has_saved = self._document is not None
        return None if self._document is None else contents.header_in(self._document)

    def saved(self) -> Saved:
        document, self._document = self._document, None  # it holds the whole file
        assert document is not None
        try:
            return contents.saved_in(document)
        except Exception as error:
            raise CheckpointError(
                f"the tasks or solutions in {self.name} cannot be loaded ({error}). The classes "
                "they are made of must be defined as they were when it was written."
            ) from error

    def write(self, header: Header, saved: Saved, *, final: bool) -> None:
        """Replace the file. If that fails, the previous one stands and the search goes on."""
        try:
            self._replace(header | contents.document_of(saved))
        except OSError as error:
            self._warn(error.strerror or str(error))
        except Exception as error:
            cause = f"a task or a solution cannot be pickled ({error})"
            if not self._has_saved and not final:
                raise CheckpointError(
                    f"cannot write {self.name}: {cause}. Make them of plain data."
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
        warn(
            f"could not write {self.name}: {cause}. Any previous checkpoint is intact, and the "
            "search is not affected.",
            CheckpointWarning,
        )


class MemoryStore:
    name = "the MemoryCheckpoint"
    afresh = "Pass a new one"

    def __init__(self, memory: MemoryCheckpoint) -> None:
        self._content = memory._content

    def header(self) -> Header | None:
        return self._content.get("header")

    def saved(self) -> Saved:
        """A copy, so that the stored one stays whole if this run fails."""
        saved: Saved = self._content["saved"]
        tasks = [
            Block(*map(copy.copy, block.columns), bounded=block.bounded, beam=block.beam)  # type: ignore[misc]
            for block in saved.tasks
        ]
        memos = {name: dict(memo) for name, memo in saved.memos.items()}
        return attrs.evolve(saved, tasks=tasks, memos=memos)

    def write(self, header: Header, saved: Saved, *, final: bool) -> None:
        with suppress(Exception):  # the result holds the same solutions, and they may be changed
            saved = attrs.evolve(saved, found=copy.deepcopy(saved.found))
        self._content.update(header=header, saved=saved)
