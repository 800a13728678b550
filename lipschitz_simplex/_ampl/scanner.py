"""The letters and numbers of a .nl file. Its text and binary forms hold the same ones."""

import abc
import re
import struct
import warnings
from typing import BinaryIO

_LONGEST_LINE = 2**20  # bytes; a comment may hold a long name
_WHOLE_NUMBER = re.compile(r"[-+]?[0-9]{1,18}")
_REWRITE = "Write the file again."


class ModelFileError(ValueError):
    """A model's file is damaged, or uses something that is not supported."""


class Scanner(abc.ABC):
    """Reads a file from front to back, and keeps nothing of what it has passed."""

    @abc.abstractmethod
    def letter(self) -> str:
        """Begin an entry that starts with a letter, and return that; "" at the end of the file."""

    @abc.abstractmethod
    def begin(self) -> None:
        """Begin an entry that has only numbers."""

    @abc.abstractmethod
    def integer(self, size: int = 4) -> int:
        """In binary, it has `size` bytes."""

    @abc.abstractmethod
    def real(self) -> float: ...

    @abc.abstractmethod
    def name(self) -> str: ...

    @abc.abstractmethod
    def error(self, problem: str) -> ModelFileError:
        """An error that names the present place."""

    def index(self, what: str, stop: int, start: int = 0) -> int:
        """An integer in range(start, stop)."""
        if not start <= (number := self.integer()) < stop:
            raise self.error(f"{number} is out of range for {what}. {_REWRITE}")
        return number

    def truncated(self) -> ModelFileError:
        return self.error(f"the file ends too soon, so it is truncated. {_REWRITE}")


class TextScanner(Scanner):
    """An entry is a line, and # starts a comment."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._line = file, 0
        self._words: list[bytes] = []  # what is left of the line, last first
        self._is_cut_short = False  # whether that line has no line end

    def letter(self) -> str:
        line = self._next_line()
        self._words = line[1:].split()[::-1]
        return line[:1].decode("latin-1")

    def begin(self) -> None:
        self._words = self._next_line().split()[::-1]
        if not self._words:
            raise self.truncated()

    def has_more(self) -> bool:
        """Whether anything is left on this line."""
        return bool(self._words)

    def skip_line(self) -> None:
        self._words = []

    def integer(self, size: int = 4) -> int:
        word = self.name()
        if not _WHOLE_NUMBER.fullmatch(word):
            raise self.error(f"expected a whole number of sensible size, and found {word[:30]!r}.")
        return int(word)

    def real(self) -> float:
        word = self.name()
        try:
            return float(word)
        except ValueError:
            raise self.error(f"expected a number such as 1.5, and found {word[:30]!r}.") from None

    def name(self) -> str:
        if not self._words:
            raise self.error(f"a number is missing from this line. {_REWRITE}")
        return self._words.pop().decode(errors="replace")

    def error(self, problem: str) -> ModelFileError:
        if self._is_cut_short and "truncated" not in problem:
            problem += " The file ends here, so it may be truncated."
        return ModelFileError(f"line {self._line}: {problem}")

    def warn_if_cut_short(self) -> None:
        """Editors drop the last line end. But so does a copy that lost the last few digits."""
        if self._is_cut_short:
            message = f"line {self._line} has no line end. Check that its last number is complete."
            warnings.warn(message, stacklevel=1)

    def _next_line(self) -> bytes:
        """The next one that is not blank, without its comment."""
        if self._words:
            raise self.error(f"did not expect {self.name()[:30]!r} on this line. {_REWRITE}")
        while line := self._file.readline(_LONGEST_LINE):
            self._line += 1
            if len(line) == _LONGEST_LINE:
                raise self.error("this line is too long for a .nl file.")
            self._is_cut_short = not line.endswith(b"\n")
            if content := line.partition(b"#")[0].strip():
                return content
        return b""


class BinaryScanner(Scanner):
    """`order` is that of the bytes, as `struct` writes it."""

    def __init__(self, file: BinaryIO, order: str) -> None:
        self._file, self._order = file, order

    def letter(self) -> str:
        return self._file.read(1).decode("latin-1")

    def begin(self) -> None:
        """Nothing stands between two entries."""

    def integer(self, size: int = 4) -> int:
        return int(struct.unpack(self._order + {2: "h", 4: "i"}[size], self._read(size))[0])

    def real(self) -> float:
        return float(struct.unpack(self._order + "d", self._read(8))[0])

    def name(self) -> str:
        length = self.index("the length of a name", _LONGEST_LINE)
        return self._read(length).decode(errors="replace")

    def error(self, problem: str) -> ModelFileError:
        return ModelFileError(f"byte {self._file.tell()}: {problem}")

    def _read(self, size: int) -> bytes:
        if len(content := self._file.read(size)) < size:
            raise self.truncated()
        return content
