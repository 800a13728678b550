"""The cache of machine code on disk.

A file is named by a digest of the instructions of the rules. These are emitted anew from the rules
as they are now, so no edit to a rule, a helper or a global can leave a file stale.
"""

import functools
import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

_MOST_FILES = 500


def path_for(*facts: object) -> Path:
    """The file for the code that these facts determine, with this version of the template."""
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    name = _digest(repr((facts, sys.version, _own_source())).encode()).decode()
    return Path(root or os.path.expanduser("~/.cache"), "bbtemplate", f"{name}.bin")


def read(path: Path) -> Any:
    """What was saved, or None if the file is missing or damaged."""
    with suppress(OSError):
        seal, _, content = path.read_bytes().partition(b"\n")
        if seal == _digest(path.name.encode() + content):
            return pickle.loads(content)
    return None


def write(path: Path, saved: object) -> None:
    """Replace the file at one stroke. Where nothing can be written, nothing is cached."""
    draft, content = path.with_name(f"{uuid.uuid4().hex}.bin"), pickle.dumps(saved)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_digest(path.name.encode() + content) + b"\n" + content)
        draft.replace(path)
        for old in sorted(path.parent.glob("*.bin"), key=os.path.getmtime)[:-_MOST_FILES]:
            old.unlink()


@functools.cache
def _own_source() -> bytes:
    files = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return _digest(b"".join(file.read_bytes() for file in files))


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:32].encode()
