"""What the times of the calls say about how to make them."""

COSTLY_SECONDS = 2e-3  # the messages for one call take a fraction of this
_SAMPLES = 8


class Cost:
    """Whether the calls are worth a journey to another rank."""

    def __init__(self, *, is_costly: bool) -> None:
        self.seems_high = is_costly
        self.is_known = is_costly
        self._warm: set[int] = set()
        self._samples: list[float] = []

    @property
    def is_low(self) -> bool:
        return self.is_known and not self.seems_high

    def record(self, rank: int, seconds: float) -> None:
        """A rank's first call may load or compile something. Any call may wait for the CPU."""
        if self.is_known:
            return
        self.seems_high = seconds >= COSTLY_SECONDS
        if rank in self._warm:
            self._samples.append(seconds)
        self._warm.add(rank)
        if len(self._samples) == _SAMPLES:
            typical = sorted(self._samples)[:-1]
            self.seems_high = sum(typical) / len(typical) >= COSTLY_SECONDS
            self.is_known = True


class Share:
    """Whether the calls are most of the work. If the search itself is, it should be shared."""

    _MOST_LIGHT_MAPS = 32  # in a row, so that compiling a rule does not count

    def __init__(self) -> None:
        self.seconds_of_calls = 0.0
        """Since the end of the last map, on all ranks."""
        self._last_end = 0.0
        self._light_maps = 0

    @property
    def is_small(self) -> bool:
        return self._light_maps >= self._MOST_LIGHT_MAPS

    def record_map(self, began: float, ended: float) -> None:
        if self.seconds_of_calls:
            is_light = self.seconds_of_calls < began - self._last_end
            self._light_maps = self._light_maps + 1 if is_light else 0
        self.seconds_of_calls, self._last_end = 0.0, ended


class Attention:
    """Whether rank 0 can make a call and still serve the other ranks.

    It cannot if the function is compiled code that holds Python's lock. Then its own share of the
    calls is worth less than the time that the others wait, unless they are few.
    """

    _FEW_RANKS = 4
    _MOST_LAPSES = 3

    def __init__(self, ranks: int) -> None:
        self._ranks = ranks
        self._lapses = 0

    @property
    def allows_own_calls(self) -> bool:
        return self._ranks <= self._FEW_RANKS or self._lapses < self._MOST_LAPSES

    def record(self, seconds: float, unattended: float) -> None:
        is_lapse = unattended > max(seconds / 2, COSTLY_SECONDS)
        self._lapses = self._lapses + 1 if is_lapse else 0
