import csv
from pathlib import Path


def optima(shared: Path, family: str) -> dict[str, float]:
    with (shared / "instances" / family / "optima.csv").open() as file:
        return {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}
