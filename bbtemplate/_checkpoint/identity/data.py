"""What plain data is made of: numbers, text, containers, arrays and files."""

import hashlib
import io
import marshal
import os
import stat
from collections import OrderedDict, deque
from collections.abc import Collection
from itertools import chain
from typing import Any

import numpy as np

from bbtemplate._checkpoint.identity.bytecode import hashed
from bbtemplate._checkpoint.identity.graph import Compound

_SCALARS = {bool, int, float, complex, str, bytes, type(None)}
_MARSHAL = 2  # the last version whose bytes do not depend on which objects are shared


def split_plain(value: Any) -> str | Compound | None:
    """The text or the parts of a value of a built-in or NumPy type. None for any other."""
    kind = type(value)
    if kind in _SCALARS:
        return hex(value) if kind is int else hashed(value) if kind is bytes else repr(value)
    if kind in (tuple, list, deque):
        return hashed(_bytes(list(value))) if is_flat(value) else Compound("list", list(value))
    if kind in (set, frozenset):
        return Compound("set", list(value), ordered=False)
    if kind is dict and is_flat(value.keys()) and is_flat(value.values()):
        return hashed(b"dict" + b"".join(sorted(map(_bytes, value.items()))))
    if kind in (dict, OrderedDict):
        return Compound("dict", list(value.items()), ordered=kind is OrderedDict)
    if kind in (np.ndarray, np.memmap):
        return _array(value)
    if isinstance(value, np.generic):
        return split_plain(value.item()) if value.dtype.char in "?lqdU" else _array(np.array(value))
    return None


def order_of(value: Any) -> str:
    """The digest of the order of a set or a dict, which their own digests leave out."""
    is_known = type(value) in (set, frozenset, dict) and len(value) > 1 and is_flat(value)
    return hashed(_bytes(list(value))) if is_known else ""


def is_unstable_set(value: Any) -> bool:
    """Whether it is a set whose copy in another process may be in another order."""
    if type(value) not in (set, frozenset) or len(value) < 2:
        return False
    has_fixed_hashes = _kinds(value) <= {bool, int, float}
    return not has_fixed_hashes or list(set(iter(value))) != list(value)


def has_text(value: Any) -> bool:
    """Whether it is a string, or has one right within it."""
    if type(value) in (tuple, list, deque, set, frozenset):
        return str in _kinds(value)
    if type(value) is dict:
        return str in _kinds(value.keys()) | _kinds(value.values())
    return type(value) is str or (type(value) is np.ndarray and value.dtype.kind == "U")


def file_content(stream: io.IOBase) -> str:
    """The digest of an open file. Its position stays where it is."""
    status = os.fstat(stream.fileno())
    if not stat.S_ISREG(status.st_mode):
        raise TypeError("a pipe or a device can be read only once")
    stream.flush()
    checksum, offset = hashlib.sha256(), 0
    while chunk := os.pread(stream.fileno(), 2**20, offset):
        checksum.update(chunk)
        offset += len(chunk)
    return checksum.hexdigest()


def is_flat(items: Collection[Any]) -> bool:
    """Whether these are all scalars, or all tuples of scalars, which are far quicker in bulk."""
    return _kinds(items) <= _SCALARS


def _kinds(items: Collection[Any]) -> set[type]:
    kinds = set(map(type, items))
    return set(map(type, chain.from_iterable(items))) if kinds == {tuple} else kinds


def _bytes(flat: Any) -> bytes:
    return marshal.dumps(flat, _MARSHAL)


def _array(array: Any) -> str | Compound:
    label = f"array {array.shape}"
    if array.dtype.names:
        return Compound(f"{label} {array.dtype.names}", [array[name] for name in array.dtype.names])
    if array.dtype.hasobject:
        return Compound(label, [array.ravel().tolist()])
    if array.dtype.char in "gG":  # long doubles are padded with whatever was in memory
        array = array.astype(str)
    checksum = hashlib.sha256(f"{label} {array.dtype.str}".encode())
    for chunk in np.nditer(array, ["external_loop", "buffered", "zerosize_ok"], order="C"):
        piece = np.asarray(chunk)
        checksum.update((piece + 0 if array.dtype.kind == "f" else piece).tobytes())  # -0.0 is 0.0
    return checksum.hexdigest()
