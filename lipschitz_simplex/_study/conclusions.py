"""The paper's conclusions as tests, which are put to its figures and to ours alike.

Each test takes the results of static balancing and returns a verdict with the evidence for it.
"""

from collections.abc import Callable, Iterable

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._study.averages import Averages
from lipschitz_simplex._study.plan import STRATEGIES

SIMILAR = 0.10  # counts within this fraction of each other are similar
MARGIN = 0.02  # a smaller difference in relative time or in efficiency is taken for noise
FEW_PROCESSORS = 4
HARD_DIMENSION = 5

BEST, STATISTICAL, DEPTH, BREADTH = range(4)

Finding = tuple[bool | None, str]  # None: the study was too small to tell


def counts_are_similar(results: Averages) -> Finding:
    spread = results.evaluations.max(axis=0) / results.evaluations.min(axis=0) - 1
    typical, largest = 1 + np.median(spread), 1 + spread.max()
    evidence = f"the most over the fewest: typically {typical:.3f}x, at worst {largest:.3f}x"
    return bool(spread.max() <= SIMILAR), evidence


def depth_first_counts_most(results: Averages) -> Finding:
    most, least = results.evaluations.max(axis=0), results.evaluations.min(axis=0)
    differ = most > least
    largest = differ & (results.evaluations[DEPTH] == most)
    evidence = f"the most in {largest.sum()} of the {differ.sum()} cases where counts differ"
    return bool(largest.sum() > differ.sum() / 2), evidence


def depth_and_breadth_are_fastest(results: Averages) -> Finding:
    seconds = results.seconds[..., np.array(results.processors) <= FEW_PROCESSORS]
    relative = np.exp(np.log(seconds / seconds[BEST]).mean(axis=(1, 2)))
    lead = relative[[BEST, STATISTICAL]].min() - relative[[DEPTH, BREADTH]].max()
    return bool(lead >= MARGIN), f"relative time: {_by_strategy(relative)}"


def depth_first_is_least_efficient(results: Averages) -> Finding:
    if results.processors[-1] == 1:
        return None, "needs more than one processor"
    efficiency = results.efficiency[..., -1].mean(axis=1)
    deficit = np.delete(efficiency, DEPTH).min() - efficiency[DEPTH]
    return bool(deficit >= MARGIN), f"{_on_most_processors(results)}: {_by_strategy(efficiency)}"


def hard_problems_are_more_efficient(results: Averages) -> Finding:
    hard = np.array(results.dimensions) >= HARD_DIMENSION
    if results.processors[-1] == 1 or hard.all() or not hard.any():
        return None, "needs more than one processor, and both easy and hard problems"
    efficiency = results.efficiency[..., -1].mean(axis=0)
    gain = efficiency[hard].mean() - efficiency[~hard].mean()
    listed = _listed((f"n={n}" for n in results.dimensions), efficiency)
    return bool(gain >= MARGIN), f"{_on_most_processors(results)}: {listed}"


def _on_most_processors(results: Averages) -> str:
    return f"efficiency on {results.processors[-1]}{' (simulated)' * results.simulated[-1]}"


def _by_strategy(figures: Floats) -> str:
    return _listed(STRATEGIES, figures)


def _listed(labels: Iterable[str], figures: Floats) -> str:
    return ", ".join(f"{label} {x:.2f}" for label, x in zip(labels, figures, strict=True))


CONCLUSIONS: dict[str, Callable[[Averages], Finding]] = {
    "1a. Evaluation counts are similar across strategies": counts_are_similar,
    "1b. Depth first needs the most evaluations": depth_first_counts_most,
    "2. Depth and breadth first are fastest on few processors": depth_and_breadth_are_fastest,
    "3. Depth first has the worst parallel efficiency": depth_first_is_least_efficient,
    "4. Efficiency is better on harder problems": hard_problems_are_more_efficient,
}
