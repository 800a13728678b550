"""Pickling for local workers, which cannot import what a script or a notebook defines.

Such classes travel once, by value, with the job. From then on they go by key: were one sent back
by value, cloudpickle would overwrite the methods of the user's own class with copies.
"""

import functools
import io
import marshal
import pickle
import sys
import types
import uuid
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import cloudpickle

_KEYS: WeakKeyDictionary[type, str] = WeakKeyDictionary()
_CLASSES: WeakValueDictionary[str, type] = WeakValueDictionary()
_CACHED_FUNCTION = type(functools.cache(print))


class _CloudPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also knows the caching decorators of `functools`. Each worker starts with empty caches."""

    def reducer_override(self, value: Any) -> object:
        if isinstance(value, types.CodeType):  # cloudpickle drops the file name, which logs need
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, _CACHED_FUNCTION) and not _is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:  # it holds a lock before Python 3.12
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _is_importable(function: Any) -> bool:
    module = getattr(function, "__module__", None) or "__main__"
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    found = sys.modules.get(module)
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is function and module not in by_value


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)


def pack_job(job: object) -> bytes:
    by_value: dict[str, type] = {}

    class Pickler(_CloudPickler):
        def reducer_override(self, value: object) -> object:
            recipe = super().reducer_override(value)
            if isinstance(value, type) and recipe is not NotImplemented:
                by_value[_KEYS.get(value) or uuid.uuid4().hex] = value
            return recipe

    stream = io.BytesIO()
    pickler = Pickler(stream, protocol=5)
    pickler.dump(job)
    pickler.dump(dict(by_value))
    _register(by_value)
    return stream.getvalue()


def unpack_job(data: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(data))
    job = unpickler.load()
    _register(unpickler.load())
    return job


def dumps(value: object) -> bytes:
    stream = io.BytesIO()
    _ByKey(stream, protocol=5).dump(value)
    return stream.getvalue()


class _ByKey(_CloudPickler):
    def reducer_override(self, value: object) -> object:
        if isinstance(value, type) and value in _KEYS:
            return _class_of, (_KEYS[value],)
        return super().reducer_override(value)


def _class_of(key: str) -> type:
    return _CLASSES[key]


def _register(classes: dict[str, type]) -> None:
    _CLASSES.update(classes)
    _KEYS.update({cls: key for key, cls in classes.items()})
