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
    pickled = None
    with suppress(Exception):
        pickled = dumps(portable(error, dumps))
    return Failure(rank, "".join(traceback.format_exception(error)), pickled)


def portable(error: BaseException, dumps: Dumps = pickle.dumps) -> Any:
    """Something that unpickles as `error`.

    Pickle calls `__init__` with `error.args`, which many exceptions of users do not expect.
    """
    with suppress(Exception):
        if str(pickle.loads(dumps(error))) == str(error):
            return error
    args = tuple(_or_text(arg, dumps) for arg in error.args)
    state = {name: _or_text(value, dumps) for name, value in vars(error).items()}
    return _Parts(type(error), args, state)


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
