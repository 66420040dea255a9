"""Refusing work that cannot fit in memory, before it starts."""

import math
import os
import sys
from pathlib import Path

from ._errors import InputError

# Below this, reading the system's figures would cost more than the work.
_ALWAYS_FITS = 64 * 2**20
# Address space for thread stacks and BLAS buffers. Without it BLAS hangs or ends the process.
_RESERVE = 160 * 2**20


def _number_in(path: str, label: str = "") -> float | None:
    try:
        return float(Path(path).read_text().split(label or None, 1)[bool(label)].split()[0])
    except (OSError, ValueError, IndexError):
        return None


def _address_space_cap() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if cap == resource.RLIM_INFINITY else cap


def available_bytes() -> float:
    """The least of free memory, a container's limit and what an address-space limit leaves."""
    limits = [math.inf]
    if (kilobytes := _number_in("/proc/meminfo", "MemAvailable:")) is not None:
        limits.append(kilobytes * 1024)
    elif hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        if (quota := _number_in(f"/sys/fs/cgroup/{name}")) is not None:
            limits.append(quota - (_number_in("/proc/self/status", "VmRSS:") or 0) * 1024)
    if cap := _address_space_cap():
        limits.append(cap - (_number_in("/proc/self/status", "VmSize:") or 0) * 1024 - _RESERVE)
    return max(min(limits), 0)


def fits(needed: float) -> bool:
    return (needed <= _ALWAYS_FITS and not _address_space_cap()) or needed <= available_bytes()


def require_memory(what: str, needed: float, advice: str) -> None:
    if not fits(needed):
        raise InputError(
            f"{what} would need {needed / 1e9:,.2f} GB of memory, "
            f"but {available_bytes() / 1e9:,.2f} GB is available; {advice}"
        )
