"""How many threads this process should use."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


def usable_cores() -> int:
    """Counts the cores that we may run on, capped by OMP_NUM_THREADS and a container's quota.

    joblib and Dask set that variable in their workers, to share the cores out.
    """
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1, *cpu_quotas()]
    # It may list a number for each level of nesting.
    if asked := re.fullmatch(
        r"\s*0*([1-9]\d{0,8})\s*(,.*)?", os.environ.get("OMP_NUM_THREADS", "")
    ):
        limits.append(int(asked[1]))
    return min(limits)


@cache
def cpu_quotas(root: Path = Path("/")) -> list[int]:
    """Returns the CPU quotas of the process's Linux control groups, in cores rounded up."""
    quotas = []
    for folder in control_groups(root):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError):  # without a quota, version 2 has the word "max"
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                quotas += [math.ceil(quota / period)] if min(quota, period) > 0 else []
    return quotas


def control_groups(root: Path) -> Iterator[Path]:
    """A group's quota binds all those below it, and a container sees its own as the topmost."""
    groups = [("", "/"), ("cpu", "/")]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups.append((controllers and "cpu", path))
    for mount, path in groups:
        group = PurePosixPath(path.lstrip("/"))
        yield from (root / "sys/fs/cgroup" / mount / each for each in (group, *group.parents))
