"""What the study runs: every problem under every strategy, balancing and processor count."""

import itertools
from collections.abc import Iterator

import attrs

from lipschitz_simplex import catalogue

STRATEGIES = ("best", "statistical", "depth", "breadth")  # in the order of the paper's figures
BALANCINGS = ("static", "static-shared", "steal")  # the first is the paper's
PROCESSORS = (1, 2, 4, 8, 16)
SIZES = ("default", "full")
BATCH_SIZE = 64  # small enough for a strategy to keep its order, large enough to hide Python

# The accuracy of each problem at each size. They give about 20,000 and a million bisections.
ACCURACIES = {
    "valley-3": (14, 2.22),
    "hartmann-3": (0.17, 0.0168),
    "sine-product-3": (4.7, 0.646),
    # A million would take 6e-7, which static ranks without the optimum would never reach.
    "sine-saddle-3": (0.013, 0.013),
    "rosenbrock-3": (8200, 1390),
    "rosenbrock-4": (71_000, 25_700),
    "shekel-5": (51, 17.7),
    "shekel-7": (52, 18.1),
    "shekel-10": (51, 18.3),
    "schwefel-4": (700, 244),
    "powell-4": (67_000, 29_400),
    "levy-a-4": (370, 140),
    "levy-b-4": (9700, 4520),
    "levy-a-5": (880, 417),
    "levy-b-5": (3900, 1800),
    "rosenbrock-5": (390_000, 179_000),
    "levy-b-6": (7200, 4010),
    "rosenbrock-6": (1_600_000, 792_000),
}


@attrs.frozen
class StudyRun:
    """One solve. Equal runs are the same experiment, which is how a study resumes."""

    problem: str
    atol: float
    batch_size: int
    strategy: str
    balancing: str
    processors: int
    simulated: bool


@attrs.frozen
class StudyPlan:
    """The extent of a study."""

    size: str = "default"
    problems: tuple[str, ...] = tuple(ACCURACIES)
    processors: tuple[int, ...] = PROCESSORS
    batch_size: int = BATCH_SIZE

    @property
    def dimensions(self) -> list[int]:
        return sorted({catalogue.get(name).dimension for name in self.problems})

    def run(
        self, problem: str, strategy: str, balancing: str, processors: int, simulated: bool
    ) -> StudyRun:
        atol = float(ACCURACIES[problem][SIZES.index(self.size)])
        if processors == 1:  # nothing to balance, so one run serves all three schemes
            balancing = BALANCINGS[0]
        return StudyRun(problem, atol, self.batch_size, strategy, balancing, processors, simulated)

    def runs(self, processors: int, simulated: bool) -> Iterator[StudyRun]:
        """The runs on this many processors, those to be compared next to each other in time."""
        balancings = BALANCINGS if processors > 1 else BALANCINGS[:1]
        for problem, balancing, strategy in itertools.product(
            self.problems, balancings, STRATEGIES
        ):
            yield self.run(problem, strategy, balancing, processors, simulated)
