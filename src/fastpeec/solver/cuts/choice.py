"""Where to cut: always the piece that hides most for its filaments, at its best station."""

import heapq
from collections.abc import Sequence

import numpy as np

from ..._base.common import Floats, Indices


def _hidden(products: Floats) -> float:
    return float(products.trace() - products.sum() / len(products))


def _best_station(products: Floats) -> int:
    sums = products.cumsum(axis=0).cumsum(axis=1)
    before = sums.diagonal()[:-1]
    after = sums[-1, -1] - sums[-1, :-1] - sums[:-1, -1] + before
    counts = np.arange(1, len(products))
    return 1 + int(np.argmax(before / counts + after / counts[::-1]))


def choose(
    shares: Floats, products: Sequence[Floats], costs: Indices, goal: float, room: int
) -> dict[int, list[float]]:
    """The fractions of their lengths at which to cut segments, until `goal` is left of the change.

    `shares` and `products` are an `Estimate`'s. A cut adds `costs` filaments, and all add at most
    `room`.
    """
    left, worst = shares.sum(axis=0), shares.max(axis=1) / costs
    wholes = {k: whole for k, each in enumerate(products) if (whole := _hidden(each)) > 0}
    pieces = [(-worst[k], k, 0, len(products[k]), 1.0) for k in wholes]
    heapq.heapify(pieces)
    cuts: dict[int, list[float]] = {}
    while pieces and left.max() > goal:
        _, k, start, stop, part = heapq.heappop(pieces)
        # Only a port that is still off is worth a cut.
        if costs[k] > room or shares[k, left > goal].max() < 0.1 * shares[k].max():
            continue
        room -= costs[k]
        middle = start + _best_station(products[k][start:stop, start:stop])
        cuts.setdefault(k, []).append(middle / len(products[k]))
        left -= part * shares[k]
        for low, high in ((start, middle), (middle, stop)):
            if high - low > 1:
                part = _hidden(products[k][low:high, low:high]) / wholes[k]
                left += part * shares[k]
                heapq.heappush(pieces, (-part * worst[k], k, low, high, part))
    return cuts
