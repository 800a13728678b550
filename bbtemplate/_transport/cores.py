"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_ALL_GROUPS = Path("/sys/fs/cgroup")


def available_cores() -> int:
    """The cores that this process may run on, or its container's CPU quota if that is less.

    `workers=-1` stands for this number. A quota of 1.5 cores counts as 2.

    Example:
        >>> import bbtemplate as bb
        >>> bb.available_cores() >= 1
        True
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min([cores or 1, *map(_quota, _control_groups())])))


def _control_groups() -> Iterator[Path]:
    """On Linux, the folders of this process's groups, and of the groups that contain them."""
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(name.lstrip("/"))
                yield from (_ALL_GROUPS / controllers / each for each in (group, *group.parents))


def _quota(group: Path) -> float:
    """In cores. Version 2 of control groups has one file for it, and version 1 has two."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no limit is written as "max", or as -1
            quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
            if quota > 0:
                return quota / period
    return math.inf
