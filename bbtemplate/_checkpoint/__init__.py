"""Checkpoints: where they are kept, their format, and the test that they belong to this problem."""

from bbtemplate._checkpoint.checkpoint import Checkpoint

__all__ = ["Checkpoint"]
