"""The bytes of a checkpoint: a version, a JSON document, binary attachments and a checksum.

docs/formats.md specifies the format. Files of every released version must stay readable.
"""

import hashlib
import io
import json
import math
import pickle
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, BinaryIO

import attrs
import numpy as np

from bbtemplate._errors import CheckpointError
from bbtemplate._transport.base import dumps

VERSION = 3
_MAGIC = b"bbtemplate checkpoint\n"
_VERSION = struct.Struct("<I")
_LENGTH = struct.Struct("<Q")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@attrs.frozen
class Pickled:
    """Marks a value to be pickled whole, which is much faster for long lists."""

    value: object


def write(stream: BinaryIO, document: dict[str, Any]) -> None:
    attachments: list[bytes] = []
    encoded = {key: _encode(value, attachments) for key, value in document.items()}
    text = json.dumps(encoded, allow_nan=False).encode()
    checksum = hashlib.sha256()
    for data in _framed([text, *attachments]):
        checksum.update(data)
        stream.write(data)
    stream.write(checksum.digest())


def _framed(sections: list[bytes]) -> Iterator[bytes]:
    yield _MAGIC + _VERSION.pack(VERSION)
    for section in sections:
        yield _LENGTH.pack(len(section))
        yield section


class Document:
    """A file whose checksum is right. Nothing is unpickled until it is asked for."""

    def __init__(self, data: bytes, name: str) -> None:
        body = _verified(memoryview(data), name)
        self.version: int = _VERSION.unpack_from(data, len(_MAGIC))[0]
        sections: list[memoryview] = []
        while body:
            end = _LENGTH.size + _LENGTH.unpack_from(body)[0]
            sections.append(body[_LENGTH.size : end])
            body = body[end:]
        self._encoded = json.loads(bytes(sections[0]))
        self._attachments = sections[1:]

    def __getitem__(self, key: str) -> Any:
        return _decode(self._encoded[key], self._attachments)

    def get(self, key: str, default: Any) -> Any:
        return self[key] if key in self._encoded else default


def _verified(data: memoryview, name: str) -> memoryview:
    """The sections of the file, if it is whole and of a known version."""
    start = len(_MAGIC) + _VERSION.size
    if not _MAGIC.startswith(data[: len(_MAGIC)]):
        raise CheckpointError(
            f"{name} is not a bbtemplate checkpoint. Choose another path, or remove the file."
        )
    version = _VERSION.unpack_from(data, len(_MAGIC))[0] if len(data) >= start else VERSION
    if version > VERSION:
        raise CheckpointError(
            f"{name} has format version {version}, which is newer than this bbtemplate reads "
            f"(up to {VERSION}). Upgrade bbtemplate to resume it."
        )
    body, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if len(body) <= start or hashlib.sha256(body).digest() != checksum:
        raise CheckpointError(
            f"{name} is truncated or corrupt: its checksum is wrong. Restore a copy of it, or "
            "remove it to start afresh."
        )
    return body[start:]


def _encode(value: Any, attachments: list[bytes]) -> object:
    """JSON for `value`. What JSON lacks is an object with one key, which names the kind."""

    def attach(kind: str, data: bytes) -> object:
        attachments.append(data)
        return {kind: len(attachments) - 1}

    kind = type(value)
    if value is None or kind in (bool, str):
        return value
    if kind is int:
        return value if abs(value) <= 2**53 else {"int": hex(value)}
    if kind is float:
        return value if math.isfinite(value) else {"float": repr(value)}
    if kind is list:
        return [_encode(part, attachments) for part in value]
    if kind is tuple:
        return {"tuple": _encode(list(value), attachments)}
    if kind is dict:
        return {"dict": _encode([list(item) for item in value.items()], attachments)}
    if kind is Fraction:
        return {"fraction": _encode([value.numerator, value.denominator], attachments)}
    if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        return attach("array" if kind is np.ndarray else "scalar", _npy(np.asarray(value)))
    return attach("pickle", dumps(value.value if kind is Pickled else value))


def _decode(encoded: Any, attachments: list[memoryview]) -> Any:
    if isinstance(encoded, list):
        return [_decode(part, attachments) for part in encoded]
    if not isinstance(encoded, dict):
        return encoded
    ((kind, content),) = encoded.items()
    match kind:
        case "int":
            return int(content, 16)
        case "float":
            return float(content)
        case "tuple":
            return tuple(_decode(content, attachments))
        case "dict":
            return dict(_decode(content, attachments))
        case "fraction":
            return Fraction(*_decode(content, attachments))
        case "array" | "scalar":
            array = np.load(io.BytesIO(attachments[content]), allow_pickle=False)
            return array if kind == "array" else array[()]
        case _:
            return pickle.loads(attachments[content])


def _npy(array: "np.ndarray[Any, Any]") -> bytes:
    stream = io.BytesIO()
    np.save(stream, array, allow_pickle=False)
    return stream.getvalue()
