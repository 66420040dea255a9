"""Small models with plates, whose currents are known, for the tests of files and pictures."""

import functools

import fastpeec as fp

COPPER = 5.8e7
LENGTH, WIDTH, THICKNESS = 0.04, 0.01, 1e-3
# The skin depth is half the thickness.
TOP = 17.5e3


def add_strip(net, name, z=0.0, **options):
    """Along x from 0, with a contact across each end."""
    corners = [(0, 0, z), (LENGTH, 0, z), (LENGTH, WIDTH, z)]
    net.add_plate(name, corners, THICKNESS, conductivity=COPPER, **options)
    for end, x in (("near", 0), ("far", LENGTH)):
        net.add_contact(f"{name} {end}", name, (x, 0, z), to=(x, WIDTH, z))


def strip(name="strip", **options):
    net = fp.Network()
    add_strip(net, name, **options)
    net.add_port(name, f"{name} near", f"{name} far")
    return net


def laminate(**options):
    """The strip "go" above the strip "back", each a port."""
    net = fp.Network()
    for name, z in (("go", 1.5e-3), ("back", 0)):
        add_strip(net, name, z, **options)
        net.add_port(name, f"{name} near", f"{name} far")
    return net


def bracket():
    """A strip with a tab folded down at its far end, and a plain bar as a second port."""
    net, low = fp.Network(), -0.01
    flat = [(0, 0, 0), (LENGTH, 0, 0), (LENGTH, WIDTH, 0)]
    tab = [(LENGTH, 0, low), (LENGTH, WIDTH, low), (LENGTH, WIDTH, 0)]
    for name, corners in (("strip", flat), ("tab", tab)):
        net.add_plate(name, corners, THICKNESS, conductivity=COPPER)
    net.join("strip", "tab")
    net.add_contact("pad", "strip", (0.006, WIDTH / 2, 0), shape=fp.Rectangle(4e-3, 4e-3))
    net.add_contact("end", "tab", tab[0], to=tab[1])
    net.add_port("bracket", "pad", "end")
    net.add_node("a", (0, 0.02, 0))
    net.add_node("b", (LENGTH, 0.02, 0))
    section = fp.Rectangle(2e-3, 1e-3)
    net.add_segment("a", "b", section, conductivity=COPPER, divisions=(2, 1), name="bar")
    net.add_port("bar", "a", "b")
    return net


@functools.cache
def solved(model, top=TOP):
    return fp.solve(model(), [0, top], rtol=0.05)
