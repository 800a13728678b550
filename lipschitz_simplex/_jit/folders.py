"""Where the cache of machine code is kept. Whoever can write there can run code as this user."""

import atexit
import contextlib
import hashlib
import os
import shutil
import stat
import sys
import tempfile
import warnings
from pathlib import Path

import bbtemplate as bb

PACKAGE = Path(__file__).parent.parent
_INSTALL = f"lipschitz_simplex-{hashlib.sha256(os.fsencode(PACKAGE)).hexdigest()[:24]}"

chosen: list[Path] = []
"""Folders to use before the usual ones."""
_ignored: set[Path] = set()


def candidates() -> list[Path]:
    """Where to look, in order: NUMBA_CACHE_DIR if set, else the install and then the user's."""
    if numbas := os.environ.get("NUMBA_CACHE_DIR"):
        return [*chosen, Path(numbas, _INSTALL).absolute()]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [*chosen, PACKAGE / "__pycache__" / "kernels", Path(user, _INSTALL)]


def lasting() -> Path | None:
    """The first folder that can be trusted and written."""
    for folder in candidates():
        with contextlib.suppress(OSError):
            make(folder)
            require_trusted(folder)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


def writable() -> Path:
    """That folder, or else one that lasts as long as this process."""
    if (folder := lasting()) is None:
        folder = Path(tempfile.mkdtemp(prefix="lipschitz_simplex-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        chosen.append(folder)
    return folder


def make(folder: Path) -> None:
    """Make it and those above it, so that only this user can write there, whatever the umask."""
    for each in [*reversed(folder.parents), folder]:
        if not each.is_dir():
            each.mkdir(0o755, exist_ok=True)


def require_trusted(folder: Path, *contents: os.stat_result) -> None:
    """Warn once, and raise an OSError, if others could change the folder or these things in it."""
    if folder not in _ignored and not _is_trusted(folder, contents):
        _ignored.add(folder)
        if bb.is_main_rank():
            warnings.warn(
                f"the cache of machine code in {folder} is ignored, because other users can write "
                "to it. Run chmod -R go-w on it and on any open folder above it, or set "
                "NUMBA_CACHE_DIR to a folder of your own",
                stacklevel=1,
            )
    if folder in _ignored:
        raise PermissionError(f"other users can write to {folder}")


def _is_trusted(folder: Path, contents: tuple[os.stat_result, ...]) -> bool:
    if sys.platform == "win32":  # where the bits of a file's mode say nothing of its access
        return True
    above = (each.stat().st_mode for each in folder.resolve().parents)
    can_be_swapped = any(mode & stat.S_IWOTH and not mode & stat.S_ISVTX for mode in above)
    return not can_be_swapped and all(map(_is_private, (folder.stat(), *contents)))


def _is_private(status: os.stat_result) -> bool:
    """Whether only this user, root, or the owner of our source code can write to it."""
    if status.st_uid not in (os.geteuid(), 0, PACKAGE.stat().st_uid):
        return False
    if status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid):
        return False
    return not status.st_mode & stat.S_IWOTH


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of the same name, and let that group write."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.geteuid())
    except KeyError:
        return False
    return number == user.pw_gid and {group.gr_name, *group.gr_mem} == {user.pw_name}
