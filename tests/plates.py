"""Models with plates that mesh themselves, for tests and benchmarks."""

import itertools
import json
from pathlib import Path

import numpy as np

import fastpeec as fp

DATA = Path(__file__).parent / "data"
COPPER = 5.8e7


def stored(name):
    return json.loads((DATA / f"{name}.json").read_text("utf-8"))


def _placed(entry):
    if "radius" in entry:
        return fp.Circle(entry["radius"]), (*entry["at"], 0)
    return fp.Polygon(entry["vertices"]), (0, 0, 0)


def between_contacts(case, thickness=1e-3):
    """A case of plates_dc.json."""
    net = fp.Network()
    holes = [_placed(hole) for hole in case["holes"]]
    net.add_plate("plate", fp.Polygon(case["outline"]), thickness, conductivity=COPPER, holes=holes)
    for name, contact in zip("ab", case["contacts"], strict=True):
        if "edge" in contact:
            first, second = ((*point, 0) for point in contact["edge"])
            net.add_contact(name, "plate", first, to=second)
        else:
            shape, at = _placed(contact)
            net.add_contact(name, "plate", at, shape=shape)
    net.add_port("port", "a", "b")
    return net


def strips(sections, length, turn=None):
    """Two strips along y, shorted at the far end. A section is (width, thickness, x, z, angle)."""
    turn = np.eye(3) if turn is None else turn
    net = fp.Network()
    for name, (width, thickness, x, z, angle) in zip("ab", sections, strict=True):
        across, along = turn @ (np.cos(angle), 0, np.sin(angle)), turn @ (0, 1, 0)
        middle = turn @ (x, 0, z)
        shape = fp.Rectangle(width, length)
        net.add_plate(name, shape, thickness, conductivity=COPPER, at=middle, axes=(across, along))
        for end, sign in (("near", -1), ("far", 1)):
            centre = middle + sign * along * length / 2
            half = across * width / 2
            net.add_contact(f"{name} {end}", name, centre - half, to=centre + half)
    net.connect("a far", "b far")
    net.add_port("loop", "a near", "b near")
    return net


def strips_per_metre(sections, frequencies):
    """R and L of the same pair, (2, F), from the solver for sections."""
    conductors = [
        fp.Conductor(
            name, fp.Rectangle(width, thickness), at=(x, z), rotation=angle, conductivity=COPPER
        )
        for name, (width, thickness, x, z, angle) in zip("ab", sections, strict=True)
    ]
    solution = fp.solve(fp.Busduct(conductors), frequencies)
    loop = solution.reduce(fp.Circuit({"loop": "a"}, return_path="b"))
    return np.array([loop.resistance[:, 0, 0], loop.inductance[:, 0, 0]])


def dc_link():
    """Two plates with folded tabs and six capacitor ports; the module's end is shorted."""
    sizes, mm = stored("dc_link"), 1e-3
    metal = {"thickness": sizes["thickness"] * mm, "conductivity": sizes["conductivity"]}
    net = fp.Network()
    for name in ("plus", "minus"):
        own = sizes[name]
        z, (left, right), y, low = own["z"], *(own["tab"][key] for key in ("x", "y", "down_to_z"))
        reach = [(left, 0), (left, y), (right, y), (right, 0)] if y else []
        outline = np.array([sizes["outline"][0], *reach, *sizes["outline"][1:]]) * mm
        places = np.array([(*place, z) for place in sizes["capacitors"]], float)
        clearance = fp.Circle(sizes["clearance_radius"] * mm)
        holes = [
            (clearance, np.add(place, (own["clearance_offset_x"], 0, 0)) * mm) for place in places
        ]
        net.add_plate(name, fp.Polygon(outline), at=(0, 0, z * mm), holes=holes, **metal)
        corners = np.array([(left, y, low), (right, y, low), (right, y, z)]) * mm
        net.add_plate(f"{name} tab", corners, **metal)
        net.join(name, f"{name} tab")
        net.add_contact(f"{name} end", f"{name} tab", corners[0], to=corners[1])
        for number, place in enumerate(places, 1):
            at = np.add(place, (own["pad_offset_x"], 0, 0)) * mm
            net.add_contact(f"{name} {number}", name, at, shape=fp.Circle(sizes["pad_radius"] * mm))
    net.connect("plus end", "minus end")
    for number in range(1, len(places) + 1):
        net.add_port(f"C{number}", f"plus {number}", f"minus {number}")
    return net


def rings(case, coil=None):
    """A case of rings.json. Driven rings are two arcs each, in series; the rest are plates.

    With the name of a `coil`, the driven rings are one conductor.
    """
    net, last = fp.Network(), None
    for number, part in enumerate(case["conductors"]):
        (radius, z), options = part["at"], {"conductivity": part["conductivity"]}
        if not part["driven"]:
            width, thickness = part["size"]
            outer = radius + width / 2
            shape = fp.Tube(outer, width) if outer > width * (1 + 1e-9) else fp.Circle(outer)
            net.add_plate(f"part {number}", shape, thickness, at=(0, 0, z), **options)
            continue
        section = getattr(fp, part["shape"])(*part["size"])
        start, middle, end = (f"{name} {number}" for name in ("start", "middle", "end"))
        for name, x in ((start, radius), (middle, -radius), (end, radius)):
            net.add_node(name, (x, 0, z))
        options["name"] = coil or f"part {number}"
        net.add_arc(start, middle, section, through=(0, radius, z), **options)
        net.add_arc(middle, end, section, through=(0, -radius, z), **options)
        if last:
            net.connect(last, start)
        last = end
    net.add_port("coil", "start 0", last)
    return net


def board(vias=20):
    """A slanted track over a slotted plane, which vias stitch to a second plane below."""
    mm, foil = 1e-3, {"thickness": 35e-6, "conductivity": COPPER}
    square, net = fp.Rectangle(0.1, 0.1), fp.Network()
    slot = (fp.Rectangle(2 * mm, 30 * mm), (0, 0, 0))
    net.add_plate("upper", square, holes=[slot], **foil)
    net.add_plate("lower", square, at=(0, 0, -1.2 * mm), **foil)
    via = fp.Rectangle(0.3 * mm, 0.3 * mm)

    def add_via(name, top, bottom, place, heights):
        for end, plate, z in zip(("top", "bottom"), (top, bottom), heights, strict=True):
            net.add_contact(f"{name} {end}", plate, (*place, z), shape=fp.Circle(0.3 * mm))
        net.add_segment(f"{name} top", f"{name} bottom", via, conductivity=COPPER, name=name)

    places = np.random.default_rng(1).uniform(-4, 4, (20, 2))
    places += [(x, y) for x in (-40, -22, 10, 24, 40) for y in (-38, -26, 27, 39)]
    for number, place in enumerate(places[:vias] * mm):
        add_via(f"via {number}", "upper", "lower", place, (0, -1.2 * mm))

    start, end, z = np.array([-35, -12]) * mm, np.array([36, 14]) * mm, 0.235 * mm
    along = np.append(end - start, 0) / np.linalg.norm(end - start)
    track = fp.Rectangle(np.linalg.norm(end - start), 0.2 * mm)
    across = np.cross((0, 0, 1), along)
    net.add_plate("track", track, at=(*(start + end) / 2, z), axes=(along, across), **foil)
    for name, place in (("feed", start), ("load", end)):
        middle, half = np.append(place, z), across * 0.1 * mm
        net.add_contact(name, "track", middle - half, to=middle + half)
        net.add_contact(f"{name} return", "upper", (*place, 0), shape=fp.Circle(0.3 * mm))
    net.connect("load", "load return")
    net.add_port("track", "feed", "feed return")
    return net


def team21a(slits):
    """TEAM Workshop problem 21a: a steel plate that is not magnetic, with slits, by two coils.

    One ampere in the port is one ampere-turn in each coil.
    """
    mm, net = 1e-3, fp.Network()
    holes = [(fp.Rectangle(10 * mm, 660 * mm), (0, y * mm, 0)) for y in slits]
    sheet, axes = fp.Rectangle(360 * mm, 820 * mm), ((0, 1, 0), (0, 0, 1))
    net.add_plate("plate", sheet, 10 * mm, conductivity=1.3889e6, axes=axes, holes=holes)
    # Each winding is two nested turns of uniform current, with rounded corners.
    for coil, sense in (("upper", 1), ("lower", -1)):
        for layer, radius in enumerate((18.75, 36.25)):
            angles = (np.arange(4)[:, None] + np.linspace(0, 1, 5)) * np.pi / 2
            centres = 90 * 2**0.5 * np.exp(1j * (np.arange(4)[:, None] + 0.5) * np.pi / 2)
            path = (centres + radius * np.exp(1j * angles)).ravel()[::sense] + 152
            points = np.column_stack([path.real, path.imag, np.full(20, sense * 120.5)]) * mm
            start, end = f"{coil} {layer} start", f"{coil} {layer} end"
            net.add_node(start, points[0])
            net.add_node(end, points[0])
            section = fp.Rectangle(17.5 * mm, 217 * mm)
            options = {"conductivity": COPPER, "divisions": (1, 1), "name": coil}
            net.add_polyline(start, end, section, through=points[1:], **options)
    turns = ["upper 0", "upper 1", "lower 0", "lower 1"]
    for before, after in itertools.pairwise(turns):
        net.connect(f"{before} end", f"{after} start")
    net.add_port("coils", "upper 0 start", "lower 1 end")
    return net


def team21a_loss(solution):
    """For 3,000 ampere-turns in each coil of two turns."""
    return solution.excite(50, currents=[1500]).losses[0]


BOX = {"width": 0.16, "height": 0.12, "wall": 3e-3, "conductivity": 3.5e7}
BOX_BARS = {"a": (-0.04, 0.005), "b": (0, 0), "c": (0.035, -0.01)}


def boxed_bars(length):
    """Three upright bars along z, in star at the far end, within four joined walls."""
    net, (width, height, wall, conductivity) = fp.Network(), BOX.values()
    x, y = (width - wall) / 2, (height - wall) / 2
    corners = [(-x, -y), (x, -y), (x, y), (-x, y), (-x, -y)]
    for number, (first, second) in enumerate(itertools.pairwise(corners)):
        points = [(*first, 0), (*second, 0), (*second, length)]
        net.add_plate(f"wall {number}", points, wall, conductivity=conductivity)
    net.join(*(f"wall {number}" for number in range(4)))
    for name, place in BOX_BARS.items():
        net.add_node(f"{name} near", (*place, 0))
        net.add_node(f"{name} far", (*place, length))
        bar = fp.Rectangle(0.01, 0.06)
        net.add_segment(f"{name} near", f"{name} far", bar, conductivity=COPPER, name=name)
    net.connect("a far", "b far", "c far")
    net.add_port("a", "a near", "c near")
    net.add_port("b", "b near", "c near")
    return net


def boxed_bars_per_metre():
    box = fp.HollowRectangle(BOX["width"], BOX["height"], BOX["wall"])
    bar = fp.Rectangle(0.01, 0.06)
    bars = [fp.Conductor(name, bar, at=at, conductivity=COPPER) for name, at in BOX_BARS.items()]
    return fp.Busduct([*bars, fp.Conductor("box", box, conductivity=BOX["conductivity"])])
