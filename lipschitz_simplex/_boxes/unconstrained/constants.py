"""The former place of `_boxes.constants`."""

from lipschitz_simplex._boxes.constants import lipschitz_constants

__all__ = ["lipschitz_constants"]
