"""The decorator that compiles every kernel, and the cache that keeps the machine code on disk.

Numba's own cache is not enough here. It misses a change to a callee in another file, it fails
where nothing is writable, and ranks that start cold together race on its index of numbered files.
This one keeps each signature in one self-describing file, which is replaced atomically.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import caching, compiler, registry, serialize

import bbtemplate as bb

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OPTIONS: dict[str, object] = {"error_model": "numpy", "no_cfunc_wrapper": True}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: object) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **options: object) -> Any:
    """Compile a function on its first call, or load it from disk. Options go to `numba.njit`.

    Arithmetic is IEEE's: nothing is reordered, and division by zero does not raise.
    """
    if function is None:
        return functools.partial(kernel, **options)
    compiled = numba.njit(**_OPTIONS | options)(function)
    compiled._cache = _DiskCache(function)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates no array.

    It then needs no wrapper, reference counts or cache file: it compiles and runs faster.
    """
    compiled = numba.njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False)(function)
    if hasattr(compiled, "py_func"):  # unless NUMBA_DISABLE_JIT is set
        compiled.__class__ = _Subkernel
    return cast(Function, compiled)


def wake_numba() -> None:
    """Do numba's set-up for a first kernel now, on all ranks at once and not one after another."""
    registry.cpu_target.target_context.refresh()


class _Subkernel(registry.CPUDispatcher):  # type: ignore[misc]
    """Python cannot enter machine code that has no wrapper, so it runs the source instead."""

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.py_func(*args, **keywords)


class _DiskCache(caching.NullCache):  # type: ignore[misc]
    """The compiled versions of one function. A file that cannot be used is simply a miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in _cache_folders():
            with contextlib.suppress(OSError):
                content = (folder / self._file_name(signature, context.codegen())).read_bytes()
                seal, _, payload = content.partition(b"\n")
                if seal == self._seal(payload):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        _announce_compilation()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        payload = serialize.dumps(compiled._reduce())
        name = self._file_name(signature, compiled.codegen)
        for folder in _cache_folders():
            with contextlib.suppress(OSError):
                return _write_atomically(folder / name, self._seal(payload) + b"\n" + payload)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        target = (signature, codegen.magic_tuple(), numba.__version__, sys.version)
        return f"{self._name}-{_digest(repr(target).encode())}.nbc"

    def _seal(self, payload: bytes) -> bytes:
        """Tie machine code to the sources it came from, and reveal a damaged file."""
        sources = (_source(module) for module in sorted(_dependencies(self._module)))
        return _digest(b"".join(sources) + payload).encode()


def _cache_folders() -> list[Path]:
    """Where to look, in order: NUMBA_CACHE_DIR if set, else the install and then the user's."""
    install = f"lipschitz_simplex-{_digest(os.fsencode(_PACKAGE))}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, install)]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_PACKAGE / "__pycache__", Path(user, install)]


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _dependencies(module: str) -> set[str]:
    """The module, and those of this package that it imports, directly or not."""
    found, pending = {module}, [module]
    while pending:
        fresh = _imports(pending.pop()) - found
        found |= fresh
        pending += fresh
    return found


@functools.cache
def _imports(module: str) -> set[str]:
    names: set[str] = set()
    for statement in ast.parse(_source(module)).body:
        if isinstance(statement, ast.Import):
            names |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            relative = "." * statement.level + (statement.module or "")
            origin = importlib.util.resolve_name(relative, sys.modules[module].__package__)
            names |= {origin, *(f"{origin}.{alias.name}" for alias in statement.names)}
    return {name for name in names if name.startswith(f"{__package__}.") and name in sys.modules}


@functools.cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


@functools.cache
def _announce_compilation() -> None:
    if bb.is_main_rank():
        message = "lipschitz_simplex: compiling kernels; later runs load them from disk"
        print(message, file=sys.stderr, flush=True)
