"""Printing a result, for people and as JSON."""

import contextlib
import decimal
import json
import math
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import bbtemplate as bb

_PLAIN_FIELDS = "success message fun x bound gap maxcv rests_on nfev nit resumed"
_DIGITS = 10
_MOST_REGIONS_SHOWN = 50


def show(text: str) -> None:
    """Print on one rank only."""
    if bb.is_main_rank():
        print(text)


@contextlib.contextmanager
def stdout_reserved() -> Iterator[None]:
    """Keep stdout for the result: what a user's code prints, here or in workers, goes to stderr."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)


def as_json(data: object) -> str:
    """Strict JSON, which has no infinity or NaN: null stands for them."""

    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            item = item.tolist()
        if isinstance(item, Mapping):
            return {key: plain(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return [plain(value) for value in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(data), allow_nan=False)


def result_fields(result: Any, sense: str, variables: Sequence[str]) -> dict[str, Any]:
    """The result as plain data, under the names it has in Python."""
    stats = result.stats
    regions = result.regions and [
        {"lower": region.lower, "upper": region.upper, "bound": region.bound}
        for region in result.regions
    ]
    return {
        "status": str(result.status),
        **{name: result[name] for name in _PLAIN_FIELDS.split()},
        "sense": sense,
        "variables": list(variables),
        "regions": regions,
        "nodes": stats.nodes,
        "peak_pool": stats.peak_pool,
        "seconds": stats.seconds,
        "ranks": len(stats.ranks) or 1,
        "evaluations": result.evaluations if result.rests_on == "estimate" else None,
    }


def result_lines(fields: Mapping[str, Any], atol: float | None) -> list[tuple[str, str]]:
    """The result as labelled lines."""
    lines = [("status", fields["status"])]
    lines += [("", sentence) for sentence in re.split(r"(?<=\.) ", fields["message"])]
    if fields["status"] == "infeasible":
        return lines
    maximizing = fields["sense"] == "max"
    value, bound, gap = figures(fields["fun"], fields["bound"], maximizing, atol)
    if fields["x"] is not None:
        point = zip(fields["variables"], fields["x"], strict=True)
        lines.append((f"{fields['sense']}imum" if fields["success"] else "best value", value))
        lines.append(("at", ", ".join(f"{name} = {x:.{_DIGITS}g}" for name, x in point)))
    if fields["maxcv"]:
        miss = rounded(fields["maxcv"], up=True, digits=2)
        lines.append(("violation", f"no constraint is missed by more than {miss}"))
    if fields["rests_on"] != "estimate" and fields["status"] != "unbounded":
        lines.append(("bound", f"no value is {'above' if maximizing else 'below'} {bound}"))
        lines += [("gap", gap)] * (fields["fun"] is not None)
    lines += _region_lines(fields["regions"] or [], fields["variables"])
    effort = f"{fields['nit']:,} splits, {fields['nfev']:,} evaluations, {fields['seconds']:.2f} s"
    lines.append(("effort", effort + f" on {fields['ranks']} processes" * (fields["ranks"] > 1)))
    return lines


def figures(
    value: float | None, bound: float, maximizing: bool, atol: float | None
) -> tuple[str, str, str]:
    """The value, the bound and the gap as they are printed, so that the three agree.

    The gap is the distance between the other two. They get as many digits as it takes to keep
    that within `atol`, or near the true gap.
    """
    if value is None or not math.isfinite(value - bound):
        return f"{value or 0.0:.{_DIGITS}g}", rounded(bound, up=maximizing), "inf"
    true_gap, atol = abs(value - bound), 1e-6 if atol is None else atol
    for digits in range(_DIGITS, 18):
        texts = f"{value + 0.0:.{digits}g}", rounded(bound, up=maximizing, digits=digits)
        gap = float(abs(decimal.Decimal(texts[0]) - decimal.Decimal(texts[1])))
        if gap <= (atol if true_gap <= atol else 1.01 * true_gap):
            break
    return *texts, rounded(gap, up=True, digits=3)


def _region_lines(regions: Sequence[Any], variables: Sequence[str]) -> list[tuple[str, str]]:
    lines = []
    for number, region in enumerate(regions[:_MOST_REGIONS_SHOWN], start=1):
        sides = (
            f"{name} in [{rounded(low, up=False, digits=7)}, {rounded(high, up=True, digits=7)}]"
            for name, low, high in zip(variables, region["lower"], region["upper"], strict=True)
        )
        lines.append((f"region {number}", ", ".join(sides)))
    if len(regions) > len(lines):
        lines.append(("", f"and {len(regions) - len(lines):,} more; --json lists them all"))
    return lines


def as_text(lines: Sequence[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<11}{text}" for label, text in lines)


def as_message(lines: Sequence[tuple[str, str]]) -> str:
    """For a .sol file. Pyomo shows it on one line, and mangles a colon."""
    return "\n".join(f"{label} {text}".strip().replace(":", ",") for label, text in lines)


def rounded(value: float, *, up: bool, digits: int = _DIGITS) -> str:
    """Shorten a bound by rounding it outward, so that what is printed is still true."""
    context = decimal.Context(digits, decimal.ROUND_CEILING if up else decimal.ROUND_FLOOR)
    if digits > sys.float_info.dig and math.isfinite(value):  # more than a float is sure to keep
        return f"{context.create_decimal(float(value)).normalize(context) + 0:g}"
    return f"{float(context.create_decimal(repr(float(value)))) + 0.0:.{digits}g}"
