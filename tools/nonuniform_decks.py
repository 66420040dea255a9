"""Draws decks with nonuniform planes from a seed, and solves them with FastHenry.

    FASTHENRY=path/to/fasthenry python tools/nonuniform_decks.py > tests/data/nonuniform_decks.json

Each has a trace that returns through a plane, which lies anywhere in space. The numbers are not
round, so that no result hangs on how a tie rounds.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

SEED, COUNT = 1, 24
REFINEMENTS = ("point", "line", "rect", "decay_rect", "trace")


def listed(*numbers):
    return "(" + ",".join(f"{number:.8g}" for number in np.hstack(numbers)) + ")"


def deck(rng, number):
    turn = Rotation.random(random_state=rng).as_matrix() if number % 2 else np.eye(3)
    origin, (width, height) = rng.uniform(-9, 9, 3), rng.uniform((7, 4), (9, 6))

    def at(x, y, z=0):
        return origin + turn @ (x * width, y * height, z)

    def keys(prefix, suffix, point):
        return " ".join(f"{prefix}{k}{suffix}={v:.12g}" for k, v in zip("xyz", point, strict=True))

    def sizes(low, high, count=2):
        return rng.uniform(low, high, count)

    def anywhere():
        return at(*sizes(0.05, 0.95))

    near, far = rng.uniform((0.2, 0.25), (0.3, 0.75)), rng.uniform((0.7, 0.25), (0.8, 0.75))
    arguments = {
        "point": [anywhere(), sizes(0.1, 0.5)],
        "line": [anywhere(), anywhere(), sizes(0.4, 1)],
        "rect": [anywhere(), sizes(1, 3), sizes(0.4, 1)],
        "decay_rect": [anywhere(), sizes(1, 2), sizes(0.4, 0.8), rng.choice([-1, 1.3, 2.1], 2)],
        "trace": [at(*near), at(*far), sizes(0.5, 0.7, 1), sizes(1, 3, 1)],
    }
    kinds = REFINEMENTS[number % 5], rng.choice(REFINEMENTS)
    clauses = [f"contact {kind} {listed(*arguments[kind])}" for kind in kinds]
    if grid := ("", "initial_grid", "", "initial_mesh_grid")[number // 6]:
        clauses.append(f"contact {grid} {listed(rng.choice([5, 7, 9], 2))}")
    for name, place in ("Nnear", near), ("Nfar", far):
        clauses += [
            [f"{name} {listed(at(*place))}"],
            [f"contact connection {name} {listed(at(*place), sizes(1.2, 1.8), sizes(2, 3, 1))}"],
            [
                f"contact equiv_rect {name} {listed(at(*place), sizes(1.8, 2))}",
                f"contact point {listed(at(*place), sizes(0.5, 0.9))}",
            ],
        ][number % 3]
    corners = [keys("", k, at(*c)) for k, c in enumerate([(0, 0), (1, 0), (1, 1)], 1)]
    parameters = f"thick=0.1 nhinc={rng.integers(1, 3)} file=NONE"
    lines = [
        f"Seeded deck {number}",
        f".units {rng.choice(['mm', 'mils', 'um'])}",
        "\n+ ".join(["G1", *corners, parameters, *rng.permutation(clauses)]),
        f"N1 {keys('', '', at(*near, 0.6))}",
        f"N2 {keys('', '', at(*far, 0.6))}",
        f"E1 N1 N2 w=0.5 h=0.1 {keys('w', '', np.cross(turn[:, 2], at(*far) - at(*near)))}",
        ".equiv N2 Nfar",
        ".external N1 Nnear loop",
        ".external Nnear Nfar plane",
        ".freq fmin=1e3 fmax=1e11 ndec=0.25",
        ".end\n",
    ]
    return "\n".join(lines)


def solved(text):
    with tempfile.TemporaryDirectory() as folder:
        command = [os.environ["FASTHENRY"], "-s", "ludecomp", "-m", "direct", "-a", "off"]
        run = subprocess.run(
            command, input=text, cwd=folder, check=False, capture_output=True, text=True
        )
        if run.returncode:
            print(f"FastHenry refuses a deck: {run.stderr[-200:]}", file=sys.stderr)
            return None
        filaments = int(re.search(r"Number of filaments: +(\d+)", run.stdout)[1])
        return {"deck": text, "filaments": filaments, "Zc.mat": Path(folder, "Zc.mat").read_text()}


if __name__ == "__main__":
    rng = np.random.default_rng(SEED)
    cases = [solved(deck(rng, number)) for number in range(COUNT)]
    json.dump([case for case in cases if case], sys.stdout, indent=1)
