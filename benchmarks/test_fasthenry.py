"""The same decks through fastpeec and through the program that $FASTHENRY names."""

import contextlib
import os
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
    "irregular coil, 13 turns": lambda: coil(13, jitter=0.05),
    "irregular spiral, 18 turns": lambda: spiral(18, jitter=0.05),
}
OPTIONS = [
    "-m direct -a off -p diag",  # first, as the reference for the others
    "-a off",
    "-a off -p diag",
    "-a off -p seg",
    "-a off -p diag -o 3",
    "-a off -p diag -o 4",
    "-p diag",
    "-m direct -a off",
    "-s ludecomp -m direct -a off",
    "",
]
# nonuni01 is at DC, where FastHenry's direct solver is sparse and its quickest.
NONUNIFORM_OPTIONS = {
    "nonuni01": ["-s ludecomp -a off"],
    "trace_over_mesh_new": ["-a off", "-a off -p diag"],
}
PATIENCE = float(os.environ.get("TIME_LIMIT", 300))  # seconds


def best_options(deck, folder):
    """FastHenry's fastest options within 1 % of its direct product, and its fastest of all.

    Each is (seconds, options, Z). Its multipole product can be several per cent off.
    """
    trials, sound = [], []
    for options in OPTIONS:
        with contextlib.suppress(subprocess.TimeoutExpired):
            start, limit = time.perf_counter(), min(sound)[0] if sound else 300
            _, found = run_fasthenry(deck, folder, options.split(), timeout=limit)
            trials.append((time.perf_counter() - start, options, found))
            if np.max(differences(found, trials[0][2])) < 0.01:
                sound.append(trials[-1])
    return min(sound), min(trials)


@pytest.mark.parametrize("name", DECKS)
def test_side_by_side(race, record, tmp_path, name):
    deck = DECKS[name]
    if callable(deck):
        fp.io.write_deck(deck := tmp_path / "deck.inp", DECKS[name](), 1e6)
    if not deck.exists():
        pytest.skip(f"{deck.name} is not here")

    def ours(threads=2):
        job = fp.read(deck, as_written=True)
        return fp.solve(job.model, job.frequencies, threads=threads)

    solution = ours()
    (_, options, theirs), (_, hasty_options, hasty_z) = best_options(deck, tmp_path)
    command = [Path(sys.executable).with_name("fastpeec-henry"), deck, "-a", "off"]
    two, rival, hasty, process, one = race(
        ours,
        lambda: run_fasthenry(deck, tmp_path, options.split()),
        lambda: options == hasty_options or run_fasthenry(deck, tmp_path, hasty_options.split()),
        lambda: subprocess.run(command, check=True, capture_output=True, cwd=tmp_path),
        lambda: ours(threads=1),
        rounds=3,
        repeats=6,
    )
    row = {
        "Deck": name,
        "Filaments": f"{solution.n_subbars:,}",
        "FastHenry": f"{rival:.2f} s",
        "Its options": f"`{options}`" if options else "defaults",
        "Our call": f"{two:.3f} s",
        "Ratio": f"{rival / two:.0f}",
        "On one thread": f"{rival / one:.0f}",
        "Our command": f"{process:.2f} s",
        "Command ratio": f"{rival / process:.1f}",
        "Difference": f"{np.max(differences(solution.z, theirs)):.2%}",
    }
    record("FastHenry", **row)
    if hasty_options != options:
        row = {
            "Deck": name,
            "FastHenry": f"{hasty:.2f} s",
            "Its options": f"`{hasty_options}`",
            "Ratio": f"{hasty / two:.1f}",
            "Off its own direct result": f"{np.max(differences(hasty_z, theirs)):.1%}",
        }
        record("FastHenry at any accuracy", **row)


@pytest.mark.parametrize("name", NONUNIFORM_OPTIONS)
def test_nonuniform_planes(race, record, tmp_path, name):
    """These are too large for FastHenry's direct product, so it runs once with each option."""
    deck = EXAMPLES / f"{name}.inp"
    if not deck.exists():
        pytest.skip(f"{deck.name} is not here")

    def ours():
        job = fp.read(deck, as_written=True)
        return fp.solve(job.model, job.frequencies, threads=2)

    trials, limit = [], PATIENCE
    for options in NONUNIFORM_OPTIONS[name]:
        with contextlib.suppress(subprocess.TimeoutExpired):
            start = time.perf_counter()
            _, found = run_fasthenry(deck, tmp_path, options.split(), timeout=limit)
            limit = time.perf_counter() - start
            trials.append((f"`{options}`", f"{np.max(differences(ours().z, found)):.2%}"))
    options, difference = trials[-1] if trials else ("none finished", "")
    (call,) = race(ours, rounds=2)
    over = "" if trials else "over "
    row = {
        "Deck": name,
        "Filaments": f"{ours().n_subbars:,}",
        "FastHenry": f"{over}{limit:.1f} s",
        "Its options": options,
        "Our call": f"{call:.2f} s",
        "Ratio": f"{over}{limit / call:.0f}",
        "Difference": difference,
    }
    record("FastHenry on nonuniform planes", **row)
