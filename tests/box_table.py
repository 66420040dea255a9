"""Makes data/more_boxes.npz: box pairs with their inductances in 300-digit arithmetic.

Run it as a script; it takes a few minutes.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from exact_boxes import exact_mutual, random_pairs

ENDLESS = 1e16


def unruly_pairs(count):
    """Every size and offset on its own scale, with faces that coincide more often than not."""
    rng = np.random.default_rng(7)
    for _ in range(count):
        sizes = 10 ** rng.uniform(-rng.choice([1, 3, 6]), 0, (2, 3))
        sizes[1] = np.where(rng.random(3) < 0.3, sizes[0], sizes[1])
        sizes[rng.integers(2), rng.integers(2)] *= rng.random() < 0.8
        touching, flush = sizes.sum(axis=0) / 2, (sizes[0] - sizes[1]) / 2
        apart = touching + 10 ** rng.uniform(-6, 2, 3)
        offsets = np.choose(rng.integers(5, size=3), [0, touching, flush, apart, touching / 3])
        yield [0, 0, 0, *sizes[0]], [*offsets, *sizes[1]]


def receding_pairs():
    """One pair moved apart in small steps, so that every change of regime is straddled."""
    for length, way in itertools.product([0.5, 40], [(1, 0, 0), (0.3, 1, 0), (0.2, 0.1, 1)]):
        for distance in np.geomspace(0.3, 3000, 40):
            yield [0, 0, 0, 1, 0.05, length], [*np.multiply(way, distance), 0.3, 0.1, length]


def endless_pairs(count):
    for a, b in unruly_pairs(count):
        if all(a[3:5] + b[3:5]):
            yield [*a[:2], 0, *a[3:5], ENDLESS], [*b[:2], 0, *b[3:5], ENDLESS]


if __name__ == "__main__":
    families = [pair[1:] for pair in random_pairs(2024, 200)]
    pairs = np.array([*families, *unruly_pairs(2000), *receding_pairs(), *endless_pairs(400)])
    with ProcessPoolExecutor() as pool:
        exact = list(pool.map(exact_mutual, *pairs.swapaxes(0, 1).tolist(), chunksize=50))
    rows = np.column_stack([pairs.reshape(-1, 12), exact])
    np.savez_compressed(Path(__file__).parent / "data" / "more_boxes.npz", rows=rows)
