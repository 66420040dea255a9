"""Draws sets of rings, bent bars and bars that cross from a seed, and solves them in other ways.

    pip install scikit-fem triangle
    PYTHONPATH=tests python tools/varied_beams.py > tests/data/varied_beams.json

They test the error estimate only for as long as nothing is tuned on them. After tuning on them,
change SEED. Sizes are written here in mm, and stored in m.
"""

import json
import sys

import numpy as np
from fem_plate import squares
from fem_rings import impedance
from irregular_sections import ALUMINIUM, COPPER, MM
from varied_networks import polylines
from varied_plates import COARSE, FINE, frequency_for, varied

import fastpeec as fp

SEED = 1
PLATE_RTOL = 3e-3


def ring_sets(rng):
    def case(name, depths, *rings):
        """A ring is (shape, sizes, radius, z, driven). The first one's last size has `depths`."""
        scale, parts = rng.uniform(0.5, 2), []
        for shape, sizes, radius, z, driven in rings:
            size = (scale * MM * np.array(sizes) * rng.uniform(0.9, 1, len(sizes))).round(8)
            metal = COPPER if driven else ALUMINIUM
            at = [round(scale * MM * radius, 8), round(scale * MM * z, 8)]
            part = {"shape": shape, "size": size.tolist(), "at": at, "rotation": 0}
            parts.append(part | {"conductivity": metal, "driven": driven})
        frequency = frequency_for(depths, parts[0]["size"][-1], COPPER)
        return {"name": name, "skin_depths": depths, "frequency": frequency, "conductors": parts}

    yield case("fat ring of wire", 4, ("Circle", [2], 7, 0, True))
    yield case("three close turns", 2, *(("Circle", [0.5], 9, 1.04 * k, True) for k in range(3)))
    wires = ("Circle", [0.8], 12, 0, True), ("Circle", [0.3], 13.2, 0.5, True)
    yield case("thick and thin wire", 40, *wires)
    yield case("two turns of tube", 3, *(("Tube", [2, 0.5], 15, 5 * k, True) for k in range(2)))
    yield case(
        "wire in a closed tube",
        5,
        ("Circle", [0.5], 14.4, 0.2, True),
        ("Tube", [2, 0.4], 14, 0, False),
    )
    yield case("wide foil turn", 0.8, ("Rectangle", [9, 0.1], 8, 0, True))
    yield case(
        "band", 5, ("Rectangle", [0.5, 1], 10, 0, True), ("Rectangle", [0.4, 8], 12, 1, False)
    )
    tracks = (("Rectangle", [1.5, 0.1], 10 + 0.4 * k, 0.4 * k, True) for k in range(2))
    yield case("staggered tracks", 2, *tracks)
    yield case(
        "square bar by a wire",
        15,
        ("Rectangle", [3, 3], 12, 0, True),
        ("Circle", [1], 15.5, 1, False),
    )


def bent_bars(rng):
    for name, legs, turns in (
        ("one sharp bend", [40, 30], [2.1]),
        ("Z", [30, 18, 25], [1.2, -1.4]),
        ("U with a short back", [35, 16, 30], [1.5, 1.4]),
        ("gentle kinks", [20, 15, 25, 15], [0.3, 0.45, -0.25]),
    ):
        (width,), angles = (
            varied(rng, 8),
            np.cumsum([0, *turns * rng.uniform(0.9, 1.1, len(turns))]),
        )
        headings = np.exp(1j * angles)
        spine = np.cumsum([0, *varied(rng, *legs) * headings])
        offsets = (
            1j
            * width
            / np.conj(np.append(headings[0], headings) + np.append(headings, headings[-1]))
        )
        loop = np.concatenate([spine - offsets, (spine + offsets)[::-1]])
        outline = np.column_stack([loop.real, loop.imag]).tolist()
        middle = len(spine)
        yield {
            "name": name,
            "paths": [{"size": [width, MM], "points": [[p.real, p.imag, 0] for p in spine]}],
            "outline": outline,
            "holes": [],
            "contacts": [
                {"edge": [outline[-1], outline[0]]},
                {"edge": outline[middle - 1 : middle + 1]},
            ],
        }


def loops_of_strips(rng):
    def case(name, depths, *paths):
        """A path is (width, thickness) and its points. The paths are in series."""
        stretch = rng.uniform(0.85, 1.15, 3) ** [1, 1, 0]
        paths = [
            {"size": varied(rng, *size), "points": (MM * stretch * points).round(7).tolist()}
            for size, points in paths
        ]
        frequency = frequency_for(depths, paths[0]["size"][1], COPPER)
        return {"name": name, "skin_depths": depths, "frequency": frequency, "paths": paths}

    yield case("flat hairpin", 1.5, ((4, 0.5), [(0, 0, 0), (30, 0, 0), (30, 7, 0), (0, 7, 0)]))
    go, back = ((6, 0.3), [(0, 0, 0), (40, 0, 0)]), ((2, 0.3), [(35, 8, 1.2), (5, -8, 1.2)])
    yield case("strips that cross", 1, go, back)
    go, back = ((5, 2), [(0, 0, 0), (20, 0, 0)]), ((4, 2), [(20, 7, 1), (0, 7, 1)])
    yield case("short thick pair", 4, go, back)


def solved(case):
    """With the results of the finer of two meshes, or of plates, and their `uncertainty`."""
    if "conductors" in case or "outline" in case:
        coarse, fine = (by_finite_elements(case, mesh) for mesh in (COARSE, FINE))
        change = max(abs(coarse[key] / fine[key] - 1) for key in fine)
    else:
        net = polylines(case["paths"])
        # Beside any plate, the bars are solved as plates too.
        net.add_plate("far", fp.Rectangle(MM, MM), 0.01 * MM, conductivity=1e6, at=(0, 0, 1))
        solution = fp.solve(net, case["frequency"], rtol=PLATE_RTOL)
        fine = {"resistance": solution.resistance.item(), "inductance": solution.inductance.item()}
        change = solution.error.item()
    print(case["name"], fine, f"{change:.1e}", file=sys.stderr)
    return case | fine | {"uncertainty": float(f"{change:.1e}")}


def by_finite_elements(case, mesh):
    if "outline" in case:
        return {"resistance": squares(case, *mesh) / (COPPER * case["paths"][0]["size"][1])}
    z = impedance(case["conductors"], case["frequency"], *mesh)
    return {"resistance": z.real, "inductance": z.imag / (2 * np.pi * case["frequency"])}


if __name__ == "__main__":
    families = ring_sets, bent_bars, loops_of_strips
    rngs = np.random.default_rng(SEED).spawn(len(families))
    cases = [solved(case) for draw, rng in zip(families, rngs, strict=True) for case in draw(rng)]
    print("[", ",\n".join(map(json.dumps, cases)), "]", sep="\n")
