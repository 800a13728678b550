"""Read a .nl file: ten lines of sizes, and then segments, each of which starts with a letter.

Memory is taken for what has been read, and never for what the file says is coming. Each size in
the header is held against the segments, which is how a truncated file is noticed.
"""

import codecs
import io
import math
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

import attrs

from lipschitz_simplex._ampl import operators
from lipschitz_simplex._ampl.operators import Prefix, Use
from lipschitz_simplex._ampl.scanner import BinaryScanner, ModelFileError, Scanner, TextScanner

Terms = list[tuple[int, float]]  # variables, with their coefficients

_BYTE_ORDERS = "=", "<", ">"  # by the header's code for the arithmetic
_ORDERED_SETS = "sosno"  # the suffix that declares them


class Header(NamedTuple):
    options: list[float]  # their count first; the .sol file repeats them
    variables: int
    constraints: int
    objectives: int
    defined_variables: int
    terms: dict[str, int]  # how many the J segments and the G segments hold
    integers: list[range]
    binaries: range


class Limits(NamedTuple):
    """Of a variable or a constraint."""

    low: float = -math.inf
    high: float = math.inf


class Complement(NamedTuple):
    """A constraint is 0, or else it is positive where the variable is at its lower bound, or
    negative where it is at its upper bound."""

    variable: int
    has_lower: bool
    has_upper: bool


@attrs.define
class Contents:
    """What a file says. Segments are known by their letter and number, such as ("C", 0)."""

    header: Header
    expressions: dict[tuple[str, int], Prefix] = attrs.Factory(dict)  # C, O and V, in their order
    terms: dict[tuple[str, int], Terms] = attrs.Factory(dict)  # J, G and V
    is_maximized: dict[int, bool] = attrs.Factory(dict)
    bounds: list[Limits] = attrs.Factory(list)
    limits: list[Limits | Complement] = attrs.Factory(list)
    start: Terms = attrs.Factory(list)


def read_contents(file: BinaryIO) -> Contents:
    file = _without_byte_order_mark(file)
    text = TextScanner(file)
    form = text.letter()
    if form not in ("g", "b"):
        raise ModelFileError("this is no .nl file, which begins with g or b.")
    header, arithmetic = _read_header(text)
    _require_room(file, header)
    if form == "b" and arithmetic >= len(_BYTE_ORDERS):
        raise ModelFileError("its binary numbers are not IEEE's. Write the file as text.")
    scanner = text if form == "g" else BinaryScanner(file, _BYTE_ORDERS[arithmetic])
    contents = _SegmentReader(scanner, header).read()
    text.warn_if_cut_short()
    return contents


def _without_byte_order_mark(file: BinaryIO) -> BinaryIO:
    """Editors and shells on Windows add one, or change the encoding."""
    mark = file.read(len(codecs.BOM_UTF8))
    file.seek(len(mark) if mark == codecs.BOM_UTF8 else 0)
    if mark.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return io.BytesIO(file.read().decode("utf-16", errors="replace").encode())
    return file


def _read_header(text: TextScanner) -> tuple[Header, int]:
    """The header, and its code for the arithmetic of a binary file."""

    def line(needed: int, optional: int = 0) -> list[int]:
        text.begin()
        sizes = [text.index("a size", 2**31) for _ in range(needed)]
        sizes += [text.index("a size", 2**31) if text.has_more() else 0 for _ in range(optional)]
        text.skip_line()
        return sizes

    options: list[float] = [text.index("the count of options", 10) if text.has_more() else 0]
    options += [text.integer() for _ in range(int(options[0]))]
    if options[2:3] == [3]:  # a tolerance follows
        options.append(text.real())
    text.skip_line()
    n, constraints, objectives, _, _, logical = line(3, 3)
    line(2), line(2)  # how many constraints are nonlinear, and how many are of a network
    in_constraints, in_objectives, in_both = line(3)  # the variables that appear nonlinearly
    _, _, arithmetic = line(2, 1)
    binary, integer, *nonlinear_integers = line(5)
    terms = dict(zip("JG", line(2), strict=True))
    line(2)  # the lengths of names
    defined = sum(line(5))
    if logical:
        raise ModelFileError("logical constraints are not supported. Use binary variables.")

    # The variables stand in these groups, each of which ends with its integers.
    ends = [in_both, in_constraints, max(in_constraints, in_objectives), n]
    counts = [*nonlinear_integers, binary + integer]
    integers = [range(end - count, end) for end, count in zip(ends, counts, strict=True)]
    if any(group.start < start for group, start in zip(integers, [0, *ends], strict=False)):
        raise ModelFileError("the header's counts of variables contradict each other.")
    binaries = range(n - integer - binary, n - integer)
    header = Header(options, n, constraints, objectives, defined, terms, integers, binaries)
    return header, arithmetic


def _require_room(file: BinaryIO, header: Header) -> None:
    """Each thing that the header counts takes at least a byte."""
    here = file.tell()
    left = file.seek(0, io.SEEK_END) - here
    file.seek(here)
    claims = {
        "variables": header.variables,
        "constraints": header.constraints,
        "objectives": header.objectives,
        "defined variables": header.defined_variables,
        "coefficients": sum(header.terms.values()),
    }
    for things, count in claims.items():
        if count > left:
            raise ModelFileError(
                f"the header claims {count:,} {things}, but only {left:,} bytes follow it. The "
                "file is truncated or damaged, so write it again."
            )


class _SegmentReader:
    def __init__(self, scanner: Scanner, header: Header) -> None:
        self._scanner, self._header, self._contents = scanner, header, Contents(header)
        self._seen: set[str] = set()

    def read(self) -> Contents:
        header = self._header
        readers: dict[str, Callable[[], object]] = {
            "C": self._constraint,
            "O": self._objective,
            "V": self._defined_variable,
            "J": lambda: self._linear_part("J", header.constraints),
            "G": lambda: self._linear_part("G", header.objectives),
            "b": self._bounds,
            "r": self._limits,
            "x": lambda: self._contents.start.extend(self._values("x", header.variables)),
            "d": lambda: self._values("d", header.constraints),  # multipliers, which go unused
            "k": self._column_sizes,
            "K": self._column_sizes,
            "S": self._suffix,
            "F": self._function,
        }
        while letter := self._scanner.letter():
            if letter not in readers:
                raise self._scanner.error(f"no segment begins with {letter!r}.")
            readers[letter]()
        self._require_complete()
        return self._contents

    def _require_complete(self) -> None:
        header = self._header
        counts = {"C": header.constraints, "O": header.objectives}
        needed = (f"{letter}{i}" for letter, count in counts.items() for i in range(count))
        for names in needed, "b" * (header.variables > 0), "r" * (header.constraints > 0):
            for name in names:
                if name not in self._seen:
                    raise ModelFileError(
                        f"the segment {name} is missing, so the file is truncated."
                    )
        for letter, expected in header.terms.items():
            found = sum(
                len(terms) for key, terms in self._contents.terms.items() if key[0] == letter
            )
            if found < expected:
                raise ModelFileError(
                    f"the {letter} segments hold {found:,} of the {expected:,} coefficients that "
                    "the header promises, so the file is truncated."
                )

    def _once(self, name: str) -> None:
        if name in self._seen:
            raise self._scanner.error(
                f"the segment {name} is repeated. Keep the one that is meant."
            )
        self._seen.add(name)

    def _number(self, letter: str, stop: int, start: int = 0) -> int:
        """Of a segment."""
        number = self._scanner.index(f"a segment {letter}", stop, start)
        self._once(f"{letter}{number}")
        return number

    def _constraint(self) -> None:
        key = "C", self._number("C", self._header.constraints)
        self._contents.expressions[key] = self._expression()

    def _objective(self) -> None:
        number = self._number("O", self._header.objectives)
        self._contents.is_maximized[number] = bool(self._scanner.index("a sense", 2))
        self._contents.expressions["O", number] = self._expression()

    def _defined_variable(self) -> None:
        n = self._header.variables
        key = "V", self._number("V", n + self._header.defined_variables, n)
        count = self._count()
        self._scanner.integer()  # where it is used
        self._contents.terms[key] = self._pairs(count, self._variable)
        self._contents.expressions[key] = self._expression()

    def _linear_part(self, letter: str, segments: int) -> None:
        key = letter, self._number(letter, segments)
        self._contents.terms[key] = self._pairs(self._count(), self._variable)

    def _values(self, letter: str, stop: int) -> Terms:
        self._once(letter)
        return self._pairs(
            self._count(), lambda: self._scanner.index(f"the segment {letter}", stop)
        )

    def _pairs(self, count: int, index: Callable[[], int]) -> Terms:
        pairs = []
        for _ in range(count):
            self._scanner.begin()
            pairs.append((index(), self._finite()))
        return pairs

    def _bounds(self) -> None:
        self._once("b")
        for _ in range(self._header.variables):
            self._contents.bounds.append(self._range(self._letter()))

    def _limits(self) -> None:
        self._once("r")
        for _ in range(self._header.constraints):
            kind = self._letter()
            self._contents.limits.append(self._complement() if kind == "5" else self._range(kind))

    def _range(self, kind: str) -> Limits:
        match kind:
            case "0":
                return Limits(self._real(), self._real())
            case "1":
                return Limits(high=self._real())
            case "2":
                return Limits(low=self._real())
            case "3":
                return Limits()
            case "4":
                return Limits(value := self._real(), value)
        raise self._scanner.error(f"no kind of bound begins with {kind!r}.")

    def _complement(self) -> Complement:
        sides = self._scanner.index("a complementarity condition", 4)
        variable = self._scanner.index("a variable", self._header.variables + 1, 1) - 1
        return Complement(variable, bool(sides & 1), bool(sides & 2))

    def _column_sizes(self) -> None:
        """They help a solver to lay out its matrix, and go unused."""
        self._once("k")
        for _ in range(self._count()):
            self._scanner.begin()
            self._scanner.integer()

    def _suffix(self) -> None:
        """A number for some of the variables or constraints. Most are hints, and go unused."""
        scanner = self._scanner
        is_real, count, name = scanner.integer() & 4, self._count(), scanner.name()
        if name == _ORDERED_SETS:
            raise scanner.error(
                "special ordered sets (SOS) are not supported. Use binary variables; in Pyomo's "
                'Piecewise, that is pw_repn="INC".'
            )
        for _ in range(count):
            scanner.begin()
            scanner.integer()
            scanner.real() if is_real else scanner.integer()

    def _function(self) -> None:
        for _ in range(3):  # its number, its kind and its count of arguments
            self._scanner.integer()
        name = self._scanner.name()
        raise self._scanner.error(
            f"the imported function {name} is not supported, as nothing is known that would bound "
            "it. Write it as a formula."
        )

    def _expression(self) -> Prefix:
        items: Prefix = []
        missing = 1
        while missing:
            items.append(item := self._item())
            missing += item.operands - 1 if isinstance(item, Use) else -1
        return items

    def _item(self) -> operators.Item:
        match letter := self._letter():
            case "o":
                return self._operator()
            case "v":
                return self._variable()
            case "n":
                return self._finite()
            case "s" | "l":  # a short or a long integer
                return float(self._scanner.integer(2 if letter == "s" else 4))
        raise self._scanner.error(f"expected an operator, a variable or a number, not {letter!r}.")

    def _operator(self) -> Use:
        code = self._scanner.integer()
        if code not in operators.OPERATORS:
            name = operators.UNSUPPORTED.get(code, f"o{code}")
            raise self._scanner.error(f"the operator {name} is not supported.")
        count = operators.OPERATORS[code][0]
        if count == operators.LISTED:
            self._scanner.begin()
            count = self._scanner.index("a count of operands", 2**31, 1)
        return Use(code, 2 * count if code == operators.PIECEWISE_LINEAR else count)

    def _variable(self) -> int:
        n = self._header.variables
        number = self._scanner.index("a variable", n + self._header.defined_variables)
        if number >= n and ("V", number) not in self._contents.expressions:
            raise self._scanner.error(f"v{number} is used before it is defined.")
        return number

    def _letter(self) -> str:
        if not (letter := self._scanner.letter()):
            raise self._scanner.truncated()
        return letter

    def _count(self) -> int:
        return self._scanner.index("a count", 2**31)

    def _real(self) -> float:
        if math.isnan(number := self._scanner.real()):
            raise self._scanner.error("this number is NaN. Check the model's data.")
        return number

    def _finite(self) -> float:
        if math.isinf(number := self._real()):
            raise self._scanner.error("only a bound may be infinite. Check the model's data.")
        return number
