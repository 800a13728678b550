"""The check that an option is a number within its range."""

import math
import numbers
from typing import Any

import bbtemplate as bb


def require_number(name: str, value: Any, least: float, most: float) -> None:
    """Refuse anything but None or a finite number from `least` to `most`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if value is not None and not (is_number and least <= value <= most and math.isfinite(value)):
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        expected = "a finite number" if least == -math.inf else f"a finite number {span}"
        raise bb.OptionError(f"{name} must be {expected}, not {value!r}")
