"""Mixed-integer linear programs, in free MPS format."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from inputs.lines import InputError, Lines, quote

Floats = NDArray[np.float64]
TOLERANCE = 1e-6  # by how much a solution may miss a constraint
INFINITE = 1e20  # MPS writers spell infinity as a number at least this large
UNSUPPORTED = {
    "quadratic terms": ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "QUADS", "HESSIAN"),
    "cones": ("CSECTION",),
    "special ordered sets": ("SOS", "SETS"),
    "further constraints": ("INDICATORS", "GENCONS", "LAZYCONS", "DELAYEDROWS"),
    "cuts": ("USERCUTS", "MODELCUTS"),
    "piecewise linear terms": ("PWLOBJ", "PWLCON", "PWLNAM"),
    "a choice of objective": ("OBJNAME",),
}


@attrs.frozen(eq=False)
class Instance:
    """Optimise costs @ x + offset, with matrix @ x and x each between their limits."""

    sense: Literal["min", "max"]
    names: tuple[str, ...]
    costs: Floats
    matrix: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    is_integer: NDArray[np.bool_]
    offset: float = 0.0

    def evaluate(self, solution: Mapping[str, float]) -> float | None:
        """The objective at the named values, or None if they are not feasible."""
        x = np.array([solution[name] for name in self.names])
        return float(self.costs @ x + self.offset) if self.is_feasible(x) else None

    def is_feasible(self, x: Floats) -> bool:
        rows = self.matrix @ x
        excess = [self.row_lower - rows, rows - self.row_upper, self.lower - x, x - self.upper]
        return bool(
            np.concatenate(excess).max() <= TOLERANCE and not (x[self.is_integer] % 1).any()
        )


def generate(products: int = 15, resources: int = 5, seed: int = 0) -> Instance:
    """A production plan: whole numbers of products that share scarce resources."""
    rng = np.random.default_rng(seed)
    needs = rng.integers(1, 30, (resources, products)).astype(float)
    return Instance(
        sense="max",
        names=tuple(f"x{product}" for product in range(products)),
        costs=needs.sum(axis=0) + rng.integers(0, 40, products),
        matrix=needs,
        row_lower=np.full(resources, -np.inf),
        row_upper=needs.sum(axis=1),
        lower=np.zeros(products),
        upper=np.full(products, 4.0),
        is_integer=np.ones(products, dtype=bool),
    )


def read(path: Path) -> Instance:
    # A comment starts in column 1: a name may start with a star too. PuLP gives the sense in one.
    lines = Lines(path, comment=r"\*(?!SENSE:M)")
    try:
        return _Reader(lines).read()
    except InputError as error:
        if lines.line.lstrip().startswith("*"):
            raise InputError(f"{error}; a comment must have its * in column 1") from None
        raise


@attrs.define
class _Row:
    kind: str
    entries: dict[str, float] = attrs.Factory(dict)
    sides: dict[str, float] = attrs.Factory(dict)  # under "RHS" and "RANGES"

    def limits(self) -> tuple[float, float]:
        rhs = self.sides.get("RHS", 0.0)
        width = self.sides.get("RANGES", 0.0 if self.kind == "E" else math.inf)
        extends_down = self.kind == "L" or (self.kind == "E" and width < 0)
        far = -math.inf if extends_down else math.inf
        if math.isfinite(width):
            far = rhs + math.copysign(width, far)
        return (far, rhs) if extends_down else (rhs, far)


@attrs.define
class _Column:
    is_integer: bool
    lower: float | None = None
    upper: float | None = None
    bounded_on: int = 0  # the line

    def limits(self) -> tuple[float, float]:
        if self.is_integer and self.lower is None and self.upper is None:
            return 0.0, 1.0  # the format's convention for an integer that BOUNDS leaves out
        return self.lower or 0.0, math.inf if self.upper is None else self.upper


class _Reader:
    """One method for the lines of each section."""

    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        self.section = ""
        self.sense: Literal["min", "max"] = "min"
        self.rows: dict[str, _Row] = {}
        self.columns: dict[str, _Column] = {}
        self.sets: dict[str, str] = {}
        self.among_integers = False

    def read(self) -> Instance:
        sections = {
            "OBJSENSE": self.read_sense,
            "ROWS": self.read_row,
            "COLUMNS": self.read_column,
            "RHS": self.read_side,
            "RANGES": self.read_side,
            "BOUNDS": self.read_bound,
        }
        while self.heading(words := self.lines.take("ENDATA")) != "ENDATA":
            keyword = words[0].upper()
            if keyword in sections and len(words) == 1:
                self.section = keyword
            elif keyword == "OBJSENSE" and len(words) == 2:
                self.read_sense(words[1:])
            elif keyword.startswith("*SENSE:") and not self.rows:
                self.read_sense([keyword.removeprefix("*SENSE:")])
            elif keyword == "NAME" and not self.rows:
                continue
            elif self.section == "OBJSENSE" or (self.section and len(words) > 1):
                sections[self.section](words)
            else:
                known = ", ".join(sections)
                raise self.lines.error(f"expected a section ({known}), found {quote(words)}")
        instance = self.instance()
        for words in self.lines:  # some writers put the quadratic terms after ENDATA
            self.heading(words)
        return instance

    def heading(self, words: list[str]) -> str:
        """The first word, if the line can be the heading of a section that this reader knows."""
        is_data = len(words) > 1 and self.lines.line[0].isspace()
        keyword = "" if is_data else words[0].upper()
        for content, keywords in UNSUPPORTED.items():
            if keyword in keywords and len(words) <= (4 if keyword == "CSECTION" else 2):
                raise self.lines.error(
                    "expected a section of a linear program; "
                    f"the section {keyword} ({content}) is not supported"
                )
        return keyword

    def read_sense(self, words: list[str]) -> None:
        word = " ".join(words).upper()
        if word not in ("MIN", "MINIMIZE", "MAX", "MAXIMIZE"):
            raise self.lines.error(f"expected MIN or MAX, found {quote(words)}")
        self.sense = "max" if word.startswith("MAX") else "min"

    def read_row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise self.lines.error(f"expected N, L, G or E and a name, found {quote(words)}")
        if words[1] in self.rows:
            raise self.lines.error(f"row {words[1]} is declared twice")
        self.rows[words[1]] = _Row(words[0].upper())

    def read_column(self, words: list[str]) -> None:
        marker = [word.strip("'\"").upper() for word in words[1:]]
        if marker in (["MARKER", "INTORG"], ["MARKER", "INTEND"]):
            self.among_integers = marker[1] == "INTORG"
            return
        if "MARKER" in marker and marker[-1].startswith("SOS"):
            raise self.lines.error("a special ordered set is not supported")
        self.columns.setdefault(words[0], _Column(self.among_integers))
        for row, value in self.pairs(words[1:]):
            self.store(row.entries, words[0], value)

    def read_side(self, words: list[str]) -> None:
        if len(words) % 2:
            self.check_set(words.pop(0))
        for row, value in self.pairs(words):
            self.store(row.sides, self.section, value)

    def read_bound(self, words: list[str]) -> None:
        kind = words[0].upper()
        if kind in ("UP", "UI", "LO", "LI", "FX") and len(words) in (3, 4):
            value = self.number(words.pop())
        elif kind in ("FR", "MI", "PL", "BV") and len(words) <= 4:
            words, value = words[:3], math.nan
        else:
            remark = "; a semi-continuous bound is not supported" * (kind in ("SC", "SI"))
            raise self.lines.error(
                "expected UP, UI, LO, LI or FX with a column and a number, "
                f"or FR, MI, PL or BV with a column, found {quote(words)}{remark}"
            )
        if len(words) == 3:
            self.check_set(words[1])
        if (name := words[-1]) not in self.columns:
            raise self.lines.error(f"column {name} is not in COLUMNS")
        column = self.columns[name]
        lowers = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0}
        uppers = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1}
        column.lower = lowers.get(kind, column.lower)
        column.upper = uppers.get(kind, column.upper)
        column.is_integer |= kind in ("LI", "UI", "BV")
        column.bounded_on = self.lines.line_number

    def check_set(self, name: str) -> None:
        """Lines may name the set they belong to. Two sets would be two different programs."""
        if (first := self.sets.setdefault(self.section, name)) != name:
            raise self.lines.error(f"{self.section} has two sets, {first} and {name}; keep one")

    def pairs(self, words: list[str]) -> list[tuple[_Row, float]]:
        if len(words) % 2:
            raise self.lines.error(f"expected pairs of a row and a number, found {quote(words)}")
        for name in words[::2]:
            if name not in self.rows:
                raise self.lines.error(f"row {name} is not in ROWS")
        return [(self.rows[words[i]], self.number(words[i + 1])) for i in range(0, len(words), 2)]

    def store(self, numbers: dict[str, float], key: str, value: float) -> None:
        if key in numbers:
            raise self.lines.error(f"{key} is given twice for one row")
        if self.section == "COLUMNS" and math.isinf(value):
            raise self.lines.error(f"{key} has an infinite coefficient")
        numbers[key] = value

    def number(self, word: str) -> float:
        spelled_out = word.lower() in ("inf", "+inf", "-inf", "infinity", "+infinity", "-infinity")
        value = float(word if spelled_out else self.lines.number(word))
        return value if abs(value) < INFINITE else math.copysign(math.inf, value)

    def instance(self) -> Instance:
        objective = next((row for row in self.rows.values() if row.kind == "N"), None)
        if objective is None or not self.columns:
            raise self.lines.error("a program needs an N row, its objective, and a column")
        for name, column in self.columns.items():
            if column.lower is None and (column.upper or 0) < 0:  # solvers read this differently
                message = f"{name} is negative, so it needs a lower bound too (LO or MI)"
                raise self.lines.error(message, column.bounded_on)
        rows = [row for row in self.rows.values() if row.kind != "N"]
        table = np.array(
            [[row.entries.get(name, 0.0) for name in self.columns] for row in [objective, *rows]]
        )
        row_lower, row_upper = np.array([row.limits() for row in rows]).reshape(-1, 2).T
        lower, upper = np.array([column.limits() for column in self.columns.values()], float).T
        return Instance(
            sense=self.sense,
            names=tuple(self.columns),
            costs=table[0],
            matrix=table[1:],
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            is_integer=np.array([column.is_integer for column in self.columns.values()]),
            offset=-objective.sides.get("RHS", 0.0),
        )
