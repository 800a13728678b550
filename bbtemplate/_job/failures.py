"""Carrying an exception to another rank with its type, its message and its traceback."""

import pickle
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import attrs

from bbtemplate._errors import ParallelError

Dumps = Callable[[object], bytes]


@attrs.frozen
class Failure:
    """An exception on one rank."""

    rank: int
    traceback: str
    pickled: bytes | None

    def rebuild(self) -> BaseException:
        """The exception, with the traceback of its rank as its cause."""
        where = ParallelError(f"rank {self.rank} failed:\n\n{self.traceback}")
        with suppress(Exception):
            error: BaseException = pickle.loads(self.pickled or b"")
            error.__cause__ = where
            return error
        return where


def describe(error: BaseException, rank: int, dumps: Dumps) -> Failure:
    return Failure(rank, "".join(traceback.format_exception(error)), _pickled(error, dumps))


def _pickled(error: BaseException, dumps: Dumps) -> bytes | None:
    """Pickle calls `__init__` with `error.args`, which many exceptions of users do not expect."""
    with suppress(Exception):
        if str(pickle.loads(data := dumps(error))) == str(error):
            return data
    with suppress(Exception):
        args = tuple(_or_text(arg, dumps) for arg in error.args)
        state = {name: _or_text(value, dumps) for name, value in vars(error).items()}
        return dumps(_Parts(type(error), args, state))
    return None


def _or_text(value: object, dumps: Dumps) -> object:
    try:
        pickle.loads(dumps(value))
    except Exception:
        return repr(value)
    return value


@attrs.frozen
class _Parts:
    """Unpickles as an exception that is put together without its `__init__`."""

    kind: type[BaseException]
    args: tuple[object, ...]
    state: dict[str, object]

    def __reduce__(self) -> tuple[Any, ...]:
        return _assemble, (self.kind, self.args, self.state)


def _assemble(
    kind: type[BaseException], args: tuple[object, ...], state: dict[str, object]
) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error
