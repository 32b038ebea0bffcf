"""How much memory the direct method may take."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from analytics.options import AnalysisOptions

GIB = 2.0**30
_SHARE_OF_FREE = 0.7
_GROUPS = Path("/sys/fs/cgroup")
_GROUP_FILES = (("memory.max", "memory.current"), ("memory.limit_in_bytes", "memory.usage_in_bytes"))
_NEGLIGIBLE = 2.0**24


def fits(needed: float, options: AnalysisOptions) -> bool:
    """Whether so many bytes are within the budget."""
    return (options.memory_budget is None and needed < _NEGLIGIBLE) or needed <= memory_budget(options)


def memory_budget(options: AnalysisOptions) -> float:
    """Return the budget in bytes."""
    return _SHARE_OF_FREE * free_memory() if options.memory_budget is None else options.memory_budget * GIB


def shortfall(needed: float, options: AnalysisOptions) -> str:
    return (
        f"the direct method would need about {_size(needed)} of memory, "
        f"and the budget is {_size(memory_budget(options))} (--memory-budget)"
    )


def overrun(seconds: float, options: AnalysisOptions) -> str:
    return (
        f"the direct method would take about {seconds:,.{0 if seconds >= 10 else 3}f} s, "
        f"and the budget is {options.time_budget:,g} s (--time-budget)"
    )


def free_memory() -> float:
    """Return the bytes free to this process: the least that the machine, its control groups and its limits leave."""
    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            free.append(limit - process.memory_info().vms)
        free += [room for group in _control_groups() for room in _room(group)]
    return float(max(min(free), 0))


def _control_groups() -> set[Path]:
    groups = {_GROUPS, _GROUPS / "memory"}
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "memory"):
                own = _GROUPS / controllers / path.lstrip("/")
                groups.update(group for group in (own, *own.parents) if group.is_relative_to(_GROUPS))
    return groups


def _room(group: Path) -> list[int]:
    """Return what a control group has left, with the file cache that it would give up. Empty if it has no limit."""
    for limit, usage in _GROUP_FILES:
        with suppress(OSError, ValueError):
            room = int((group / limit).read_text()) - int((group / usage).read_text())
            statistics = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
            return [room + int(statistics.get("inactive_file", 0))]
    return []


def _size(count: float) -> str:
    return f"{count / GIB:,.1f} GiB" if count >= GIB else f"{count / 2**20:.3g} MiB"
