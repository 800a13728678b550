"""When to compile, and the child process that does it while the search goes on."""

from lipschitz_simplex._jit.background.policy import enter, note_work

__all__ = ["enter", "note_work"]
