"""Checkpoints: the file, its format, and the test that it belongs to this problem."""

from bbtemplate._checkpoint.store import Checkpoint

__all__ = ["Checkpoint"]
