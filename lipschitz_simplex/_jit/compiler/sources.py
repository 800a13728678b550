"""The files whose change makes a kernel's machine code out of date."""

import ast
import functools
import sys
from pathlib import Path

from lipschitz_simplex._jit.machine.cache import PACKAGE

_COMPILER = [*Path(__file__).parent.glob("*.py"), PACKAGE / "_jit" / "signatures.py"]


def sources_of(module: str) -> list[Path]:
    """The module's file, and those of this package that it imports, directly or not."""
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
