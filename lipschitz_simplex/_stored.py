"""The names by which pickles know our classes, so that no stored file depends on the layout.

A class that checkpoints hold is marked `@stored`, and listed in `_HOMES`.
"""

import importlib
import sys
from typing import TypeVar

Class = TypeVar("Class", bound=type)

_HOMES = {
    "Box": "_estimate.boxes",
    "Descent": "_estimate.descent",
    "LocalSearchTask": "_estimate.descent",
    "Trials": "_estimate.descent",
    "Observation": "_estimate.samples",
    "Model": "_estimate.quadratic",
    "Lipschitz": "_request.lipschitz",
    "Region": "_report.regions",
}

# Released versions wrote these modules into pickles. Each now stands for this one. They also wrote
# the three of `_estimate`, which must be added here if they move.
for _former in "_lipschitz", "_regions":
    sys.modules[f"lipschitz_simplex.{_former}"] = sys.modules[__name__]


def stored(cls: Class) -> Class:
    cls.__module__ = __name__
    return cls


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"lipschitz_simplex.{_HOMES[name]}"), name)
