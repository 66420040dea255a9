"""Busducts of varied shapes, gaps and frequencies, on which the error estimate is judged."""

import numpy as np

import fastpeec as fp

MM = 1e-3


def duct(*parts, length=None):
    """Each part is a shape, a position in mm, and perhaps a rotation."""
    conductors = [
        fp.Conductor(
            f"c{k}", shape, at=np.multiply(at, MM), conductivity=56e6, rotation=sum(rotation)
        )
        for k, (shape, at, *rotation) in enumerate(parts)
    ]
    return fp.Busduct(conductors, length=length)


def pair(shape, at, length=None):
    return duct((shape, (0, 0)), (shape, at), length=length)


def bar(width, height):
    return fp.Rectangle(width * MM, height * MM)


def polygon(vertices, *holes):
    return fp.Polygon(np.multiply(vertices, MM), holes=[np.multiply(hole, MM) for hole in holes])


def regular(sides, radius):
    angles = 2 * np.pi * np.arange(sides) / sides
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


TUBE = fp.HollowRectangle(10 * MM, 13.5 * MM, 2 * MM)
TEE = polygon([(-3, 0), (3, 0), (3, 24), (20, 24), (20, 30), (-20, 30), (-20, 24), (-3, 24)])

# name: (busduct, highest frequency)
CASES = {
    "twin tubes": (pair(TUBE, (13, 0), 2.1), 1e4),
    "twin tubes, nearly touching": (pair(TUBE, (10.1, 0)), 3e4),
    "one square bar": (duct((bar(10, 10), (0, 0)), length=1), 1e5),
    "short bars": (pair(bar(20, 5), (3, 8), 0.03), 2e4),
    "flat bars at mains frequency": (pair(bar(10, 100), (20, 0)), 50),
    "flat bars, edge to edge": (pair(bar(50, 5), (52, 0), 1), 5e3),
    "corner to corner": (pair(bar(10, 10), (10.2, 10.2)), 2e4),
    "laminate": (pair(bar(60, 1), (0, 1.5)), 1e6),
    "staggered foils": (pair(bar(40, 0.1), (15, 0.2)), 3e5),
    "trace over a plane": (duct((bar(1, 0.035), (7, 0.2)), (bar(40, 0.035), (0, 0))), 1e7),
    "bar in a thin enclosure": (
        duct((bar(8, 30), (38, 5)), (fp.HollowRectangle(0.1, 0.08, 1.5 * MM), (0, 0))),
        1e3,
    ),
    "three bars": (duct(*[(bar(10, 60), (x, 0)) for x in (0, 20, 40)], length=3), 400),
    "channels": (
        duct(
            (fp.Channel(0.05, 0.025, 5 * MM), (0, 0)),
            (fp.Channel(0.05, 0.025, 5 * MM), (0, 28), np.pi),
        ),
        1e3,
    ),
    "angle and wire": (
        duct((fp.Angle(0.04, 0.03, 4 * MM), (0, 0)), (fp.Circle(4 * MM), (-10, -5)), length=1),
        3e3,
    ),
    "tilted bars": (duct((bar(30, 4), (0, 0)), (bar(30, 4), (5, 12), 0.5)), 1e4),
    "close wires": (pair(fp.Circle(5 * MM), (10.5, 0)), 3e4),
    "wires at mains frequency": (pair(fp.Circle(10 * MM), (25, 0), 2), 50),
    "thin wire by a thick one": (
        duct((fp.Circle(20 * MM), (0, 0)), (fp.Circle(1 * MM), (15, 15.5))),
        1e4,
    ),
    "eccentric cable": (
        duct((fp.Circle(8 * MM), (10, 0)), (fp.Tube(20 * MM, 0.5 * MM), (0, 0))),
        5e3,
    ),
    "rounded bars": (pair(fp.RoundedBar(6 * MM, 40 * MM, 3 * MM), (9, 4)), 5e3),
    "triangles": (pair(polygon([(0, 0), (20, 0), (4, 9)]), (3, 11)), 1e4),
    "tees": (pair(TEE, (42, 0)), 500),
    "pierced hexagon": (
        duct((polygon(regular(6, 10), regular(5, 4) + 1), (0, 0)), (bar(5, 20), (15, 0))),
        3e3,
    ),
}
