"""Whose code it is. The user's code is read; that of a library is known by its name."""

import filecmp
import functools
import importlib.util
import os
import site
import sys
import sysconfig
import types
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bbtemplate._checkpoint.container import VERSION


class Origins:
    """Tells the user's packages from installed ones, except for those named `own` or `trusted`."""

    def __init__(self, own: Iterable[str], trusted: Iterable[str] = (), version: int = VERSION):
        self.version = version
        """The format whose digests are wanted. Format 2 knew a library only by its folder."""
        self._is_users = {package(name): not _is_ours(package(name)) for name in own}
        self._is_users |= {package(name): False for name in trusted}

    def is_users(self, thing: object) -> bool:
        """Whether a function, a class or a module, or the module of that name, is the user's."""
        name = package(thing)
        if name not in self._is_users:
            is_library = _is_ours(name) or _is_in_library_folder(name)
            self._is_users[name] = not (is_library or (self.version > 2 and _is_released(name)))
        return self._is_users[name]


def package(thing: object) -> str:
    """The top-level package of a function, a class, a module or a module's name."""
    if isinstance(thing, types.FunctionType):  # its `__module__` may be copied from another
        thing = thing.__globals__.get("__name__", "__main__")
    elif isinstance(thing, types.ModuleType):
        thing = thing.__name__
    elif not isinstance(thing, str):
        thing = getattr(thing, "__module__", None) or "builtins"
    return str(thing).partition(".")[0]


def _is_ours(name: str) -> bool:
    """Whether the package came with this one, even if both run from a copy of the source."""
    shipped = _resolved(__file__).parents[3] / name
    place = _place(name)
    return place is not None and place.parent == shipped and (shipped / "py.typed").exists()


def _is_in_library_folder(name: str) -> bool:
    place = _place(name)
    if name == "__main__" or place is None:
        return name != "__main__" and name in sys.stdlib_module_names
    return _is_for_libraries(place)


def _is_for_libraries(place: Path) -> bool:
    in_site = not {"site-packages", "dist-packages"}.isdisjoint(place.parts)
    return in_site or any(place.is_relative_to(folder) for folder in _library_folders())


def _is_released(name: str) -> bool:
    """Whether an installer has put the package where it is, or it is a true copy of such a one."""
    place = None if name == "__main__" else _place(name)
    if place is None:
        return False
    top = place.parent if place.stem == "__init__" else place
    folders = [_resolved(os.path.abspath(folder)) for folder in sys.path]
    originals = [folder / top.name for folder in folders if _is_for_libraries(folder)]
    return _is_recorded(top) or any(_is_copy(top, each) for each in originals if each.is_dir())


def _is_recorded(top: Path) -> bool:
    """`pip install --target` lists the files that it writes. An editable install does not."""
    for record in top.parent.glob("*.dist-info/RECORD"):
        with suppress(OSError):
            lines = record.read_text("utf-8", errors="replace").splitlines()
            if any(line.startswith((f"{top.name}/", f"{top.name},")) for line in lines):
                return True
    return False


def _is_copy(package: Path, original: Path) -> bool:
    sources = [source.relative_to(package) for source in package.rglob("*.py")]
    same, _, _ = filecmp.cmpfiles(package, original, sources, shallow=False)
    return 0 < len(same) == len(sources)


def _place(name: str) -> Path | None:
    """The file of a top-level module, or the folder of a package that has none."""
    if module := sys.modules.get(name):
        places = [vars(module).get("__file__"), *vars(module).get("__path__", ())]
    elif name.isidentifier() and (spec := importlib.util.find_spec(name)):
        places = [spec.origin if spec.has_location else None]
        places += spec.submodule_search_locations or ()
    else:
        places = []
    return next(
        (_resolved(os.path.abspath(place)) for place in places if isinstance(place, str)), None
    )


@functools.lru_cache(maxsize=1024)
def _resolved(path: str) -> Path:
    """Following links asks the file system about each folder, which is slow on a cluster."""
    return Path(path).resolve()


@functools.cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [Path(folder).resolve() for folder in [*folders, site.getusersitepackages()]]
