"""Seeded decks on which cuts along segments matter, solved uncut, by default and finely cut.

`python tools/cut_decks.py [DECK...]` prints how far the first two are from the last, in R and X.
With $FASTHENRY it also prints how far the default is from FastHenry's.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fastpeec as fp
from fastpeec.geometry.cuts import cut_evenly

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from zc_mat import FASTHENRY, differences, run_fasthenry


def seeded_deck(seed):
    """A wide bar, and a return that steps sideways or away from it, or leaves it early."""
    rng = np.random.default_rng(seed)
    width, height = rng.uniform(4, 20), rng.choice([0.1, 1, 3])
    narrow, gap = width * rng.choice([0.1, 0.5, 1]), height + rng.uniform(0.2, 2)
    step = rng.uniform(10, 90)
    y = rng.uniform(-0.6, 0.6, 2) * width * rng.integers(2)
    z = gap + np.array([0, rng.uniform(2, 20)])
    points = [(100, y[0], z[0]), (step, y[0], z[0]), (step, y[1], z[1]), (0, y[1], z[1])]
    lines = ["title", ".units mm", "n0 x=0 y=0 z=0", "n1 x=100 y=0 z=0"]
    lines += [f"n{k} x={a} y={b} z={c}" for k, (a, b, c) in enumerate(points, 2)]
    lines += [f".default h={height} nhinc={1 if height < 1 else 3}"]
    lines += [f"e0 n0 n1 w={width} nwinc={rng.integers(3, 10)}"]
    lines += [f"e{k} n{k} n{k + 1} w={narrow} nwinc=3 wx=0 wy=1 wz=0" for k in (2, 4)]
    lines += [f"e3 n3 n4 w={narrow}", ".equiv n1 n2", ".external n0 n5"]
    return "\n".join([*lines, f".freq fmin=1e2 fmax=1e{rng.integers(4, 8)}", ".end"])


def compare(deck, folder):
    job, plain = fp.read(deck), fp.read(deck, as_written=True).model
    results, times = [], []
    for model in (plain, job.model, cut_evenly(plain, 5)):
        start = time.process_time()
        results.append(fp.solve(model, job.frequencies, threads=1))
        times.append(time.process_time() - start)
    pairs = [(each.z, results[2].z) for each in results[:2]]
    if FASTHENRY:
        pairs.append((results[1].z, run_fasthenry(deck, folder, ["-sludecomp"])[1]))
    found = ["R {:6.2%} X {:6.2%}".format(*np.max(differences(*pair), axis=1)) for pair in pairs]
    counts = f"{results[0].n_subbars:5} to {results[1].n_subbars:5} filaments"
    print(f"{deck.stem:20}", counts, f"{times[0]:.3f} to {times[1]:.3f} s", *found, sep=" | ")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        decks = [Path(name) for name in sys.argv[1:]]
        for seed in range(0 if decks else 12):
            decks.append(Path(folder, f"seed_{seed}.inp"))
            decks[-1].write_text(seeded_deck(seed))
        for deck in decks:
            compare(deck, folder)
