"""Seeded models of what users draw, each anywhere in space and at any scale."""

import numpy as np

import fastpeec as fp

COPPER = 5.8e7
X, Y, Z = np.eye(3)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


class Sketchpad:
    """A network that is drawn about 1 unit large, and then scaled, turned, moved and rounded."""

    def __init__(self, rng, digits=None):
        self.rng, self.net, self._digits = rng, fp.Network(), digits
        self.scale = pick(rng, 0.1, 0.1, 1e-5, 1e3) * rng.uniform(0.5, 2)
        self.turn = np.linalg.qr(rng.normal(size=(3, 3)))[0] if rng.random() < 0.6 else np.eye(3)
        self._shift = rng.normal(size=3) * (0 if digits else pick(rng, 0, 1, 1e4))
        self.thickness = log_uniform(rng, 3e-4, 3e-2)

    def point(self, point):
        point = self.turn @ np.append(point, 0)[:3] + self._shift
        return self.scale * (point.round(self._digits) if self._digits else point)

    def shape(self, kind, *sizes):
        return kind(*(self.scale * np.asarray(size) for size in sizes))

    def star(self, size):
        count = self.rng.integers(3, 12)
        angles = (np.arange(count) + self.rng.uniform(0, 0.45, count)) * 2 * np.pi / count
        radii = size / 2 * self.rng.uniform(0.3, 1, count)
        return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    def any_shape(self, size):
        rng = self.rng
        height = size * pick(rng, 1, rng.uniform(0.3, 1), log_uniform(rng, 0.01, 1))
        wall = height * pick(rng, rng.uniform(0.1, 0.45), log_uniform(rng, 3e-3, 0.4))
        return self.shape(
            *pick(
                rng,
                (fp.Rectangle, size, height),
                (fp.Circle, size / 2),
                (fp.Circle, size / 2),
                (fp.Tube, size / 2, wall),
                (fp.RoundedBar, size, height, pick(rng, wall, height / 2)),
                (fp.HollowRectangle, size, height, wall),
                (fp.Channel, size, height, wall),
                (fp.Angle, size, height, wall),
                (fp.Polygon, self.star(size)),
            )
        )

    def plate(self, name, shape, at=(0, 0, 0), axes=(X, Y), holes=(), thickness=None):
        self.net.add_plate(
            name,
            shape,
            self.scale * (thickness or self.thickness),
            conductivity=COPPER,
            at=self.point(at),
            axes=np.array(axes) @ self.turn.T,
            holes=[(hole, self.point(place)) for hole, place in holes],
        )

    def rectangle(self, name, *corners, holes=(), thickness=None):
        self.net.add_plate(
            name,
            [self.point(corner) for corner in corners],
            self.scale * (thickness or self.thickness),
            conductivity=COPPER,
            holes=[(hole, self.point(place)) for hole, place in holes],
        )

    def pad(self, name, plate, at, shape):
        self.net.add_contact(name, plate, self.point(at), shape=shape)

    def line(self, name, plate, start, end):
        self.net.add_contact(name, plate, self.point(start), to=self.point(end))

    def bar(self, name, method, start, end, section, **options):
        for node, point in ((f"{name} start", start), (f"{name} end", end)):
            self.net.add_node(node, self.point(point))
        section = self.shape(fp.Rectangle, *section)
        method(f"{name} start", f"{name} end", section, conductivity=COPPER, **options)

    def finished(self):
        """With a port on a bar far away, unless there is one."""
        if not self.net.ports:
            self.bar("far", self.net.add_segment, 9 * Z, 9 * Z + X, (0.1, 0.1), divisions=(1, 1))
            self.net.add_port("port", "far start", "far end")
        return self.net

    def scatter_pads(self, plate, count, reach=0.45, z=0):
        """Of one node, so that they may overlap. Those that miss the metal are left out."""
        names = []
        for number in range(count):
            name, at = f"{plate} {number}", np.append(self.rng.uniform(-reach, reach, 2), z)
            try:
                if self.rng.random() < 0.3:
                    self.line(name, plate, at, at + pick(self.rng, X, Y) * self.rng.uniform(0.1, 1))
                else:
                    self.pad(name, plate, at, self.any_shape(log_uniform(self.rng, 1e-3, 0.5)))
                names.append(name)
            except fp.InputError:
                continue
        if len(names) > 1:
            self.net.connect(*names)


def shapes(rng):
    """Any outline, with any holes and pads anywhere."""
    pad = Sketchpad(rng)
    holes = [
        (pad.any_shape(log_uniform(rng, 0.01, 0.6)), rng.uniform(-0.4, 0.4, 2))
        for _ in range(rng.integers(5))
    ]
    outline = pad.any_shape(1)
    while True:
        try:
            pad.plate("plate", outline, holes=holes)
            break
        except fp.InputError:
            holes.pop()
    pad.scatter_pads("plate", 4)
    return pad.finished()


def grazing(rng):
    """Holes and pads that touch, just cross or just miss the outline and each other."""
    pad = Sketchpad(rng)

    def gap():
        return pick(rng, 0, 1, -1) * pick(rng, log_uniform(rng, 3e-6, 1e-2), 1e-13)

    def spot(radius):
        diamond = radius * np.array([(1, 0), (0, 0.6), (-1, 0), (0, -0.6)])
        kinds = (fp.Circle, radius), (fp.Polygon, diamond), (fp.Rectangle, 2 * radius, radius)
        return pad.shape(*pick(rng, kinds[0], *kinds))

    first, second = rng.uniform(0.03, 0.15, 2)
    round_outline, angle = rng.random() < 0.4, rng.uniform(0, 7)
    along = np.array([np.cos(angle), np.sin(angle)]) if round_outline else X[:2]
    outer = (0.5 - first - gap()) * along
    inner = outer - (first + second + gap()) * along
    outline = pad.shape(fp.Circle, 0.5) if round_outline else pad.shape(fp.Rectangle, 1, 0.8)
    pad.plate("plate", outline, holes=[(spot(first), outer), (spot(second), inner)])
    pad.pad("ring", "plate", inner, pad.shape(fp.Tube, 1.4 * second, 0.4 * second + gap()))
    pad.pad("rim", "plate", -(0.45 - gap()) * along, spot(0.05))
    return pad.finished()


def slivers(rng):
    """Very acute corners, hairs, slits and thin rings."""
    pad, thin = Sketchpad(rng), log_uniform(rng, 1e-5, 1e-2)
    needle = [(-0.5, 0), (0.5, 0), (rng.uniform(-0.5, 0.5), thin)]
    spike = [(0, 0), (0.5, 0), (0.5, 0.3), (1, 0.3), (0.5, 0.3 + thin), (0.5, 0.5), (0, 0.5)]
    square = pad.shape(fp.Rectangle, 1, 1)
    outline, holes = pick(
        rng,
        (pad.shape(fp.Polygon, needle), []),
        (pad.shape(fp.Polygon, spike), []),
        (pad.shape(fp.Rectangle, 1, thin), []),
        (pad.shape(fp.Tube, 0.5, thin), []),
        (square, [(pad.shape(fp.Polygon, needle), rng.uniform(-0.3, 0.3, 2))]),
        (square, [(pad.shape(fp.Tube, 0.3, thin), rng.uniform(-0.3, 0.3, 2))]),
        (square, [(pad.shape(fp.Circle, thin), rng.uniform(-0.3, 0.3, 2))]),
    )
    pad.plate("plate", outline, holes=holes)
    pad.scatter_pads("plate", 2)
    return pad.finished()


def laminates(rng):
    """Stacked plates with nearly the same outline, some of them turned over."""
    pad = Sketchpad(rng, pick(rng, None, None, 5))
    symmetric = pad.shape(*pick(rng, (fp.Rectangle, 1, 0.7), (fp.Circle, 0.5), (fp.Tube, 0.5, 0.3)))
    outline = pick(rng, symmetric, pad.shape(fp.Polygon, pad.star(1)))
    hole = pad.any_shape(0.1)
    pad.thickness /= 3
    for layer in range(rng.integers(2, 4)):
        off = log_uniform(rng, 1e-9, 1e-2)
        angle, z = pick(rng, 0, 0, off, rng.uniform(0, 7)), 1.5 * layer * pad.thickness
        x = np.array([np.cos(angle), np.sin(angle), 0])
        axes = x, pick(rng, 1, 1, -1) * np.cross(Z, x)
        at = np.append(off * rng.normal(size=2), z)
        holes = [(hole, at + 0.2 * X)] if outline is symmetric else []
        pad.plate(f"layer {layer}", outline, at, axes, holes)
        pad.scatter_pads(f"layer {layer}", rng.integers(2), z=z)
    return pad.finished()


def folds(rng):
    """A tab at any angle: a fold, a seam or a tee, whole or partial, and maybe through a hole."""
    pad = Sketchpad(rng, pick(rng, None, 5))
    angle = pick(rng, 0, np.pi / 2, rng.uniform(-2.6, 2.6))
    x = 1 if abs(np.sin(angle)) < 0.4 else pick(rng, 1, 1, rng.uniform(0.2, 0.8))
    low, high = pick(rng, (0, 0.6), (0, 0.3), (-0.1, 0.4), sorted(rng.uniform(0, 0.6, 2)))
    hole = pad.shape(*pick(rng, (fp.Circle, 0.04), (fp.Rectangle, 0.1, 0.05)))
    holes = [(hole, (x + rng.uniform(-0.03, 0.03), 0.2, 0))] if rng.random() < 0.4 else []
    pad.rectangle("base", 0 * X, X, X + 0.6 * Y, holes=holes)
    start, end = x * X + low * Y, x * X + max(high, low + 0.15) * Y
    out = log_uniform(rng, 0.15, 2) * (np.cos(angle) * X + np.sin(angle) * Z)
    pad.rectangle("tab", start, end, end + out, thickness=pad.thickness * pick(rng, 1, 1, 0.6))
    pad.net.join("base", "tab")
    pad.line("near", "base", 0 * X, 0.6 * Y)
    pad.line("far", "tab", start + out, end + out)
    if rng.random() < 0.4:
        z = -2 * pad.thickness * np.sign(angle + 1e-9) * Z
        pad.rectangle("under", z, z + 0.9 * X, z + 0.9 * X + 0.6 * Y)
    pad.net.add_port("port", "near", "far")
    return pad.finished()


def boxes(rng):
    """Ducts of three to six walls, and boxes of five and six faces."""
    pad = Sketchpad(rng, pick(rng, None, 5))
    count, length = pick(rng, 3, 4, 4, 4, 5, 6), rng.uniform(0.3, 2)
    angles = (np.arange(count + 1) + 0.5) * 2 * np.pi / count
    rim = 0.5 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    names = [f"wall {k}" for k in range(count)]
    for name, one, other in zip(names, rim, rim[1:], strict=False):
        one, other = (one, other)[:: pick(rng, 1, -1)]
        pad.rectangle(name, one, other, other + length * Z)
    for z in (0, length)[: rng.integers(3)]:
        names.append(f"lid at {z}")
        pad.plate(names[-1], pad.shape(fp.Polygon, rim[:-1, :2]), z * Z)
    pad.net.join(*names)
    return pad.finished()


def twisted_band(rng):
    """A band with one face: five triangles, each on three consecutive corners of five."""
    pad = Sketchpad(rng)
    corners = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (0.25, 0.25, 0.25)])
    corners = corners + rng.uniform(-0.02, 0.02, (5, 3))
    for k in range(5):
        a, b, c = corners[np.arange(k, k + 3) % 5]
        x, normal = b - a, np.cross(b - a, c - a)
        axes = np.array([x, np.cross(normal, x)])
        axes /= np.linalg.norm(axes, axis=1)[:, None]
        shape = pad.shape(fp.Polygon, (np.array([a, b, c]) - a) @ axes.T)
        pad.plate(f"part {k}", shape, a, axes, thickness=1e-3)
    for k in range(5):
        pad.net.join(f"part {k}", f"part {(k + 1) % 5}")
    return pad.finished()


def bars(rng):
    """A spiral or an arc, an upright bar and a via, over a plane."""
    pad = Sketchpad(rng)
    net, width = pad.net, log_uniform(rng, 1e-3, 0.03)
    z = (pad.thickness + width * rng.uniform(1, 2)) * Z
    flat = {"width_direction": pad.turn @ Y}
    pad.plate("plane", pad.shape(fp.Rectangle, 1.2, 1.2))
    if rng.random() < 0.5:
        corners = rng.integers(4, 9)
        steps = np.arange(rng.integers(3, 3 * corners)) / corners
        path = (0.45 - 0.1 * steps) * np.exp(2j * np.pi * steps)
        path = np.column_stack([path.real, path.imag, 0 * steps]) + z
        flat = {"width_direction": pad.turn @ np.cross(Z, path[1] - path[0])}
        through = [pad.point(point) for point in path[1:-1]]
        pad.bar(
            "coil", net.add_polyline, *path[[0, -1]], (width, width / 3), through=through, **flat
        )
    else:
        angle = rng.uniform(0.3, 6)
        start, middle, end = (
            0.4 * (np.cos(a) * X + np.sin(a) * Y) + z for a in (0, angle / 2, angle)
        )
        pad.bar("coil", net.add_arc, start, end, (width, width / 3), through=pad.point(middle))
    start, end = (np.append(rng.uniform(-0.7, 0.7, 2), 0) - z for _ in range(2))
    options = {"width_direction": pad.turn @ Z, "divisions": pick(rng, None, (2, 1))}
    pad.bar("upright", net.add_segment, start, end, (width, width / 4), **options)
    net.add_contact("foot", "plane", pad.point(0.55 * X))
    net.add_node("head", pad.point(0.55 * X + z))
    net.add_segment("foot", "head", pad.shape(fp.Rectangle, width, width), conductivity=COPPER)
    net.add_port("port", "coil start", "coil end")
    return pad.finished()


FAMILIES = [shapes, grazing, slivers, laminates, folds, boxes, twisted_band, bars]
