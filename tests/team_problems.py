"""TEAM Workshop problems 7 and 28. Windings are nested turns of uniform current, in series.

tests/data/team7_bz.csv holds the measurements of problem 7's statement, from its scan in the
repository NGSolve/TEAM-problems. Problem 28 is as in the repository PhotonPower/FEMBEM.
"""

import itertools

import numpy as np
from plates import COPPER, DATA

import fastpeec as fp

MM = 1e-3


def _add_turn(net, name, label, path, z, size):
    """A closed turn along a path in the complex plane, in mm."""
    points = np.column_stack([path.real, path.imag, np.full(len(path), z)]) * MM
    net.add_node(f"{label} start", points[0])
    net.add_node(f"{label} end", points[0])
    net.add_polyline(
        f"{label} start",
        f"{label} end",
        fp.Rectangle(size[0] * MM, size[1] * MM),
        through=points[1:],
        conductivity=COPPER,
        divisions=(1, 1),
        name=name,
    )


def _add_winding(net, name, paths, z, size):
    for turn, path in enumerate(paths):
        _add_turn(net, name, f"{name} {turn}", path, z, size)
    for before, after in itertools.pairwise(range(len(paths))):
        net.connect(f"{name} {before} end", f"{name} {after} start")
    net.add_port(name, f"{name} 0 start", f"{name} {len(paths) - 1} end")


def team7(**grid):
    """A thick aluminium plate with a hole, under a coil of two turns."""
    net = fp.Network()
    corners = np.array([(0, 0, 9.5), (294, 0, 9.5), (294, 294, 9.5)]) * MM
    hole = fp.Rectangle(108 * MM, 108 * MM), np.array([72, 72, 9.5]) * MM
    net.add_plate("plate", corners, 19 * MM, conductivity=3.526e7, holes=[hole], **grid)
    angles = (np.arange(4)[:, None] + np.linspace(0, 1, 7)) * np.pi / 2
    centres = 50 * 2**0.5 * np.exp(1j * (np.arange(4)[:, None] + 0.5) * np.pi / 2) + 194 + 100j
    paths = [(centres + radius * np.exp(1j * angles)).ravel() for radius in (31.25, 43.75)]
    _add_winding(net, "coil", paths, 99, (12.5, 100))
    return net


def team7_fields(solution, frequency):
    """Bz in gauss, peak, at 34 points: as computed and as measured."""
    table = np.loadtxt(DATA / "team7_bz.csv", delimiter=",", skiprows=1, usecols=range(1, 8))
    found = solution.excite(frequency, currents=[2742 / 2]).flux_density(table[:, :3] * MM)
    column = {50: 3, 200: 5}[frequency]
    return 1e4 * found[:, 2], table[:, column] - 1j * table[:, column + 1]


def team28(gap):
    """An aluminium disc over two coaxial coils, of four turns and of two."""
    net = fp.Network()
    at = 0, 0, gap + 1.5 * MM
    net.add_plate("disc", fp.Circle(65 * MM), 3 * MM, conductivity=3.4e7, at=at)
    # A polygon of the circle's area.
    step = 2 * np.pi / 36
    circle = np.exp(1j * step * np.arange(36)) * np.sqrt(step / np.sin(step))
    _add_winding(net, "inner", np.outer([30.5, 37.5, 44.5, 51.5], circle), -26, (7, 52))
    _add_winding(net, "outer", np.outer([83.75, 91.25], circle), -26, (7.5, 52))
    return net


def team28_lift(solution):
    """For 20 A peak in 960 turns, and against them in 576."""
    currents = 20 / 2**0.5 * np.array([960 / 4, -576 / 2])
    return solution.excite(50, currents=currents).force_on("disc")[0][2]
