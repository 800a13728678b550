"""A text file as numbered lines of words, however it was saved."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

NUMBER = re.compile(r"[+-]?(\d{1,100}(\.\d{0,100})?|\.\d{1,100})([eE][+-]?0*\d{1,2})?")
END_OF_FILE_MARK = "\x1a"  # left by some DOS tools


class InputError(ValueError):
    """An instance cannot be read, or is not one that the example can solve."""


class Lines:
    """The lines of a file that hold anything. Errors name the line last taken.

    A line is a comment if it starts with a match of the pattern `comment`.
    """

    def __init__(self, path: Path, comment: str = r"\s*#") -> None:
        self.path = path
        self.line_number = 1
        self.line = ""
        """The line last taken, as it stands in the file."""
        text = decode(path).rstrip(END_OF_FILE_MARK)
        numbered = enumerate(re.split(r"\r*\n|\r", text), start=1)
        self._rest = deque(
            (n, line) for n, line in numbered if line.strip() and not re.match(comment, line)
        )

    def __iter__(self) -> Iterator[list[str]]:
        while self._rest:
            yield self.take("a line")

    def peek(self) -> list[str]:
        """The words of the next line, which stays in place; none at the end of the file."""
        return self._rest[0][1].split() if self._rest else []

    def take(self, what: str, count: int | None = None) -> list[str]:
        """The words of the next line, which should hold `what`, in `count` words if given."""
        if not self._rest:
            raise self.error(f"the file ends before {what}")
        self.line_number, self.line = self._rest.popleft()
        words = self.line.split()
        if count is not None and len(words) != count:
            raise self.error(f"expected {count} numbers for {what}, found {quote(words)}")
        return words

    def finish(self, what: str) -> None:
        """Refuse anything further: it would mean that the header's count is wrong."""
        for words in self:
            raise self.error(f"expected nothing after {what}, found {quote(words)}")

    def number(self, word: str) -> Fraction:
        """The exact value of a decimal number."""
        if not NUMBER.fullmatch(word):
            raise self.error(f"expected a number such as 1234 or 12.5, found {quote([word])}")
        return Fraction(word)

    def integer(self, word: str, least: int = 0, most: int = 2**31 - 1) -> int:
        value = self.number(word)
        if value.denominator != 1 or not least <= value <= most:
            raise self.error(f"expected a whole number from {least} to {most}, found {word}")
        return int(value)

    def error(self, message: str, line_number: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {line_number or self.line_number}: {message}")


def decode(path: Path) -> str:
    """Only comments and names can be other than ASCII, so an unknown code page does no harm."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    return data.decode(encoding, errors="backslashreplace").replace("\ufeff", "")


def quote(words: list[str]) -> str:
    text = " ".join(words)
    return repr(text if len(text) <= 40 else text[:40] + "...")
