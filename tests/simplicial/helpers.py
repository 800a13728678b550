import time

import numpy as np

SQUARE = [(0, 1), (0, 1)]
WAVES_MAXIMUM = 1 + 2 * np.sin(2.0)
WAVES = {"bounds": SQUARE, "lipschitz": 6.4}


def waves(x):
    """At most 1 + 2 sin 2 on the square, at ((pi/2 - 1) / 2, 0); its slope is under 6.4."""
    return np.sin(2 * x[0] + 1) + 2 * np.sin(3 * x[1] + 2)


class Recorded:
    """An objective that lists the points it is called with."""

    def __init__(self, func, seconds=0.0):
        self.func, self.seconds, self.points = func, seconds, []

    def __call__(self, x):
        self.points.append(tuple(x))
        if self.seconds:
            time.sleep(self.seconds)
        return self.func(x)
