"""The cache that keeps object code on disk.

Numba's own cache is not enough here. It needs numba, it misses a change to a callee in another
file, it fails where nothing is writable, and ranks that start cold together race on its index.
This one keeps each signature in one self-describing file, which is replaced atomically. A file
that cannot be used is simply a miss.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import sys
from pathlib import Path

from lipschitz_simplex._jit import folders
from lipschitz_simplex._jit.folders import PACKAGE
from lipschitz_simplex._jit.loader import ObjectCode

_NUMBAS_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK", "DEBUGINFO")

_COMPILER = [*PACKAGE.glob("_jit/compiler/*.py"), PACKAGE / "_jit" / "signatures.py"]


def read(key: str) -> ObjectCode | None:
    for folder in folders.candidates():
        with contextlib.suppress(OSError, ValueError, ImportError):
            if (folder / key).is_dir():  # if not, there is no need to load LLVM
                seal, header, content = _read_trusted(folder, key).split(b"\n", 2)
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
        _write_atomically(folders.writable() / key / _target(), content)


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


def _read_trusted(folder: Path, key: str) -> bytes:
    with open(folder / key / _target(), "rb") as file:
        folders.require_trusted(folder, (folder / key).stat(), os.fstat(file.fileno()))
        return file.read()


def _write_atomically(path: Path, content: bytes) -> None:
    folders.make(path.parent)
    draft = path.with_name(f"{os.urandom(16).hex()}.tmp")
    try:
        draft.touch(0o644)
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
