"""A digest of a Python value's content, equal between processes and between runs.

It tells equal solutions apart from others. Checkpoints of format 1 store such digests, and later
ones do for probes, so what is fed to the hash for a given value must never change.
"""

import functools
import hashlib
import numbers
import types
from collections import deque
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

_PLAIN_DATA = numbers.Number, str, bytes, tuple, list, dict, set, frozenset, np.ndarray
_DECORATORS = "bbtemplate._rules.decorators"


def digest(value: object) -> str:
    """Equal for values with equal content, whatever their addresses or their order in sets."""
    return _digest(value, {})


def attributes(value: object) -> dict[str, Any]:
    """The instance attributes of `value`, whether it keeps them in a dict or in slots."""
    found = dict(getattr(value, "__dict__", {}))
    for cls in type(value).__mro__:
        for name, slot in vars(cls).items():
            if isinstance(slot, types.MemberDescriptorType) and hasattr(value, name):
                found[name] = getattr(value, name)
    return found


def data_read_by(classes: Iterable[type]) -> dict[str, object]:
    """The plain data in the classes' bodies, and in the variables that their methods mention."""
    found: dict[str, object] = {}
    for cls in classes:
        for name, member in vars(cls).items():
            is_method = isinstance(member, types.FunctionType)
            is_our_wrapper = is_method and member.__globals__.get("__name__") == _DECORATORS
            if not name.startswith("__") and not is_our_wrapper:
                found = (_variables_read(member) if is_method else {name: member}) | found
    return {name: value for name, value in found.items() if isinstance(value, _PLAIN_DATA)}


def _variables_read(function: types.FunctionType) -> dict[str, object]:
    """The module-level and enclosing variables that `function` mentions."""
    names = _names_in(function.__code__)
    found = {name: value for name, value in function.__globals__.items() if name in names}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return found


def _names_in(code: types.CodeType) -> set[str]:
    inner = (_names_in(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)


def _digest(value: object, seen: dict[int, tuple[object, str]]) -> str:
    if (text := _atom(value)) is not None:
        return text
    if id(value) not in seen:
        seen[id(value)] = value, "cycle"  # holding the value keeps its id from being reused
        kind, parts = _parts(value)
        texts = [_digest(part, seen) for part in parts]
        if kind in ("set", "dict"):
            texts.sort()
        seen[id(value)] = value, _hash(repr((kind, texts)).encode())
    return seen[id(value)][1]


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _atom(value: object) -> str | None:
    """The text of a value without parts. Equal numbers get equal text, whatever their type."""
    if isinstance(value, np.generic) and not isinstance(value, np.void):
        value = value.item()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return hex(int(value))
    if value is None or isinstance(value, str | numbers.Number | range):
        return repr(value)
    if isinstance(value, bytes | bytearray):
        return _hash(bytes(value))
    if isinstance(value, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return f"<{value.__name__}>"
    return None


def _parts(value: Any) -> tuple[str, Iterable[object]]:
    """A name for the kind of `value`, and the values it is made of."""
    if isinstance(value, tuple | list | deque):
        return "list", value
    if isinstance(value, Set):
        return "set", value
    if isinstance(value, Mapping):
        return "dict", value.items()
    if isinstance(value, np.ndarray | np.void):
        if value.dtype.names:
            return "list", [value[name] for name in value.dtype.names]
        if value.dtype.hasobject:
            return "list", [value.tolist()]
        unsigned_zeros = np.add(value, 0) if value.dtype.kind == "f" else value
        return "array", [value.dtype.str, value.shape, unsigned_zeros.tobytes()]
    if isinstance(value, types.FunctionType):
        return "function", [value.__code__, value.__defaults__, _variables_read(value)]
    if isinstance(value, types.CodeType):
        return "code", [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.MethodType):
        return "method", [value.__self__, value.__func__]
    if isinstance(value, functools.partial):
        return "partial", [value.func, value.args, value.keywords]
    if callable(value) and hasattr(value, "__wrapped__"):  # cached or compiled
        return "wrapper", [value.__wrapped__]
    return type(value).__name__, _state(value)


def _state(value: object) -> list[object]:
    """What pickle would save of an object; nothing for a file, a lock and the like."""
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:
        return []
    return [recipe] if isinstance(recipe, str) else list(recipe[1:3])
