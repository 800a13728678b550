"""A numba function is traced through its source, with the globals that it was compiled with.

Numba copies each global into the machine code, so later changes to it have no effect there.
"""

import hashlib
import pickle
import re
import weakref
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.inspection import names_in, with_names
from lipschitz_simplex._tracing.refusal import Untraceable, is_library

_CONSTANTS = re.compile(r'\b0x[0-9A-F]{16}\b|-?\d\.\d+e[+-]\d+|const\.array\.data.*?(c".*")')
_DATA = (np.ndarray, np.generic, int, float, complex, tuple)
_checked: weakref.WeakKeyDictionary[Any, bytes] = weakref.WeakKeyDictionary()


def source_of(dispatcher: Any) -> FunctionType:
    """A Python function that computes what the compiled one does."""
    function, frozen, is_recorded = dispatcher.py_func, {}, True
    for compiled in dispatcher.overloads.values():
        blocks = getattr(compiled.type_annotation, "blocks", None)  # None if loaded from disk
        is_recorded = is_recorded and blocks is not None
        for statement in (line for block in (blocks or {}).values() for line in block.body):
            value: Any = getattr(statement, "value", None)
            if type(value).__name__ in ("Global", "FreeVar"):
                frozen[value.name] = value.value
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    names = names_in(function.__code__)
    current = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    current |= {name: cell.cell_contents for name, cell in cells}
    source = with_names(function, {name: frozen[name] for name in frozen.keys() & current.keys()})
    data = [
        item for name in sorted(current) for item in _data(frozen.get(name, current[name]), names)
    ]
    if any(not is_recorded or is_mutable for _, is_mutable in data):
        _require_unchanged(dispatcher, source, hashlib.sha256(pickle.dumps(data)).digest())
    return source


def _data(value: Any, names: frozenset[str]) -> list[tuple[Any, bool]]:
    """The data behind a name, and whether it can change while the name keeps its object."""
    if isinstance(value, ModuleType) and not is_library(value.__name__):
        found = [vars(value)[name] for name in sorted(names & vars(value).keys())]
        return [(item, True) for item in found if isinstance(item, _DATA)]
    if isinstance(value, tuple):
        return [part for item in value for part in _data(item, names)]
    return [(value, isinstance(value, np.ndarray))] if isinstance(value, _DATA) else []


def _require_unchanged(dispatcher: Any, source: FunctionType, digest: bytes) -> None:
    """Compile the source afresh, and compare the constants in the two pieces of code."""
    if _checked.get(dispatcher) == digest or type(dispatcher).__name__ != "CPUDispatcher":
        return
    fresh = type(dispatcher)(source, dispatcher.locals, dispatcher.targetoptions)
    for signature, compiled in dispatcher.overloads.items():
        fresh.compile(compiled.signature)
        if _constants(compiled) != _constants(fresh.overloads[signature]):
            raise Untraceable(
                f"the numba function {source.__name__}, which was compiled when the global data "
                "that it reads had other values",
                f"Pass the data as an argument, or call {source.__name__}.recompile().",
            )
    _checked[dispatcher] = digest


def _constants(compiled: Any) -> set[str]:
    code = str(compiled.library._get_module_for_linking())
    return {match[1] or match[0] for match in _CONSTANTS.finditer(code)}
