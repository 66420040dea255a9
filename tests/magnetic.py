"""Sections with magnetic parts, and their finite-element references."""

import contextlib
import json
import math
from pathlib import Path

import numpy as np

import fastpeec as fp

COPPER = 56e6


def references(name):
    text = (Path(__file__).parent / "data" / f"{name}_sections.json").read_text()
    return {case["name"]: case for case in json.loads(text)}


def busduct_of(case):
    keys = "at", "rotation", "conductivity", "permeability"
    return fp.Busduct(
        fp.Conductor(
            part["name"],
            getattr(fp, part["shape"])(*part["size"]),
            **{key: part[key] for key in keys if key in part},
        )
        for part in case["conductors"]
    )


def wire(name, at, radius=2e-3):
    return fp.Conductor(name, fp.Circle(radius), at=at, conductivity=COPPER)


def choke(length=None, core_at=(0, 0)):
    """A wire through a ferrite ring, which is listed first, returns beside a steel bar."""
    core = fp.Conductor("core", fp.Tube(0.01, 0.004), at=core_at, conductivity=0, permeability=800)
    bar = fp.Conductor(
        "bar", fp.Rectangle(0.004, 0.006), at=(0.03, 0.002), conductivity=7e6, permeability=200
    )
    return fp.Busduct([core, wire("go", (1e-3, 0)), wire("back", (0.02, 0)), bar], length=length)


def random_section(seed):
    """Two conductors and one or two magnetic parts, close together, and a highest frequency."""
    rng, parts = np.random.default_rng(seed), []

    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    while len(parts) < 3 + seed % 2:
        width, height = spread(0.004, 0.04), spread(0.002, 0.02)
        material, wall = {"conductivity": COPPER}, min(width, height) * spread(0.08, 0.4)
        shapes = [fp.Rectangle(width, height), fp.Circle(height / 2)]
        if len(parts) >= 2:
            material = {"conductivity": rng.choice([0, 5e6]), "permeability": spread(1.5, 1e4)}
            shapes += [fp.Rectangle(2 * width, wall), fp.Angle(width, height, wall)]
            shapes += [fp.Tube(width, wall), fp.RoundedBar(width, height, wall)]
        shape, turn = shapes[rng.integers(len(shapes))], rng.choice([0, rng.uniform(0, 3)])
        at = rng.uniform(-0.012, 0.012, 2)
        part = fp.Conductor(f"c{len(parts)}", shape, at=at, rotation=turn, **material)
        with contextlib.suppress(fp.InputError):
            parts = fp.Busduct([*parts, part]).conductors
    return fp.Busduct(parts), spread(20, 5e3)
