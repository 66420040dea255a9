"""Write tests/data/magnetic_sections.json by finite elements, in about a minute.

The values are those of the finer of two meshes, and `uncertainty` is how far the two differ.
"""

import json
from pathlib import Path

import numpy as np
from fem_section import solve

# Parts that touch have sizes in binary fractions, so that the mesher sees them touch.
UNIT = 2.0**-8
U_CORE = [(-20, 0), (-20, -30), (20, -30), (20, 0), (12, 0), (12, -22), (-12, -22), (-12, 0)]
WEDGE = [(0, 0), (22, 0), (0, 10)]


def part(name, shape, size, at=(0, 0), conductivity=56e6, permeability=1, unit=1e-3, rotation=0):
    return {
        "name": name,
        "shape": shape,
        "size": (unit * np.array(size)).round(12).tolist(),
        "at": (unit * np.array(at)).round(12).tolist(),
        "rotation": rotation,
        "conductivity": conductivity,
        "permeability": permeability,
    }


def bar(name, *others, **options):
    return part(name, "Rectangle", *others, **options)


BACK = bar("back", (10, 10), (25, 4))
# Each has a frequency, a current in its first part that returns in its second, and points in mm.
CASES = {
    "weakly magnetic bar": (
        400,
        100,
        [bar("bar", (20, 10), (0, 0), 1.4e6, 2), BACK],
        [(4, 2), (15, 0)],
    ),
    "diamagnetic bar": (
        400,
        100,
        [bar("bar", (20, 10), (0, 0), 1.4e6, 0.5), BACK],
        [(4, 2), (15, 0)],
    ),
    "steel with a net current": (
        50,
        100,
        [bar("rail", (20, 12), (0, 0), 5e6, 200, rotation=0.3), BACK],
        [(2, 5.5), (15, 0)],
    ),
    "rounded steel bar": (
        50,
        100,
        [part("rail", "RoundedBar", (20, 12, 3), (0, 0), 5e6, 200), BACK],
        [(8.5, 4.5), (11, 6)],
    ),
    "closed shell round a net current": (
        50,
        40,
        [
            bar("go", (10, 4), (2, 1)),
            bar("back", (10, 4), (40, 0)),
            part("shell", "HollowRectangle", (30, 20, 2), (0, 0), 5e6, 300),
        ],
        [(0, 8.5), (0, 20)],
    ),
    "closed core of permeability 10,000": (
        1000,
        0.3,
        [
            bar("go", (6, 4), (2, 1)),
            bar("back", (6, 4), (25, 0)),
            part("core", "HollowRectangle", (30, 24, 6), (0, 0), 0, 10_000),
        ],
        [(0, 9), (0, 20), (-5, 0)],
    ),
    "core with air gaps": (
        2000,
        20,
        [
            bar("go", (12, 6), (0, -12)),
            bar("back", (12, 6), (0, -40)),
            part("U", "Polygon", [U_CORE], (0, 0), 0, 2000),
            bar("I", (40, 8), (0, 4.3), 0, 2000),
        ],
        [(16, 0.15), (0, 4), (0, -26)],
    ),
    "steel that touches copper": (
        50,
        200,
        [
            bar("go", (4, 2), (-4, 1.5), unit=UNIT),
            bar("back", (4, 2), (4, 1.5), unit=UNIT),
            bar("plate", (16, 1), (0, 0), 7e6, 500, UNIT),
        ],
        [(0, 1.5), (0, 10), (0, -20)],
    ),
    "thin sheet of permeability 10,000": (
        50,
        50,
        [
            bar("go", (10, 4), (-10, 8)),
            bar("back", (10, 4), (12, 8)),
            bar("sheet", (60, 0.3), (0, 0), 2e6, 10_000),
        ],
        [(0, 0.05), (0, -20)],
    ),
    "wedge with sharp corners": (
        200,
        100,
        [
            bar("go", (6, 6), (28, 4)),
            bar("back", (6, 6), (-10, 10)),
            part("wedge", "Polygon", [WEDGE], (0, 0), 2e6, 100),
        ],
        [(8, 0.5), (20, 10)],
    ),
}


def reference(name, frequency, current, parts, points):
    currents = [[current, 0], [-current, 0]] + [[0, 0]] * (len(parts) - 2)
    case = {"name": name, "frequency": frequency, "conductors": parts, "currents": currents}
    case["points"] = (1e-3 * np.array(points)).round(12).tolist()
    coarse, fine = solve(case, 0.6, 120), solve(case, 1.0, 240)
    changes = [
        abs(coarse[key] - fine[key]) / np.maximum(fine[key], 1e-30)
        for key in ("losses", "reactive_power")
    ]
    values = {key: fine[key].tolist() for key in ("losses", "reactive_power", "flux_density")}
    # Lorentz forces are the whole force only on parts that are not magnetic.
    values["forces"] = [
        force.tolist() if own["permeability"] == 1 else None
        for force, own in zip(fine["forces"], parts, strict=True)
    ]
    return case | values | {"uncertainty": float(f"{max(map(np.max, changes)):.0e}")}


if __name__ == "__main__":
    lines = ",\n".join(json.dumps(reference(name, *case)) for name, case in CASES.items())
    path = Path(__file__).parents[1] / "tests" / "data" / "magnetic_sections.json"
    path.write_text(f"[\n{lines}\n]\n")
