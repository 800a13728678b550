"""How the time is shared between examining boxes and searching for good points.

Times are estimated from counts of operations, not read from a clock, so a run can be repeated.
"""

_EARLY, _LATE, _IN_VAIN = 0.03, 0.8, 0.1  # seconds of local search for each second on boxes
_EARLY_SECONDS = 0.3  # most proofs take less, and gain little from a local search
_PATIENCE_SECONDS = 5.0
_REDISCOVERIES = 10  # of the best point, after which a better one is unlikely to be easy to find


class Schedule:
    """`allowed` is for how long the local search may have run by now."""

    def __init__(self, time_limit: float, head_start: float) -> None:
        self._early = min(_EARLY_SECONDS, time_limit / 20)
        self._seconds = self._last_gain = 0.0
        self.allowed, self.rediscoveries = head_start, 0

    def note_boxes(self, seconds: float) -> None:
        self._seconds += seconds
        is_in_vain = self._seconds > _PATIENCE_SECONDS + 4 * self._last_gain
        is_in_vain |= self.rediscoveries >= _REDISCOVERIES
        share = _EARLY if self._seconds < self._early else _IN_VAIN if is_in_vain else _LATE
        self.allowed += share * seconds

    def note_gain(self) -> None:
        self._last_gain = self._seconds
