"""Values in a form that can be sent to another rank, and compared there up to rounding."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bbtemplate._problem import Array
from bbtemplate._values.digest import attributes, digest

_DEPTH = 8  # anything deeper is compared exactly


class Sketch(NamedTuple):
    """The floats in a value, and a digest of all the rest."""

    frame: str
    floats: Array

    @staticmethod
    def of(value: object) -> "Sketch":
        floats: list[Any] = [np.empty(0)]
        frame = digest(list(_frame(value, floats, _DEPTH)))
        return Sketch(frame, np.hstack(floats))

    def is_close(self, other: "Sketch", relative: float = 1e-9, absolute: float = 1e-12) -> bool:
        return (
            self.frame == other.frame
            and self.floats.shape == other.floats.shape
            and np.allclose(self.floats, other.floats, relative, absolute, equal_nan=True)
        )

    def place(self) -> tuple[str, list[float]]:
        """A key for sorting, which the last bits do not change."""
        return self.frame, [float(f"{number:.6e}") for number in self.floats.tolist()]


def _frame(value: Any, floats: list[Any], depth: int) -> Iterator[object]:
    """The parts of `value`. Its floats go to `floats` instead."""
    if isinstance(value, float | np.floating):
        floats.append(value)
        yield "float"
    elif isinstance(value, np.ndarray) and value.dtype.kind == "f":
        floats.append(value.ravel())
        yield value.shape
    elif depth and (parts := _parts(value)):
        yield len(parts)
        for part in parts:
            yield from _frame(part, floats, depth - 1)
    else:
        yield value


def _parts(value: Any) -> list[Any] | None:
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, dict):
        return sorted(value.items(), key=lambda item: digest(item[0]))
    if isinstance(value, np.ndarray):
        return [value[name] for name in value.dtype.names or ()]
    is_record = hasattr(value, "__dataclass_fields__") or hasattr(value, "__attrs_attrs__")
    return [attributes(value)] if is_record and not isinstance(value, type) else None
