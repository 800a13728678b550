"""From single runs to what the paper tabulates: means over the problems of each dimension."""

from collections.abc import Mapping

import attrs
import numpy as np

from lipschitz_simplex import catalogue
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._study.journal import Measurement
from lipschitz_simplex._study.plan import STRATEGIES, StudyPlan, StudyRun


@attrs.frozen(eq=False)
class Averages:
    """The results of one balancing scheme, each array indexed [strategy, dimension, processors]."""

    dimensions: tuple[int, ...]
    processors: tuple[int, ...]
    simulated: tuple[bool, ...]  # for each processor count
    evaluations: Floats
    seconds: Floats
    speedup: Floats
    peak_pool: Floats

    @property
    def efficiency(self) -> Floats:
        return self.speedup / np.array(self.processors, dtype=np.float64)


def average(
    plan: StudyPlan,
    finished: Mapping[StudyRun, Measurement],
    balancing: str,
    simulated: Mapping[int, bool],
) -> Averages:
    """Average a finished study. `simulated` tells which processor counts were simulated."""

    def figures(problem: str, strategy: str, processors: int) -> list[float]:
        # Like is compared with like: a simulated run with a simulated single processor.
        alone, together = (
            finished[plan.run(problem, strategy, balancing, count, simulated[processors])]
            for count in (1, processors)
        )
        speedup = alone.seconds / together.seconds
        return [together.evaluations, together.seconds, speedup, together.peak_pool]

    def mean(strategy: str, dimension: int, processors: int) -> Floats:
        problems = [name for name in plan.problems if catalogue.get(name).dimension == dimension]
        means: Floats = np.mean([figures(name, strategy, processors) for name in problems], axis=0)
        return means

    means = [
        [[mean(strategy, n, count) for count in plan.processors] for n in plan.dimensions]
        for strategy in STRATEGIES
    ]
    evaluations, seconds, speedup, peak_pool = np.moveaxis(np.array(means), -1, 0)
    return Averages(
        tuple(plan.dimensions),
        plan.processors,
        tuple(simulated[count] for count in plan.processors),
        evaluations,
        seconds,
        speedup,
        peak_pool,
    )
