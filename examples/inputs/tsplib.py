"""Symmetric travelling salesman instances, in Reinelt's TSPLIB format."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

from inputs.lines import Lines, quote

Floats = NDArray[np.float64]
LONGEST = 2**31 - 1  # TSPLIB's distances are 32-bit integers


@attrs.frozen(eq=False)
class Instance:
    distances: NDArray[np.int64]

    def evaluate(self, tour: Sequence[int]) -> int | None:
        """The length of a round trip, or None if it does not visit each city once."""
        if sorted(tour) != list(range(len(self.distances))):
            return None
        return sum(int(self.distances[tour[i - 1], tour[i]]) for i in range(len(tour)))


def generate(cities: int = 40, seed: int = 0) -> Instance:
    points = np.random.default_rng(seed).uniform(0, 1000, (cities, 2))
    return Instance(METRICS["EUC_2D"](points).astype(np.int64))


def _squared_distances(points: Floats) -> Floats:
    x, y = points.T
    return np.asarray((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)


def _geographical(points: Floats) -> Floats:
    """Kilometres between DDD.MM positions. Published optima depend on these very constants."""
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    q1 = np.cos(longitude[:, None] - longitude)
    q2 = np.cos(latitude[:, None] - latitude)
    q3 = np.cos(latitude[:, None] + latitude)
    cosine = np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)
    return np.asarray(np.floor(6378.388 * np.arccos(cosine) + 1))


METRICS: dict[str, Callable[[Floats], Floats]] = {
    "EUC_2D": lambda points: np.floor(np.sqrt(_squared_distances(points)) + 0.5),
    "CEIL_2D": lambda points: np.ceil(np.sqrt(_squared_distances(points))),
    "ATT": lambda points: np.ceil(np.sqrt(_squared_distances(points) / 10)),
    "GEO": _geographical,
}

# The entries that row i of n lists. By symmetry, a column of one triangle is a row of the other.
LAYOUTS: dict[str, Callable[[int, int], range]] = {
    "FULL_MATRIX": lambda i, n: range(n),
    "UPPER_ROW": lambda i, n: range(i + 1, n),
    "LOWER_COL": lambda i, n: range(i + 1, n),
    "LOWER_ROW": lambda i, n: range(i),
    "UPPER_COL": lambda i, n: range(i),
    "UPPER_DIAG_ROW": lambda i, n: range(i, n),
    "LOWER_DIAG_COL": lambda i, n: range(i, n),
    "LOWER_DIAG_ROW": lambda i, n: range(i + 1),
    "UPPER_DIAG_COL": lambda i, n: range(i + 1),
}

SUPPORTED = {
    "TYPE": ["TSP"],
    "EDGE_WEIGHT_TYPE": [*METRICS, "EXPLICIT"],
    "EDGE_WEIGHT_FORMAT": [*LAYOUTS, "FUNCTION"],
}
REMARKS = {"NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}


def read(path: Path) -> Instance:
    lines = Lines(path)
    header: dict[str, str] = {}
    distances = None
    for words in lines:
        key, value, *_ = [*re.split(r"[:\s]+", " ".join(words).upper()), ""]
        if key == "EOF":
            break
        if key == "DIMENSION":
            header[key] = str(lines.integer(value, least=3))
        elif key in SUPPORTED:
            if value not in SUPPORTED[key]:
                raise lines.error(f"{key} must be {' or '.join(SUPPORTED[key])}, not {value!r}")
            header[key] = value
        elif key in ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"):
            found = _read_section(lines, key, header)
            distances = distances if found is None else found
        elif key not in REMARKS:
            raise lines.error(
                f"expected a supported keyword, found {quote(words)}"
                + ("; is DIMENSION too small?" if distances is not None else "")
            )
    if distances is None:
        explicit = header.get("EDGE_WEIGHT_TYPE") == "EXPLICIT"
        section = "EDGE_WEIGHT_SECTION" if explicit else "NODE_COORD_SECTION"
        raise lines.error(f"the file ends before its {section}")
    np.fill_diagonal(distances, 0)
    return Instance(distances.astype(np.int64))


def _read_section(lines: Lines, section: str, header: dict[str, str]) -> Floats | None:
    """The distances that a section gives, or None if it only says where to draw the cities."""
    for key in ("DIMENSION", "EDGE_WEIGHT_TYPE"):
        if key not in header:
            raise lines.error(f"{key} must be given before {section}")
    cities, kind = int(header["DIMENSION"]), header["EDGE_WEIGHT_TYPE"]
    if section == "EDGE_WEIGHT_SECTION":
        if kind != "EXPLICIT" or header.get("EDGE_WEIGHT_FORMAT") not in LAYOUTS:
            raise lines.error(f"{section} needs EXPLICIT weights and their EDGE_WEIGHT_FORMAT")
        return _read_matrix(lines, cities, header["EDGE_WEIGHT_FORMAT"])
    points = _read_points(lines, cities)
    if section == "DISPLAY_DATA_SECTION" or kind == "EXPLICIT":
        return None
    distances = METRICS[kind](points)
    if distances.max() > LONGEST:
        raise lines.error(f"some cities are over {LONGEST} apart; scale the coordinates down")
    return distances


def _read_points(lines: Lines, cities: int) -> Floats:
    points = {}
    for count in range(1, cities + 1):
        label, x, y = lines.take(f"the number, x and y of city {count} of {cities}", 3)
        city = lines.integer(label, least=1, most=cities)
        if city in points:
            raise lines.error(f"city {city} is listed twice")
        points[city] = float(lines.number(x)), float(lines.number(y))
    return np.array([points[city] for city in sorted(points)])


def _read_matrix(lines: Lines, cities: int, layout: str) -> Floats:
    """Line breaks mean nothing here: the rows may be wrapped anywhere."""
    words: Iterator[str] = iter(())
    entries: dict[tuple[int, int], int] = {}
    for i in range(cities):
        for j in LAYOUTS[layout](i, cities):
            while (word := next(words, None)) is None:
                words = iter(lines.take(f"the distance between cities {i + 1} and {j + 1}"))
            if word[0].isalpha():
                raise lines.error(f"expected distance ({i + 1}, {j + 1}), found {quote([word])}")
            entries[i, j] = lines.integer(word, least=-LONGEST)
            if entries.get((j, i), entries[i, j]) != entries[i, j]:
                raise lines.error(f"distances ({i + 1}, {j + 1}) and ({j + 1}, {i + 1}) differ")
    if next(words, None) is not None:
        raise lines.error(f"more distances than a {layout} of {cities} cities holds")
    distances = np.zeros((cities, cities))
    rows, columns = np.array(list(entries)).T
    distances[rows, columns] = distances[columns, rows] = list(entries.values())
    return distances
