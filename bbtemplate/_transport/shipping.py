"""Pickling for local workers, which cannot import what a script or a notebook defines.

Such classes travel once, by value, with the job. From then on they go by key: were one sent back
by value, cloudpickle would overwrite the methods of the user's own class with copies.
"""

import io
import pickle
import uuid
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import cloudpickle

_KEYS: WeakKeyDictionary[type, str] = WeakKeyDictionary()
_CLASSES: WeakValueDictionary[str, type] = WeakValueDictionary()


def pack_job(job: object) -> bytes:
    by_value: dict[str, type] = {}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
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


class _ByKey(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> object:
        if isinstance(value, type) and value in _KEYS:
            return _class_of, (_KEYS[value],)
        return super().reducer_override(value)


def _class_of(key: str) -> type:
    return _CLASSES[key]


def _register(classes: dict[str, type]) -> None:
    _CLASSES.update(classes)
    _KEYS.update({cls: key for key, cls in classes.items()})
