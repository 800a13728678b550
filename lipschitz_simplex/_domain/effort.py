"""Refusing a polytope whose triangulation takes too much room or time."""

import time

from lipschitz_simplex._errors import DomainError

_GRACE_SECONDS = 0.5  # of processor time: a small polytope is never refused, whatever the limit
_WAY_OUT = (
    "Leave out lipschitz=, so that bounds are derived from the function; or use "
    'lipschitz="estimate" for a black box, which proves nothing; or use fewer variables'
)


class Deadline:
    """The end of the user's time limit, as a `time.perf_counter` value."""

    def __init__(self, moment: float) -> None:
        self._moment = moment
        self._end_of_grace = time.process_time() + _GRACE_SECONDS

    def seconds_left(self) -> float:
        return max(self._moment - time.perf_counter(), self._end_of_grace - time.process_time())

    def check(self) -> None:
        if time.perf_counter() > self._moment and self.seconds_left() < 0:
            raise DomainError(
                "the constraints leave a polytope that could not be triangulated within "
                f"time_limit. Allow more time. Or: {_WAY_OUT}"
            )


def too_intricate(size: str) -> DomainError:
    return DomainError(
        f"the constraints leave a polytope of {size}, too many to search. {_WAY_OUT}"
    )
