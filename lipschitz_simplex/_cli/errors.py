"""What the command line says about bad input, and the codes it exits with."""

import enum

_CONTEXT = 36  # characters shown on each side of the place that an error points at


class ExitCode(enum.IntEnum):
    SOLVED = 0
    FAILED = 1
    BAD_INPUT = 2
    STOPPED_EARLY = 3
    INFEASIBLE = 4
    UNBOUNDED = 5


class InputError(ValueError):
    """Something typed on the command line cannot be used."""


class FormulaError(InputError):
    """An error at one place in a formula, shown with a pointer under that place."""

    def __init__(self, problem: str, text: str, position: int) -> None:
        super().__init__(problem, text, position)
        self.problem, self.text, self.position = problem, text, position

    def __str__(self) -> str:
        start, stop = max(0, self.position - _CONTEXT), self.position + _CONTEXT
        before = ("..." if start else "") + self.text[start : self.position]
        after = self.text[self.position : stop] + ("..." if stop < len(self.text) else "")
        line = "".join(c if c.isprintable() else " " for c in before + after)
        return f"column {self.position + 1}: {self.problem}\n    {line}\n    {' ' * len(before)}^"
