"""Models of superconductors, and what theory says of them."""

import numpy as np
from scipy import constants, special

import fastpeec as fp

MU0, UM, DEPTH = constants.mu_0, 1e-6, 9e-8
LOSSLESS = {"conductivity": 0, "penetration_depth": DEPTH}
LOSSY = {"conductivity": 1e7, "penetration_depth": DEPTH}
COPPER = {"conductivity": 5.8e7}
LINE = fp.Circuit({"line": "go"}, return_path="back")


def resistivity(frequencies, conductivity, penetration_depth=np.inf):
    s = 2j * np.pi * np.asarray(frequencies)
    return 1 / (conductivity + 1 / (MU0 * penetration_depth**2) / s)


def wire_impedance(radius, frequencies, material):
    """For each metre, with the flux counted out to 1 m."""
    s, rho = 2j * np.pi * np.asarray(frequencies), resistivity(frequencies, **material)
    x = np.sqrt(s * MU0 / rho) * radius
    inner = rho * x / (2 * np.pi * radius**2) * special.ive(0, x) / special.ive(1, x)
    return inner - s * MU0 / (2 * np.pi) * np.log(radius)


def microstrip(width, gap, ground, strip=LOSSLESS, plane=LOSSLESS, length=None):
    """A strip 0.2 µm thick over a `ground` of some width and thickness, all in µm."""
    top, bottom = fp.Rectangle(width * UM, 0.2 * UM), fp.Rectangle(*np.multiply(ground, UM))
    return fp.Busduct(
        [
            fp.Conductor("go", top, at=(0, (gap + 0.1) * UM), **strip),
            fp.Conductor("back", bottom, at=(0, -ground[1] / 2 * UM), **plane),
        ],
        length=length,
    )


def side_by_side(section, materials, length=200 * UM, **options):
    """Conductors 2 µm apart with a port each, as a network and as a busduct."""
    net, conductors = fp.Network(), []
    for k, (name, material) in enumerate(materials.items()):
        net.add_node(f"{name}0", (0, 2 * k * UM, 0))
        net.add_node(f"{name}1", (length, 2 * k * UM, 0))
        net.add_segment(f"{name}0", f"{name}1", section, name=name, **material, **options)
        net.add_port(name, f"{name}0", f"{name}1")
        conductors.append(fp.Conductor(name, section, at=(2 * k * UM, 0), **material))
    return net, fp.Busduct(conductors, length=length)


def ladder(materials, divisions=(3, 2)):
    """Three rungs between two rails, of the materials in turn, with two ports and a loose ring."""
    net, bar = fp.Network(), fp.Rectangle(UM, 0.3 * UM)
    for k in range(3):
        net.add_node(f"a{k}", (5 * k * UM, 0, 0))
        net.add_node(f"b{k}", (5 * k * UM, 8 * UM, 0))
        net.add_node(f"c{k}", (4 * k * UM, 7 * (k % 2) * UM, UM))
    links = [
        "a0 b0",
        "a1 b1",
        "a2 b2",
        "a0 a1",
        "b0 b1",
        "a1 a2",
        "b1 b2",
        "c0 c1",
        "c1 c2",
        "c2 c0",
    ]
    for k, link in enumerate(links):
        material = materials[k % len(materials)]
        net.add_segment(*link.split(), bar, divisions=divisions, **material)
    net.add_port("near", "a0", "b0")
    net.add_port("far", "a2", "b2")
    return net


def assert_within(found, expected, rtol):
    """R and L of every loop. A resistance that is zero must be so exactly."""
    for ours, true in (
        (found.resistance, expected.resistance),
        (found.inductance, expected.inductance),
    ):
        for change, matrix, allowed in zip(
            ours - true, true, np.broadcast_to(rtol, len(true)), strict=True
        ):
            slack = 1e-13 * abs(matrix).max() * np.eye(len(matrix))
            for sign in (1, -1):
                assert np.linalg.eigvalsh(allowed * matrix + slack + sign * change)[0] >= 0


def add_strip(net, name, material, span, width, thickness, z=0, y=0, contacts=True):
    """A plate along a `span` of x, in µm, with the line contacts `name`0 and `name`1."""
    (start, stop), left, right = span, y - width / 2, y + width / 2
    corners = np.multiply([(start, left, z), (stop, left, z), (stop, right, z)], UM)
    net.add_plate(name, corners, thickness * UM, **material)
    for end, x in enumerate(span if contacts else ()):
        ends = np.multiply([(x, left, z), (x, right, z)], UM)
        net.add_contact(f"{name}{end}", name, ends[0], to=ends[1])


def seam(first, second):
    """Strips of 3 and 2 squares, 0.2 µm thick, welded end to end between one port's contacts."""
    net = fp.Network()
    for name, material, span, x in (("a", first, (0, 6), 0), ("b", second, (6, 10), 10)):
        add_strip(net, name, material, span, 2, 0.2, contacts=False)
        net.add_contact(f"{name}0", name, (x * UM, -UM, 0), to=(x * UM, UM, 0))
    net.join("a", "b")
    net.add_port("through", "a0", "b0")
    return net
