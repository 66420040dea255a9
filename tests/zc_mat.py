"""Running FastHenry, reading its Zc.mat, and comparing impedances; for tests and benchmarks.

`python tests/zc_mat.py DECK ZC_MAT` solves the deck as written and prints the largest differences.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import fastpeec as fp

FASTHENRY = os.environ.get("FASTHENRY")
PUBLIC_DECKS = Path(__file__).resolve().parents[2] / "shared" / "decks" / "public"
DIRECT = ("-s", "ludecomp", "-m", "direct", "-a", "off")


def read_zc_mat(path):
    """The frequencies (F,) in Hz and the impedances (F, P, P) in ohms."""
    frequencies, matrices = [], []
    for block in Path(path).read_text("utf-8").split("Impedance matrix for frequency =")[1:]:
        frequency, rows, _, columns, *numbers = re.sub("j", " ", block).split()
        frequencies.append(float(frequency))
        matrices.append(np.array(numbers, float).view(complex).reshape(int(rows), int(columns)))
    return np.array(frequencies), np.array(matrices)


def run_fasthenry(deck, directory, options=DIRECT, timeout=60):
    """Solve a deck with the program named by $FASTHENRY; return as `read_zc_mat` does."""
    command = [FASTHENRY, str(Path(deck).resolve()), *options]
    subprocess.run(command, cwd=directory, check=True, capture_output=True, timeout=timeout)
    return read_zc_mat(Path(directory) / "Zc.mat")


def differences(z, reference):
    """The largest differences in resistance and in reactance at each frequency, both (F,).

    Entry (i, j) counts relative to the geometric mean of the reference's (i, i) and (j, j).
    """

    def largest(part, expected):
        roots = np.sqrt(np.abs(np.einsum("fii->fi", expected)))
        scale = roots[:, :, None] * roots[:, None]
        return (np.abs(part - expected) / np.where(scale > 0, scale, 1)).max(axis=(1, 2))

    return largest(z.real, reference.real), largest(z.imag, reference.imag)


if __name__ == "__main__":
    job = fp.read(sys.argv[1], as_written=True)
    found = differences(fp.solve(job.model, job.frequencies).z, read_zc_mat(sys.argv[2])[1])
    print("R {:.2%}, X {:.2%}".format(*np.max(found, axis=1)))
