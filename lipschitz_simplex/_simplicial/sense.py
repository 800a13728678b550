"""The one place where the simplicial method changes signs.

The template minimises a cost, but the paper maximises, and so does this package. Rows, hooks and
bounds hold values *as for a maximum*: f if the sense is "max", and -f if it is "min".
"""

from typing import TypeVar

from lipschitz_simplex._arrays import Floats

Values = TypeVar("Values", float, Floats)


def flip(sense: str, values: Values) -> Values:
    """From the objective's own values to values as for a maximum, or back."""
    return values if sense == "max" else 0.0 - values
