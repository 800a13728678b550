"""Whose code it is. The user's code is read; that of a library is known by its name."""

import functools
import importlib.util
import site
import sys
import sysconfig
import types
from collections.abc import Iterable
from pathlib import Path


class Origins:
    """Tells the user's packages from installed ones, except for those named `own` or `trusted`."""

    def __init__(self, own: Iterable[str] = (), trusted: Iterable[str] = ()) -> None:
        self._is_users = {package(name): not _is_ours(package(name)) for name in own}
        self._is_users |= {package(name): False for name in trusted}

    def is_users(self, thing: object) -> bool:
        """Whether a function, a class or a module, or the module of that name, is the user's."""
        name = package(thing)
        if name not in self._is_users:
            self._is_users[name] = not _is_ours(name) and not _is_installed(name)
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
    shipped = Path(__file__).resolve().parents[3] / name
    place = _place(name)
    return place is not None and place.parent == shipped and (shipped / "py.typed").exists()


def _is_installed(name: str) -> bool:
    place = _place(name)
    if name == "__main__" or place is None:
        return name != "__main__" and name in sys.stdlib_module_names
    in_site = not {"site-packages", "dist-packages"}.isdisjoint(place.parts)
    return in_site or any(place.is_relative_to(folder) for folder in _library_folders())


def _place(name: str) -> Path | None:
    """The file of a top-level module, or the folder of a package that has none."""
    if module := sys.modules.get(name):
        places = [vars(module).get("__file__"), *vars(module).get("__path__", ())]
    elif name.isidentifier() and (spec := importlib.util.find_spec(name)):
        places = [spec.origin if spec.has_location else None]
        places += spec.submodule_search_locations or ()
    else:
        places = []
    return next((Path(place).resolve() for place in places if isinstance(place, str)), None)


@functools.cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [Path(folder).resolve() for folder in [*folders, site.getusersitepackages()]]
