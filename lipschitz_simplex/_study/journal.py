"""The study's memory: a line of JSON for each finished run, so that none is made twice."""

import json
from pathlib import Path

import attrs

from lipschitz_simplex._study.plan import StudyRun


@attrs.frozen
class Measurement:
    """What one run cost and found."""

    evaluations: int
    bisections: int
    seconds: float
    peak_pool: int
    value: float
    bound: float


def read_journal(path: Path) -> dict[StudyRun, Measurement]:
    """The finished runs. A line cut short by a crash is passed over, so that run is made again."""
    if not path.exists():
        return {}
    finished = {}
    for line in path.read_bytes().splitlines():
        try:
            record = json.loads(line)
            finished[StudyRun(**record["run"])] = Measurement(**record["measured"])
        except (ValueError, KeyError, TypeError):
            continue
    return finished


def append_to_journal(path: Path, run: StudyRun, measured: Measurement) -> None:
    record = {"run": attrs.asdict(run), "measured": attrs.asdict(measured)}
    with path.open("a", encoding="utf-8") as journal:
        journal.write("\n" + json.dumps(record))  # the newline first, to end any broken line
