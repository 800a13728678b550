"""Standard test problems of global minimisation, on their usual domains.

Each is written once, as `f(x, m)`, in which `m` supplies sin, cos, exp, log, sqrt and fabs: NumPy
here, and a peer's own functions in peers.py.
"""

from collections.abc import Callable
from math import e, pi
from typing import Any, NamedTuple


class Standard(NamedTuple):
    func: Callable[[Any, Any], Any]
    bounds: list[tuple[float, float]]
    published: str  # the minimum; as text, to keep the number of digits known

    @property
    def minimum(self) -> tuple[float, float]:
        """Where the minimum lies, given that its published last digit is rounded or cut off."""
        decimals = self.published.partition(".")[2]
        doubt = 10.0 ** -len(decimals) if decimals else 0.0
        return float(self.published) - doubt, float(self.published) + doubt


def forrester(x: Any, m: Any) -> Any:
    return (6 * x[0] - 2) ** 2 * m.sin(12 * x[0] - 4)


def gramacy_lee(x: Any, m: Any) -> Any:
    return m.sin(10 * pi * x[0]) / (2 * x[0]) + (x[0] - 1) ** 4


def two_sines(x: Any, m: Any) -> Any:
    return m.sin(x[0]) + m.sin(10 / 3 * x[0])


def shubert(x: Any, m: Any) -> Any:
    first, second = (sum(j * m.cos((j + 1) * v + j) for j in range(1, 6)) for v in x)
    return first * second


def goldstein_price(x: Any, m: Any) -> Any:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    rest = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return first * (30 + (2 * a - 3 * b) ** 2 * rest)


def six_hump_camel(x: Any, m: Any) -> Any:
    a, b = x
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def branin(x: Any, m: Any) -> Any:
    a, b = x
    valley = b - 5.1 / (4 * pi**2) * a**2 + 5 / pi * a - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * m.cos(a) + 10


def beale(x: Any, m: Any) -> Any:
    a, b = x
    return (1.5 - a + a * b) ** 2 + (2.25 - a + a * b**2) ** 2 + (2.625 - a + a * b**3) ** 2


def himmelblau(x: Any, m: Any) -> Any:
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def easom(x: Any, m: Any) -> Any:
    return -m.cos(x[0]) * m.cos(x[1]) * m.exp(-((x[0] - pi) ** 2) - (x[1] - pi) ** 2)


def eggholder(x: Any, m: Any) -> Any:
    a, b = x[0], x[1] + 47
    return -b * m.sin(m.sqrt(m.fabs(a / 2 + b))) - a * m.sin(m.sqrt(m.fabs(a - b)))


def holder_table(x: Any, m: Any) -> Any:
    a, b = x
    return -m.fabs(m.sin(a) * m.cos(b) * m.exp(m.fabs(1 - m.sqrt(a**2 + b**2) / pi)))


def drop_wave(x: Any, m: Any) -> Any:
    squared = x[0] ** 2 + x[1] ** 2
    return -(1 + m.cos(12 * m.sqrt(squared))) / (0.5 * squared + 2)


def mccormick(x: Any, m: Any) -> Any:
    a, b = x
    return m.sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1


def bird(x: Any, m: Any) -> Any:
    a, b = x
    wings = m.sin(a) * m.exp((1 - m.cos(b)) ** 2) + m.cos(b) * m.exp((1 - m.sin(a)) ** 2)
    return wings + (a - b) ** 2


def bukin_6(x: Any, m: Any) -> Any:
    return 100 * m.sqrt(m.fabs(x[1] - 0.01 * x[0] ** 2)) + 0.01 * m.fabs(x[0] + 10)


HARTMANN = {  # by dimension: the steepness and the centre of each well
    3: (
        [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
        [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381.5, 5743, 8828]],
    ),
    6: (
        [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
         [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]],
        [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
         [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]],
    ),
}  # fmt: skip


def hartmann(x: Any, m: Any) -> Any:
    steepness: Any
    centres: Any
    steepness, centres = HARTMANN[len(x)]
    return -sum(
        depth * m.exp(-sum(a[j] * (v - p[j] / 1e4) ** 2 for j, v in enumerate(x)))
        for depth, a, p in zip([1.0, 1.2, 3.0, 3.2], steepness, centres, strict=True)
    )


def shekel(count: int) -> Callable[[Any, Any], Any]:
    """The centres' last two coordinates repeat the first two, except in the seventh."""
    halves = [(4, 4), (1, 1), (8, 8), (6, 6), (3, 7), (2, 9), (5, 5), (8, 1), (6, 2), (7, 3.6)]
    centres = [(*half, 3, 3) if half == (5, 5) else half * 2 for half in halves]
    widths = [0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5]
    return lambda x, m: (
        -sum(
            1 / (sum((v - centres[i][j]) ** 2 for j, v in enumerate(x)) + widths[i])
            for i in range(count)
        )
    )


def colville(x: Any, m: Any) -> Any:
    a, b, c, d = x
    valleys = 100 * (a**2 - b) ** 2 + (a - 1) ** 2 + (c - 1) ** 2 + 90 * (c**2 - d) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def powell(x: Any, m: Any) -> Any:
    a, b, c, d = x
    return (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4


def kowalik(x: Any, m: Any) -> Any:
    rates = [0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246]
    inputs = [1 / t for t in (0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16)]
    return sum(
        (rate - x[0] * (u**2 + u * x[1]) / (u**2 + u * x[2] + x[3])) ** 2
        for rate, u in zip(rates, inputs, strict=True)
    )


def michalewicz(x: Any, m: Any) -> Any:
    return -sum(m.sin(v) * m.sin(i / pi * v**2) ** 20 for i, v in enumerate(x, 1))


def rosenbrock(x: Any, m: Any) -> Any:
    return sum(100 * (x[i + 1] - x[i] ** 2) ** 2 + (x[i] - 1) ** 2 for i in range(len(x) - 1))


def dixon_price(x: Any, m: Any) -> Any:
    return (x[0] - 1) ** 2 + sum(
        (i + 1) * (2 * x[i] ** 2 - x[i - 1]) ** 2 for i in range(1, len(x))
    )


def schwefel(x: Any, m: Any) -> Any:
    return -sum(v * m.sin(m.sqrt(m.fabs(v))) for v in x)


def trid(x: Any, m: Any) -> Any:
    return sum((v - 1) ** 2 for v in x) - sum(x[i] * x[i - 1] for i in range(1, len(x)))


def zakharov(x: Any, m: Any) -> Any:
    weighted = sum(0.5 * i * v for i, v in enumerate(x, 1))
    return sum(v**2 for v in x) + weighted**2 + weighted**4


def styblinski_tang(x: Any, m: Any) -> Any:
    return 0.5 * sum(v**4 - 16 * v**2 + 5 * v for v in x)


def levy(x: Any, m: Any) -> Any:
    w = [1 + (v - 1) / 4 for v in x]
    middle = sum((v - 1) ** 2 * (1 + 10 * m.sin(pi * v + 1) ** 2) for v in w[:-1])
    return m.sin(pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + m.sin(2 * pi * w[-1]) ** 2)


def ackley(x: Any, m: Any) -> Any:
    cone = m.exp(-0.2 * m.sqrt(sum(v**2 for v in x) / len(x)))
    return 20 + e - 20 * cone - m.exp(sum(m.cos(2 * pi * v) for v in x) / len(x))


def rastrigin(x: Any, m: Any) -> Any:
    return sum(10 + v**2 - 10 * m.cos(2 * pi * v) for v in x)


def griewank(x: Any, m: Any) -> Any:
    product = 1
    for i, v in enumerate(x, 1):
        product = product * m.cos(v / i**0.5)
    return 1 + sum(v**2 for v in x) / 4000 - product


def paviani(x: Any, m: Any) -> Any:
    product = 1
    for v in x:
        product = product * v
    return sum(m.log(v - 2) ** 2 + m.log(10 - v) ** 2 for v in x) - product**0.2


PROBLEMS = {
    "Forrester": Standard(forrester, [(0, 1)], "-6.02074"),
    "Gramacy-Lee": Standard(gramacy_lee, [(0.5, 2.5)], "-0.869011"),
    "Two sines": Standard(two_sines, [(2.7, 7.5)], "-1.899599"),
    "Beale": Standard(beale, [(-4.5, 4.5)] * 2, "0"),
    "Bird": Standard(bird, [(-2 * pi, 2 * pi)] * 2, "-106.764537"),
    "Branin": Standard(branin, [(-5, 10), (0, 15)], "0.397887"),
    "Bukin 6": Standard(bukin_6, [(-15, -5), (-3, 3)], "0"),
    "Drop-wave": Standard(drop_wave, [(-5.12, 5.12)] * 2, "-1"),
    "Easom": Standard(easom, [(-100, 100)] * 2, "-1"),
    "Eggholder": Standard(eggholder, [(-512, 512)] * 2, "-959.6407"),
    "Goldstein-Price": Standard(goldstein_price, [(-2, 2)] * 2, "3"),
    "Himmelblau": Standard(himmelblau, [(-5, 5)] * 2, "0"),
    "Holder table": Standard(holder_table, [(-10, 10)] * 2, "-19.2085"),
    "McCormick": Standard(mccormick, [(-1.5, 4), (-3, 4)], "-1.9133"),
    "Shubert": Standard(shubert, [(-10, 10)] * 2, "-186.7309"),
    "Six-hump camel": Standard(six_hump_camel, [(-3, 3), (-2, 2)], "-1.0316"),
    "Hartmann 3": Standard(hartmann, [(0, 1)] * 3, "-3.86278"),
    "Colville": Standard(colville, [(-10, 10)] * 4, "0"),
    "Kowalik": Standard(kowalik, [(0, 0.42)] * 4, "0.00030748"),
    "Powell": Standard(powell, [(-4, 5)] * 4, "0"),
    "Shekel 5": Standard(shekel(5), [(0, 10)] * 4, "-10.1532"),
    "Shekel 7": Standard(shekel(7), [(0, 10)] * 4, "-10.4029"),
    "Shekel 10": Standard(shekel(10), [(0, 10)] * 4, "-10.5364"),
    "Dixon-Price": Standard(dixon_price, [(-10, 10)] * 5, "0"),
    "Michalewicz 5": Standard(michalewicz, [(0, pi)] * 5, "-4.687658"),
    "Schwefel": Standard(schwefel, [(-500, 500)] * 5, "-2094.914"),
    "Hartmann 6": Standard(hartmann, [(0, 1)] * 6, "-3.32237"),
    "Trid 6": Standard(trid, [(-36, 36)] * 6, "-50"),
    "Zakharov": Standard(zakharov, [(-5, 10)] * 7, "0"),
    "Styblinski-Tang": Standard(styblinski_tang, [(-5, 5)] * 8, "-313.329"),
    "Levy": Standard(levy, [(-10, 10)] * 9, "0"),
    "Ackley": Standard(ackley, [(-32.768, 32.768)] * 10, "0.00000000000000"),  # e is rounded
    "Griewank": Standard(griewank, [(-600, 600)] * 10, "0"),
    "Michalewicz 10": Standard(michalewicz, [(0, pi)] * 10, "-9.66015"),
    "Paviani": Standard(paviani, [(2.001, 9.999)] * 10, "-45.778"),
    "Rastrigin": Standard(rastrigin, [(-5.12, 5.12)] * 10, "0"),
    "Rosenbrock": Standard(rosenbrock, [(-5, 10)] * 10, "0"),
    "Trid 10": Standard(trid, [(-100, 100)] * 10, "-210"),
}
