"""The networks of tests/data/varied_beams.json."""

import fastpeec as fp

COPPER = 5.8e7


def coaxial_rings(conductors):
    """Each ring is two arcs. The driven ones are in series, and the others closed."""
    net, driven = fp.Network(), []
    for k, part in enumerate(conductors):
        (radius, z), section = part["at"], getattr(fp, part["shape"])(*part["size"])
        start, middle, end = (f"{name} {k}" for name in ("start", "middle", "end"))
        for name, x in ((start, radius), (middle, -radius), (end, radius)):
            net.add_node(name, (x, 0, z))
        options = {"conductivity": part["conductivity"], "name": f"ring {k}"}
        net.add_arc(start, middle, section, through=(0, radius, z), **options)
        net.add_arc(middle, end, section, through=(0, -radius, z), **options)
        if not part["driven"]:
            net.connect(start, end)
            continue
        if driven:
            net.connect(driven[-1], start)
        driven += [start, end]
    net.add_port("coil", driven[0], driven[-1])
    return net


def polylines(paths):
    """Copper bars in series."""
    net = fp.Network()
    for k, path in enumerate(paths):
        first, *inner, last = path["points"]
        net.add_node(f"start {k}", first)
        net.add_node(f"end {k}", last)
        section = fp.Rectangle(*path["size"])
        net.add_polyline(f"start {k}", f"end {k}", section, through=inner, conductivity=COPPER)
        if k:
            net.connect(f"end {k - 1}", f"start {k}")
    net.add_port("loop", "start 0", f"end {len(paths) - 1}")
    return net
