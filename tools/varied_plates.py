"""Draws plates, coaxial sets and strip pairs from a seed, and solves the first two kinds.

    pip install scikit-fem triangle
    python tools/varied_plates.py > tests/data/varied_plates.json

They test the error estimate only for as long as nothing is tuned on them. After tuning on them,
change SEED. Sizes are written here in mm, and stored in m.
"""

import json
import sys

import numpy as np
from fem_plate import squares
from fem_rings import impedance
from fem_section import MU0, outline, placed_outline
from irregular_sections import ALUMINIUM, BRASS, COPPER, MM, STAINLESS, distance
from scipy.spatial.transform import Rotation

SEED = 3
# Fineness and sides of a circle. Both change, so that the uncertainty covers the polygons too.
COARSE, FINE = (0.9, 120), (1.4, 200)


def varied(rng, *sizes):
    """In m, each changed by up to 15 %."""
    return (MM * np.array(sizes) * rng.uniform(0.85, 1.15, len(sizes))).round(7).tolist()


def frequency_for(depths, thickness, conductivity):
    return float(f"{(depths / thickness) ** 2 / (np.pi * MU0 * conductivity):.3g}")


class Plate:
    """An outline whose corners are moved by up to `jitter`, and the parts that go on it."""

    def __init__(self, rng, corners, jitter):
        self.rng = rng
        moves = rng.uniform(-jitter, jitter, np.shape(corners))
        self.outline = (MM * (corners + moves)).round(7)

    def near(self, at):
        return (MM * (at + self.rng.uniform(-1, 1, 2))).round(7)

    def on_side(self, side, share):
        first, second = np.roll(self.outline, -side, axis=0)[:2]
        return second if share == 1 else first + share * (second - first)

    def edge(self, side, start=0, end=1):
        return {"edge": [self.on_side(side, share).tolist() for share in (start, end)]}

    def circle(self, radius, at):
        return {"radius": varied(self.rng, radius)[0], "at": self.near(at).tolist()}

    def rectangle(self, width, height, at, angle=None):
        angle = self.rng.uniform(0, np.pi) if angle is None else angle + self.rng.uniform(-0.1, 0.1)
        size = varied(self.rng, width, height)
        part = {"shape": "Rectangle", "size": size, "at": self.near(at), "rotation": angle}
        return {"vertices": placed_outline(part, 0)[0].round(7).tolist()}

    def polygon(self, radii, at):
        return {"vertices": (MM * star(self.rng, radii) + self.near(at)).round(7).tolist()}

    def case(self, name, contacts, holes=()):
        return {
            "name": name,
            "outline": self.outline.tolist(),
            "holes": list(holes),
            "contacts": contacts,
            "thickness": round(MM * 10 ** self.rng.uniform(-1.3, 0.5), 6),
        }


def star(rng, radii):
    turns = (np.arange(len(radii)) + rng.uniform(-0.2, 0.2, len(radii))) / len(radii)
    points = radii * rng.uniform(0.9, 1.1, len(radii)) * np.exp(2j * np.pi * turns)
    return np.column_stack([points.real, points.imag])


def plates(rng):
    def sheet(width, height, jitter=4):
        return Plate(rng, [(0, 0), (width, 0), (width, height), (0, height)], jitter)

    p = Plate(rng, star(rng, [50] * 7), 0)
    yield p.case("heptagon, parts of two sides", [p.edge(0, 0.2, 0.7), p.edge(3, 0.45, 0.6)])
    p = Plate(rng, star(rng, [60, 25] * 5), 0)
    yield p.case("star, round pads", [p.circle(3, (28, 0)), p.circle(5, (-22, 15))])
    p = Plate(rng, outline("Channel", (80, 60, 18), 0)[0], 3)
    yield p.case("skewed U, whole ends", [p.edge(2), p.edge(6)])
    p = Plate(rng, outline("Angle", (90, 70, 25), 0)[0], 3)
    contacts = [p.rectangle(12, 6, (30, -22)), p.polygon([7] * 3, (-32, 20))]
    yield p.case("L, rectangular and triangular pads", contacts, [p.circle(6, (-28, -18))])
    p = sheet(100, 50)
    slots = [p.rectangle(1.5, 50, (x, y), 0) for x, y in ((25, 10), (50, 40), (75, 10))]
    yield p.case("meander of three open slots", [p.edge(3), p.edge(1, 0.5, 1)], slots)
    p = sheet(80, 70)
    contacts = [p.circle(2, (30, 35)), p.circle(4, (55, 30))]
    yield p.case("hairline slot between pads", contacts, [p.rectangle(0.1, 45, (41, 35), 0.2)])
    p = sheet(90, 40, 2)
    holes = [p.circle(14, (35, 2)), p.circle(12, (58, 39)), p.polygon([9] * 5, (90, 40))]
    yield p.case("holes across the outline", [p.edge(3, 0.1, 0.9), p.edge(1, 0, 0.4)], holes)
    p = sheet(70, 30, 2)
    hole = p.circle(10, (35, 12))
    hole["radius"] = round(distance(np.array([hole["at"]]), [p.outline]) - 0.1 * MM, 7)
    yield p.case("hole 0.1 mm from the outline", [p.edge(0, 0.05, 0.3), p.edge(0, 0.7, 1)], [hole])
    p = sheet(100, 60)
    holes = [p.circle(5, (x, y)) for x in (33, 50, 67) for y in (14, 30, 46)]
    contacts = [p.polygon([8] * 6, (14, 20)), p.polygon([9, 4] * 4, (86, 38))]
    yield p.case("nine holes, polygonal pads", contacts, holes)
    p = Plate(rng, star(rng, [60] * 5), 0)
    yield p.case("tiny pad and tiny line", [p.circle(0.2, (10, 5)), p.edge(2, 0.5, 0.51)])
    p = sheet(60, 45, 2)
    contacts = [p.circle(8, (2, 15)), p.rectangle(16, 12, (58, 43))]
    holes = [p.polygon([13, 6] * 3, (30, 22))]
    yield p.case("pads that overhang", contacts, holes)
    p = Plate(rng, [(0, 0), (120, 6), (0, 24)], 2)
    contacts = [p.edge(2, 0.3, 1), p.edge(1, 0.03, 0.15)]
    yield p.case("sharp wedge with a slot", contacts, [p.rectangle(25, 2, (30, 10), 0)])
    p = sheet(50, 40)
    yield p.case("two lines with a narrow gap", [p.edge(0, 0.1, 0.5), p.edge(0, 0.51, 0.8)])


def coaxial_sets(rng):
    def case(name, depths, ring, *others):
        """A ring is (radius, width, height), and a plate (inner, outer, thickness, gap, metal).

        The first plate lies below the ring and has `depths` in its thickness; a second lies above.
        """
        radius, *section = varied(rng, *ring)
        parts = [(section, [radius, 0], COPPER, True)]
        for side, (*sizes, metal) in zip((-1, 1), others, strict=False):
            inner, outer, thickness, gap = varied(rng, *sizes)
            at = [(outer + inner) / 2, side * (gap + (section[1] + thickness) / 2)]
            parts.append(([outer - inner, thickness], at, metal, False))
        keys, common = (
            ("size", "at", "conductivity", "driven"),
            {"shape": "Rectangle", "rotation": 0},
        )
        return {
            "name": name,
            "skin_depths": depths,
            "frequency": frequency_for(depths, parts[1][0][1], parts[1][2]),
            "conductors": [common | dict(zip(keys, part, strict=True)) for part in parts],
        }

    yield case("flat ring, foil disc", 0.3, (15, 2, 0.07), (0, 24, 0.05, 1.5, COPPER))
    washers = (12, 34, 1.5, 4, ALUMINIUM), (16, 28, 2, 5, STAINLESS)
    yield case("thick ring between two washers", 1.2, (22, 4, 4), *washers)
    yield case("thick ring, smaller thick disc", 3, (25, 3, 5), (0, 18, 8, 2, BRASS))
    yield case("flat ring, close thin washer", 7, (20, 5, 0.3), (13, 27, 1, 1, ALUMINIUM))
    yield case("thick ring, thick narrow washer", 20, (20, 3, 2), (16, 25, 9, 4, COPPER))
    yield case("flat ring, thick disc", 50, (14, 3, 0.2), (0, 22, 10, 4, ALUMINIUM))


def strip_pairs(rng):
    def case(name, depths, first, second, offset, tilt):
        """Sections are (width, thickness). The second is at `offset`, tilted by about `tilt`."""
        first, second, offset = (varied(rng, *sizes) for sizes in (first, second, offset))
        return {
            "name": name,
            "skin_depths": depths,
            "frequency": frequency_for(depths, first[1], COPPER),
            "sections": [[*first, 0, 0, 0], [*second, *offset, tilt * rng.uniform(0.7, 1.3)]],
            "turn": Rotation.from_quat(rng.normal(size=4)).as_matrix().tolist(),
        }

    yield case("narrow foil over a wide one", 0.7, (12, 0.1), (3, 0.1), (2, 0.8), 0.1)
    yield case("close strips, staggered", 2.5, (15, 1), (12, 1.5), (4, 2.2), 0)
    yield case("strip on edge over another", 6, (14, 1.5), (8, 1), (3, 8), 1.3)
    yield case("thick strips side by side", 20, (8, 3), (6, 2), (14, 3), 0.6)


def converged(case):
    """The results of the finer of two meshes; `uncertainty` is how far the other is from them."""

    def results(mesh):
        if "outline" in case:
            return {"squares": squares(case, *mesh)}
        z = impedance(case["conductors"], case["frequency"], *mesh)
        return {"resistance": z.real, "inductance": z.imag / (2 * np.pi * case["frequency"])}

    coarse, fine = results(COARSE), results(FINE)
    change = max(abs(coarse[key] / fine[key] - 1) for key in fine)
    print(case["name"], fine, f"{change:.1e}", file=sys.stderr)
    return case | fine | {"uncertainty": float(f"{change:.1e}")}


if __name__ == "__main__":
    rngs = np.random.default_rng(SEED).spawn(3)
    cases = [*map(converged, plates(rngs[0])), *map(converged, coaxial_sets(rngs[1]))]
    print("[", ",\n".join(map(json.dumps, [*cases, *strip_pairs(rngs[2])])), "]", sep="\n")
