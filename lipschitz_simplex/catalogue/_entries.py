"""The catalogue's table: domains, maxima, proved constants and default accuracies."""

import difflib
import re
from collections.abc import Callable, Mapping
from types import MappingProxyType

import attrs

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._request.lipschitz import Lipschitz


@attrs.frozen
class Entry:
    """One test problem.

    Attributes:
        name: What `get` and the command line call it.
        bounds: A (lower, upper) pair for each variable.
        maximum: The published global maximum, to eight decimals.
        lipschitz: Constants proved by analysis or interval arithmetic, and rounded up.
        atol: An accuracy that the simplicial method reaches in seconds.
        func: The objective.
        dimension: The number of variables.

    Example:
        >>> import lipschitz_simplex as ls
        >>> entry = ls.catalogue.PROBLEMS["rosenbrock-3"]
        >>> entry.dimension, entry.maximum == 0
        (3, True)
    """

    name: str
    bounds: tuple[tuple[float, float], ...]
    maximum: float
    lipschitz: Lipschitz
    atol: float
    _objective: str = attrs.field(repr=False)

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.bounds)

    @property
    def func(self) -> Callable[[Floats], float]:
        """The objective, compiled when that pays. It can be traced, so a constant is optional."""
        from lipschitz_simplex.catalogue import _objectives

        func: Callable[[Floats], float] = getattr(_objectives, self._objective)
        return func


def _entry(
    name: str,
    objective: str,
    dimension: int,
    side: tuple[float, float],
    maximum: float,
    constants: tuple[float, float, float],
    atol: float,
) -> tuple[str, Entry]:
    bounds = ((float(side[0]), float(side[1])),) * dimension
    lipschitz = Lipschitz(l1=constants[0], l2=constants[1], linf=constants[2])
    return name, Entry(name, bounds, float(maximum), lipschitz, float(atol), objective)


# Name, objective, variables, range of each, maximum, (L_1, L_2, L_inf), default accuracy.
_TABLE = (
    _entry("sine-ramp-2", "sine_ramp", 2, (0, 1), 2.51997259, (50.4, 50.4, 50.4), 0.001),
    _entry("sine-sum-2", "sine_sum", 2, (0, 1), 2.81859485, (8, 6.34, 6.02), 0.0001),
    _entry("damped-sine-2", "damped_sine", 2, (0, 10), 0.39665296, (2.01, 1.42, 1.01), 0.0001),
    _entry("valley-3", "valley", 3, (0, 1), 0, (602, 348, 201), 3),
    _entry("hartmann-3", "hartmann", 3, (0, 1), 3.86278215, (21.5, 18.4, 18.4), 0.1),
    _entry("sine-product-3", "sine_product", 3, (0, 4), 1, (33.6, 19.5, 14.9), 0.2),
    _entry("sine-saddle-3", "sine_saddle", 3, (-1, 1), 0.51637407, (4.78, 2.93, 2.39), 0.01),
    _entry("rosenbrock-3", "rosenbrock", 3, (-3, 3), 0, (33_700, 22_400, 16_900), 1_000),
    _entry("rosenbrock-4", "rosenbrock", 4, (-4, 4), 0, (109_000, 60_500, 36_100), 20_000),
    _entry("shekel-5", "shekel_5", 4, (0, 10), 10.15319968, (41.3, 20.7, 20.7), 5),
    _entry("shekel-7", "shekel_7", 4, (0, 10), 10.40294057, (42.2, 21.1, 21.1), 5),
    _entry("shekel-10", "shekel_10", 4, (0, 10), 10.53640982, (42.4, 21.2, 21.2), 5),
    _entry("schwefel-4", "schwefel", 4, (-5, 10), 0, (602, 315, 201), 300),
    _entry("powell-4", "powell", 4, (-4, 5), 0, (92_500, 48_400, 29_400), 20_000),
    _entry("levy-a-4", "levy_a", 4, (-10, 10), 0, (172, 96, 72), 100),
    _entry("levy-b-4", "levy_b", 4, (-10, 10), 0, (4370, 2570, 1950), 2_500),
    _entry("levy-a-5", "levy_a", 5, (-10, 10), 0, (259, 132, 72), 300),
    _entry("levy-b-5", "levy_b", 5, (-5, 5), 0, (1720, 863, 590), 1_200),
    _entry("rosenbrock-5", "rosenbrock", 5, (-5, 5), 0, (265_000, 130_000, 66_200), 200_000),
    _entry("levy-b-6", "levy_b", 6, (-5, 5), 0, (2080, 937, 590), 3_000),
    _entry("rosenbrock-6", "rosenbrock", 6, (-6, 6), 0, (548_000, 242_000, 110_000), 1_000_000),
)

PROBLEMS: Mapping[str, Entry] = MappingProxyType(dict(_TABLE))
"""Every problem by its name, in order of dimension."""


def get(name: str) -> Entry:
    """Find a problem by name.

    Letter case and punctuation do not matter, and the number may be left out where a family has
    one member: "Rosenbrock_5", "shekel10" and "powell" are all found.

    Raises:
        LookupError: If no problem or several go by that name. The message lists the likely ones.

    Example:
        >>> import lipschitz_simplex as ls
        >>> ls.catalogue.get("Shekel10").name
        'shekel-10'
    """
    wanted = _simplified(name)
    names = {_simplified(known): known for known in PROBLEMS}
    if wanted in names:
        return PROBLEMS[names[wanted]]
    family = [known for key, known in names.items() if key.rstrip("0123456789") == wanted]
    if len(family) == 1:
        return PROBLEMS[family[0]]
    likely = (
        family
        or [known for key, known in names.items() if wanted and key.startswith(wanted)]
        or [names[key] for key in difflib.get_close_matches(wanted, names, n=4)]
    )
    advice = f"Did you mean {' or '.join(likely)}?" if likely else f"It has {', '.join(PROBLEMS)}."
    raise LookupError(f"The catalogue has no problem named {name!r}. {advice}")


def _simplified(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
