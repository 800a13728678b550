"""The names by which pickles know our classes, so that no stored file depends on the layout.

A class that checkpoints hold sets its `__module__` to this module, and is listed in `_HOMES`.
"""

import importlib
import sys

_HOMES = {"Tracked": "_rules.tracked"}

# Released versions wrote these modules into pickles. Each now stands for this one.
for _former in (
    *("_tracked", "_cluster", "_fingerprint", "_memory_checkpoint", "_steps"),
    *("_check", "_check.findings", "_pictures", "_pictures.history", "_pictures.tree"),
):
    sys.modules[f"bbtemplate.{_former}"] = sys.modules[__name__]


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(importlib.import_module(f"bbtemplate.{_HOMES[name]}"), name)
    if name in sys.modules["bbtemplate"].__all__:
        return getattr(sys.modules["bbtemplate"], name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
