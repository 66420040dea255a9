"""Models with plates that mesh themselves, for tests and benchmarks."""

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
    solution = fp.solve(fp.Busduct(conductors), frequencies, rtol=2e-4)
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
        holes = [(clearance, (place + (own["clearance_offset_x"], 0, 0)) * mm) for place in places]
        net.add_plate(name, fp.Polygon(outline), at=(0, 0, z * mm), holes=holes, **metal)
        corners = np.array([(left, y, low), (right, y, low), (right, y, z)]) * mm
        net.add_plate(f"{name} tab", corners, **metal)
        net.join(name, f"{name} tab")
        net.add_contact(f"{name} end", f"{name} tab", corners[0], to=corners[1])
        for number, place in enumerate(places, 1):
            at = (place + (own["pad_offset_x"], 0, 0)) * mm
            net.add_contact(f"{name} {number}", name, at, shape=fp.Circle(sizes["pad_radius"] * mm))
    net.connect("plus end", "minus end")
    for number in range(1, len(places) + 1):
        net.add_port(f"C{number}", f"plus {number}", f"minus {number}")
    return net


def rings(case):
    """A case of rings.json. Driven rings are two arcs each, in series; the rest are plates."""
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
        options["name"] = f"part {number}"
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
        half = across * 0.1 * mm
        net.add_contact(name, "track", (*place, z) - half, to=(*place, z) + half)
        net.add_contact(f"{name} return", "upper", (*place, 0), shape=fp.Circle(0.3 * mm))
    net.connect("load", "load return")
    net.add_port("track", "feed", "feed return")
    return net
