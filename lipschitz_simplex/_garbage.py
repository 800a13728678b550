"""Pausing Python's search for garbage, during work that makes many objects and keeps them."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def no_collection() -> Iterator[None]:
    """Collecting would be a tenth of the time of importing SciPy, or of compiling a kernel."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled and not gc.get_freeze_count():  # unless the user has frozen objects
            gc.freeze()
            gc.unfreeze()  # all now count as old, so the next collections do not look at them
        if was_enabled:
            gc.enable()
