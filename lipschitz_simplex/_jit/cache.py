"""The cache that keeps object code on disk.

Numba's own cache is not enough here. It needs numba, it misses a change to a callee in another
file, it fails where nothing is writable, and ranks that start cold together race on its index.
This one keeps each signature in one self-describing file, which is replaced atomically. A file
that cannot be used is simply a miss.
"""

import ast
import atexit
import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from lipschitz_simplex._jit.loader import ObjectCode

PACKAGE = Path(__file__).parent.parent
_INSTALL = f"lipschitz_simplex-{hashlib.sha256(os.fsencode(PACKAGE)).hexdigest()[:24]}"
_NUMBAS_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK", "DEBUGINFO")

chosen_folders: list[Path] = []
"""Folders to use before the usual ones."""
_COMPILER = [*PACKAGE.glob("_jit/compiler/*.py"), PACKAGE / "_jit" / "signatures.py"]


def read(key: str) -> ObjectCode | None:
    for folder in folders():
        with contextlib.suppress(OSError, ValueError, ImportError):
            if (folder / key).is_dir():  # if not, there is no need to load LLVM
                seal, header, content = (folder / key / _target()).read_bytes().split(b"\n", 2)
                sources, *fields = json.loads(header)
                if seal == _seal(sources, header + content):
                    return ObjectCode(content, *fields)
    return None


def write(key: str, code: ObjectCode, sources: list[Path]) -> None:
    names = [
        str(path.relative_to(PACKAGE) if path.is_relative_to(PACKAGE) else path) for path in sources
    ]
    header = json.dumps([names, *code[1:]]).encode()
    with contextlib.suppress(OSError):
        content = b"\n".join([_seal(names, header + code.content), header, code.content])
        _write_atomically(writable_folder() / key / _target(), content)


def folders() -> list[Path]:
    """Where to look, in order: NUMBA_CACHE_DIR if set, else the install and then the user's."""
    if numbas := os.environ.get("NUMBA_CACHE_DIR"):
        return [*chosen_folders, Path(numbas, _INSTALL).absolute()]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [*chosen_folders, PACKAGE / "__pycache__" / "kernels", Path(user, _INSTALL)]


def lasting_folder() -> Path | None:
    """The first folder that can be written."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


def writable_folder() -> Path:
    """That folder, or else one that lasts as long as this process."""
    if (folder := lasting_folder()) is None:
        folder = Path(tempfile.mkdtemp(prefix="lipschitz_simplex-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        chosen_folders.append(folder)
    return folder


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


@functools.cache
def _target() -> str:
    """Names what the code depends on, apart from the sources: the processor and the compiler."""
    from llvmlite import __version__, binding

    chosen = [os.environ.get(f"NUMBA_{name}") for name in _NUMBAS_SETTINGS]
    facts = [chosen, __version__, _numbas_version(), sys.version, binding.get_process_triple()]
    if chosen[0] != "generic":
        with contextlib.suppress(RuntimeError):  # on some systems, LLVM knows only the name
            facts.append(binding.get_host_cpu_features().flatten())
        facts.append(binding.get_host_cpu_name())
    return digest(repr(facts).encode())


def _numbas_version() -> bytes:
    """Without importing numba."""
    with contextlib.suppress(OSError, ValueError):
        if (spec := importlib.util.find_spec("numba")) and spec.origin:
            return Path(spec.origin).with_name("_version.py").read_bytes()
    return b""


def _seal(sources: list[str], payload: bytes) -> bytes:
    """Tie machine code to the sources it came from, and reveal a damaged file."""
    return digest(b"".join(map(_digest_of_source, sources)) + payload).encode()


@functools.cache
def _digest_of_source(name: str) -> bytes:
    return hashlib.sha256((PACKAGE / name).read_bytes()).digest()


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f"{os.urandom(16).hex()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sources_of(module: str) -> list[Path]:
    """The files whose change makes a module's machine code stale: all of ours that it imports."""
    pending = [Path(str(sys.modules[module].__file__))]
    found = set(pending)
    while pending:
        fresh = _imports(pending.pop()) - found
        found |= fresh
        pending += fresh
    return sorted(found.union(_COMPILER))


@functools.cache
def _imports(source: Path) -> set[Path]:
    names: set[str] = set()
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)}
    paths = [
        PACKAGE.joinpath(*parts)
        for package, *parts in (name.split(".") for name in names)
        if package == PACKAGE.name and parts and parts[0] != "_jit"
    ]
    files = (file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py"))
    return {file for file in files if file.is_file()}
