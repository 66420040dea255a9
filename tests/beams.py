"""Models of bars and wires that are left to `rtol`, for tests and benchmarks."""

import csv

import numpy as np
from plates import COPPER, DATA, rings

import fastpeec as fp

MM = 1e-3
WIRE = fp.Circle(0.5 * MM)
U_TURN = np.array([(0, 0, 0), (20, 0, 0), (20, 5, 0), (0, 5, 0)]) * MM


def path(points, section, **options):
    """One polyline, with a port across its ends."""
    net, points = fp.Network(), np.asarray(points, float)
    net.add_node("a", points[0])
    net.add_node("b", points[-1])
    if len(points) > 2:
        net.add_polyline("a", "b", section, through=points[1:-1], conductivity=COPPER, **options)
    else:
        net.add_segment("a", "b", section, conductivity=COPPER, **options)
    net.add_port("port", "a", "b")
    return net


def flat_turn():
    """Of radii 4 and 12 mm, and 70 µm thick."""
    turn = {"shape": "Rectangle", "size": (8 * MM, 70e-6), "at": (8 * MM, 0), "driven": True}
    return rings({"conductors": [turn | {"conductivity": COPPER}]})


def crossing_return():
    """A wide strip, whose return is a narrow track that crosses just above it."""
    net = fp.Network()
    points = [(0, 0, 0), (100, 0, 0), (100, 4, 0.3), (50, 4, 0.3), (50, -4, 0.3), (0, -4, 0.3)]
    for number, point in enumerate(points):
        net.add_node(str(number), np.array(point) * MM)
    net.add_segment("0", "1", fp.Rectangle(10 * MM, 0.1 * MM), conductivity=COPPER, name="strip")
    track = fp.Rectangle(MM, 0.1 * MM)
    for start, end in ("23", "34", "45"):
        net.add_segment(start, end, track, conductivity=COPPER, divisions=(1, 1), name="track")
    net.connect("1", "2")
    net.add_port("loop", "0", "5")
    return net


def pair(go, back, at, length, **options):
    """Two conductors along z, shorted at the far end. The second lies `at` (x, y)."""
    net = fp.Network()
    for name, section, place in (("go", go, (0, 0)), ("back", back, at)):
        net.add_node(f"{name} near", (*place, 0))
        net.add_node(f"{name} far", (*place, length))
        ends = f"{name} near", f"{name} far"
        net.add_segment(*ends, section, conductivity=COPPER, name=name, **options)
    net.connect("go far", "back far")
    net.add_port("loop", "go near", "back near")
    return net


def pair_as_busduct(go, back, at):
    first = fp.Conductor("go", go, conductivity=COPPER)
    return fp.Busduct([first, fp.Conductor("back", back, at=at, conductivity=COPPER)])


def measured_coils():
    """The rows of pcb_coils.csv."""
    lines = (DATA / "pcb_coils.csv").read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def pcb_coil(row):
    """Alternate layers are mirrored, and in series."""
    turns = int(row["turns_per_layer"])
    width, gap, size = (float(row[f"{name}_mm"]) * MM for name in ("width", "gap", "outer_size"))
    net, track, pitch, last = fp.Network(), fp.Rectangle(width, 30e-6), width + gap, None
    for layer, height in enumerate(row["layer_z_mm"].split()):
        sense, z, ends = (-1) ** layer, float(height) * MM, (f"outer {layer}", f"inner {layer}")
        options = {"conductivity": COPPER, "name": f"layer {layer}"}
        if row["shape"] == "square":
            sides = np.arange(4 * turns)
            steps = (size - width - pitch * ((sides - 1) // 2).clip(0)) * 1j**sides
            corners = np.append(0, steps.cumsum()) - (size - width) / 2 * (1 + 1j)
            points = [(corner.real, sense * corner.imag, z) for corner in corners]
            net.add_node(ends[0], points[0])
            net.add_node(ends[1], points[-1])
            net.add_polyline(*ends, track, through=points[1:-1], **options)
        else:
            shape = {"radius": (size - width) / 2, "pitch": -pitch, "turns": sense * turns}
            net.add_spiral(*ends, track, at=(0, 0, z), **shape, **options)
        first, next_last = ends[::sense]
        if last:
            net.connect(last, first)
        last = next_last
    net.add_port("coil", "outer 0", last)
    return net


def coil_pair(offset, gap):
    """Two flat coils of ten turns of wire, each a port."""
    net = fp.Network()
    shape = {"radius": 14.25 * MM, "pitch": 1.5 * MM, "turns": 10, "conductivity": COPPER}
    for name, at in (("sender", (0, 0, 0)), ("receiver", (offset, 0, gap))):
        net.add_spiral(f"{name} in", f"{name} out", WIRE, at=at, name=name, **shape)
        net.add_port(name, f"{name} in", f"{name} out")
    return net
