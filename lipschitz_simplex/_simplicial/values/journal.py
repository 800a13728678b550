"""The values that outlive a process: in checkpoints, and in `result.evaluations`.

They are kept in a memo of the template. Each key is the bytes of some rows, and a row is a point
followed by the objective's own value. Checkpoints hold these keys, so this is fixed.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from lipschitz_simplex._arrays import Floats

MEMO = "evaluations"

_MOST_CHEAP_BYTES = 4 * 2**20  # for the whole job, since every rank gets them all in its result


class Journal:
    """Keeps every costly value. Cheap ones are kept only until they take a few megabytes."""

    def __init__(self, memo: dict[bytes, None], n: int, rank_count: int) -> None:
        self._memo = memo
        self._n = n
        self._keys_read = 0
        self._bytes_left = _MOST_CHEAP_BYTES // rank_count

    def write(self, evaluations: Floats, is_costly: bool) -> None:
        if len(evaluations) and (is_costly or self._bytes_left > 0):
            is_up_to_date = not self.has_news()
            self._memo[evaluations.tobytes()] = None
            self._bytes_left -= 0 if is_costly else evaluations.nbytes
            if is_up_to_date:
                self._keys_read = len(self._memo)

    def has_news(self) -> bool:
        return len(self._memo) > self._keys_read

    def news(self) -> Floats:
        """The rows that came from a checkpoint or another rank since the last reading."""
        keys = itertools.islice(self._memo, self._keys_read, None)
        self._keys_read = len(self._memo)
        return read(keys, self._n)


def read(keys: Iterable[bytes], n: int) -> Floats:
    """The rows in a memo's keys."""
    return np.frombuffer(bytearray().join(keys)).reshape(-1, n + 1)
