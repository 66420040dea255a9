"""Filling a compressed matrix, whose size is known only afterwards, within the free memory."""

from collections.abc import Callable

import numpy as np

from .._base.common import Indices
from .._base.errors import OutOfMemoryError
from .._base.memory import available_bytes, fits
from .._base.threads import run_tasks

# Free memory is looked at again whenever the fill has grown by this much.
_BYTES_PER_CHECK = 1e8


def fill_blocks(
    fill: Callable[[int, int], int],
    runs: Indices,
    report: Callable[[float], object] | None,
    *,
    release: Callable[[], object],
    what: str,
    advice: str,
) -> int:
    """Call `fill` between neighbouring `runs`, and add up the bytes that it returns.

    If memory runs out, `release` frees the blocks before the error names `what` they were of.
    """
    stored = np.zeros(len(runs) - 1)

    def run(index: int) -> None:
        stored[index] = fill(runs[index], runs[index + 1])
        due = stored.sum() % _BYTES_PER_CHECK < stored[index]
        if due and not fits(3 * _BYTES_PER_CHECK):
            raise MemoryError

    try:
        run_tasks(run, len(stored), report)
    except MemoryError:
        needed = stored.sum() / max(np.count_nonzero(stored), 1) * len(stored)
        release()
        raise OutOfMemoryError(
            f"the inductances of {what} would need about {needed / 1e9:,.1f} GB of memory, but "
            f"{available_bytes() / 1e9:,.1f} GB is available; {advice}"
        ) from None
    return int(stored.sum())
