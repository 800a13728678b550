"""Less searching for garbage, during work that makes many objects and keeps them."""

import contextlib
import gc
from collections.abc import Iterator

_NEVER = 2**30


@contextlib.contextmanager
def young_collections_only() -> Iterator[None]:
    """Looking at old objects again would be a tenth of the time of an import or a compilation.

    A look at new objects is cheap, and spares Python most of them when the process ends.
    """
    thresholds = gc.get_threshold()
    if thresholds[1] == _NEVER:  # an outer call, or another thread, has seen to it
        yield
        return
    gc.set_threshold(thresholds[0], _NEVER, _NEVER)
    try:
        yield
    finally:
        _count_all_as_old()
        gc.set_threshold(*thresholds)


def _count_all_as_old() -> None:
    """Otherwise the next collections would make up for those that were left out."""
    if not gc.get_freeze_count():  # the user's frozen objects must stay frozen
        gc.freeze()
        gc.unfreeze()
