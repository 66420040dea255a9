"""Sections with magnetic parts, and their finite-element references."""

import json
from pathlib import Path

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
