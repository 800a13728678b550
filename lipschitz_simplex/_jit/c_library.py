"""The C library, whose mathematical functions both tiers call, so that they round alike."""

import ctypes
import functools
import sys


@functools.cache
def c_library() -> ctypes.PyDLL:
    return ctypes.PyDLL("ucrtbase" if sys.platform == "win32" else None)
