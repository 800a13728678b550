"""Python's end of `values.requests`: it shows the incumbent, and answers what the rules ask."""

from typing import Any

from bbtemplate._compile.runtime.memory import Fields, Memory
from bbtemplate._compile.runtime.writers import writer_of
from bbtemplate._compile.values.requests import BOARD, BOARD_ADDRESS
from bbtemplate._compile.values.types import NUMBER, Type
from bbtemplate._search.ledger import Ledger
from bbtemplate._values.numbers import float_above

_ADDRESSES = {name: BOARD_ADDRESS + BOARD.field(name)[0] for name in BOARD.fields.names}
_write_number = writer_of(NUMBER)


class Board:
    def __init__(self, ledger: Ledger, memory: Memory, requests: list[Type]) -> None:
        self.fields = Fields(memory, BOARD, BOARD_ADDRESS)
        self.fields.sign = ledger.sign
        self.listener: object = None
        """Has a method for each request."""
        self.errors: list[BaseException] = []
        """What such a method has raised. No exception can pass through compiled code."""
        self._ledger, self._memory = ledger, memory
        self._readers = [memory.reader(kind) for kind in requests]
        self._shown: object = None

    def show_incumbent(self) -> None:
        """Update `self.incumbent` and `self.cutoff` for the rules."""
        incumbents, sign = self._ledger.incumbents, self._ledger.sign
        if self._shown != (costs := (incumbents.threshold, incumbents.cutoff)):
            for name, cost in zip(("incumbent", "cutoff"), costs, strict=True):
                _write_number(self._memory, _ADDRESSES[name], sign * _in_one_word(cost) + 0)
            self._shown = costs

    def answer(self, kind: int, address: int) -> None:
        try:
            name, *arguments = self._readers[kind](address)
            reply = getattr(self.listener, name)(*arguments) or 0
            _write_number(self._memory, _ADDRESSES["reply"], _in_one_word(reply))
            self.show_incumbent()
            self.fields.has_reply = 1
        except BaseException as error:
            self.errors.append(error)


def _in_one_word(number: Any) -> float:
    """The number itself, or the next float up if it is too large an integer or a fraction."""
    if isinstance(number, int) and abs(number) < 2**63:
        return int(number)
    return float_above(number)
