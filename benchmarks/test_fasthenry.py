"""The same decks through fastpeec and through the program that $FASTHENRY names."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from models import coil, spiral
from zc_mat import FASTHENRY, PUBLIC_DECKS, differences, run_fasthenry

import fastpeec as fp

pytestmark = [
    pytest.mark.skipif(not FASTHENRY, reason="FASTHENRY is not set"),
    pytest.mark.filterwarnings("ignore::fastpeec.InputWarning"),
]

# The program is built into bin/, beside its examples.
EXAMPLES = Path(FASTHENRY or ".").resolve().parents[1] / "examples"
DECKS = {
    "twin_busduct_2560": Path(__file__).parents[1] / "examples" / "twin_busduct_2560.inp",
    "pin-con7": EXAMPLES / "pin-con7.inp",
    "pin-connect": EXAMPLES / "pin-connect.inp",
    "eightloops": PUBLIC_DECKS / "eightloops.inp",
    "bfhoutput": PUBLIC_DECKS / "bfhoutput.inp",
    "coil, 5 turns": lambda: coil(5),
    "coil, 13 turns": lambda: coil(13),
    "spiral, 8 turns": lambda: spiral(8),
    "spiral, 18 turns": lambda: spiral(18),
}
OPTIONS = [
    "-m direct -a off -p diag",
    "-a off",
    "-a off -p diag",
    "-a off -p seg",
    "-m direct -a off",
    "-s ludecomp -m direct -a off",
    "",
]


def best_options(deck, folder, z):
    """FastHenry's fastest options among those that give a result within 5 %, and that result."""
    best = (120, None, None)
    for options in OPTIONS:
        with contextlib.suppress(subprocess.TimeoutExpired):
            start = time.perf_counter()
            _, found = run_fasthenry(deck, folder, options.split(), timeout=best[0])
            seconds = time.perf_counter() - start
            if seconds < best[0] and np.max(differences(z, found)) < 0.05:
                best = (seconds, options, found)
    return best[1:]


@pytest.mark.parametrize("name", DECKS)
def test_side_by_side(race, record, tmp_path, name):
    deck = DECKS[name]
    if callable(deck):
        fp.io.write_deck(deck := tmp_path / "deck.inp", DECKS[name](), 1e6)
    if not deck.exists():
        pytest.skip(f"{deck.name} is not here")

    def ours(threads=2):
        job = fp.read(deck)
        return fp.solve(job.model, job.frequencies, threads=threads)

    solution = ours()
    options, theirs = best_options(deck, tmp_path, solution.z)
    command = [sys.executable, "-m", "fastpeec", "solve", deck, "--json"]
    two, rival, process, one = race(
        ours,
        lambda: run_fasthenry(deck, tmp_path, options.split()),
        lambda: subprocess.run(command, check=True, capture_output=True),
        lambda: ours(threads=1),
        repeats=4,
    )
    row = {
        "Deck": name,
        "Filaments": f"{solution.n_subbars:,}",
        "FastHenry": f"{rival:.2f} s",
        "Its options": f"`{options}`" if options else "defaults",
        "fastpeec": f"{two:.3f} s",
        "Ratio": f"{rival / two:.1f}",
        "One thread": f"{rival / one:.1f}",
        "Whole process": f"{process:.2f} s",
        "Difference": f"{np.max(differences(solution.z, theirs)):.2%}",
    }
    record("FastHenry", **row)
