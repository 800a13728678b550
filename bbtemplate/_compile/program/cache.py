"""The cache of machine code on disk.

A file is named by a digest of the instructions of the rules. These are emitted anew from the rules
as they are now, so no edit to a rule, a helper or a global can leave a file stale.

Loading a file runs what is in it. So only what no other user can have written is loaded.
"""

import functools
import hashlib
import os
import pickle
import stat
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from bbtemplate._errors import warn

_MOST_FILES = 500


def path_for(*facts: object) -> Path:
    """The file for the code that these facts determine, with this version of the template."""
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    name = _digest(repr((facts, sys.version, _own_source())).encode()).decode()
    return Path(root or os.path.expanduser("~/.cache"), "bbtemplate", f"{name}.bin")


def read(path: Path) -> Any:
    """What was saved, or None if the file is missing, damaged or open to other users."""
    with suppress(OSError):
        if _is_trusted(path.parent):
            with path.open("rb") as file:
                is_safe = _is_safe(os.fstat(file.fileno()))
                seal, _, content = file.read().partition(b"\n")
            if is_safe and seal == _digest(path.name.encode() + content):
                return pickle.loads(content)
    return None


def write(path: Path, saved: object) -> None:
    """Replace the file at one stroke. Where nothing can be written, nothing is cached."""
    draft, content = path.with_name(f"{uuid.uuid4().hex}.bin"), pickle.dumps(saved)
    with suppress(OSError):
        for folder in reversed(path.parents):
            if not folder.exists():
                folder.mkdir(0o755, exist_ok=True)
        if _is_trusted(path.parent):
            draft.touch(0o644)
            draft.write_bytes(_digest(path.name.encode() + content) + b"\n" + content)
            draft.replace(path)
            for old in sorted(path.parent.glob("*.bin"), key=os.path.getmtime)[:-_MOST_FILES]:
                old.unlink()


def _is_trusted(folder: Path) -> bool:
    """Whether no other user can put a file in the folder, or another folder in its place."""
    if sys.platform == "win32":
        return True
    modes = [above.stat().st_mode for above in folder.resolve().parents]
    is_movable = any(mode & stat.S_IWOTH and not mode & stat.S_ISVTX for mode in modes)
    if _is_safe(folder.stat()) and not is_movable:
        return True
    _warn_once(folder)
    return False


def _is_safe(entry: os.stat_result) -> bool:
    """Whether only this user and root can write to a file or a folder."""
    if sys.platform == "win32":
        return True
    if entry.st_uid not in (0, os.geteuid()) or entry.st_mode & stat.S_IWOTH:
        return False
    return not entry.st_mode & stat.S_IWGRP or entry.st_gid == _private_group()


def _private_group() -> int | None:
    """Many systems give each user a group of their own, and let it write to all their files."""
    import grp
    import pwd

    with suppress(KeyError):
        group, user = grp.getgrgid(os.getegid()), pwd.getpwuid(os.geteuid()).pw_name
        if group.gr_name == user and set(group.gr_mem) <= {user}:
            return group.gr_gid
    return None


@functools.cache
def _warn_once(folder: Path) -> None:
    warn(
        f"the cache of machine code in {folder} is ignored, because other users can write to it. "
        "Run chmod -R go-w on it, or set NUMBA_CACHE_DIR to a folder of your own.",
        UserWarning,
    )


@functools.cache
def _own_source() -> bytes:
    files = sorted(Path(__file__).parents[2].rglob("*.py"))
    return _digest(b"".join(file.read_bytes() for file in files))


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:32].encode()
