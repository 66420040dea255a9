"""A finite-element solution of a busduct's section, per metre, that shares no code with fastpeec.

Needs scikit-fem and triangle. Cubic triangles solve for the vector potential, which is zero on a
far boundary, and each conductor carries its given net current. Conductors are dictionaries of
`shape`, `size`, `at`, `rotation`, `conductivity` and any `permeability`, with the meanings that
fastpeec gives them.
"""

import numpy as np
import triangle
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree
from skfem import Basis, BilinearForm, ElementTriP3, LinearForm, MeshTri
from skfem.helpers import dot, grad

MU0 = 4e-7 * np.pi


def rectangle(width, height):
    return np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [width / 2, height / 2]


def circle(radius, sides):
    """A regular polygon of the circle's area, with no vertex on an axis."""
    step = 2 * np.pi / sides
    angles = step * (np.arange(sides) + 0.5)
    return radius * np.sqrt(step / np.sin(step)) * np.column_stack([np.cos(angles), np.sin(angles)])


def outline(shape, size, sides):
    """The closed loops that bound a shape; a whole circle has `sides`, a multiple of four."""
    match shape, size:
        case "Rectangle", (width, height):
            return [rectangle(width, height)]
        case "HollowRectangle", (width, height, wall):
            return [rectangle(width, height), rectangle(width - 2 * wall, height - 2 * wall)]
        case "Circle", (radius,):
            return [circle(radius, sides)]
        case "Tube", (radius, wall):
            return [circle(radius, sides), circle(radius - wall, sides)]
        case "RoundedBar", (width, height, radius):
            # The straight sides stay where they are, and meet the arcs at their exact ends.
            centres = rectangle(width - 2 * radius, height - 2 * radius)
            ends = radius * np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]])
            arcs = np.split(circle(radius, sides), 4)
            return [np.vstack([centres[k] + [ends[k], *arcs[k], ends[k + 1]] for k in range(4)])]
        case "Channel", (width, height, wall):
            x = [0, width, width, width - wall, width - wall, wall, wall, 0]
            y = [0, 0, height, height, wall, wall, height, height]
            return [np.column_stack([x, y]) - [width / 2, height / 2]]
        case "Angle", (width, height, wall):
            x, y = [0, width, width, wall, wall, 0], [0, 0, wall, wall, height, height]
            return [np.column_stack([x, y]) - [width / 2, height / 2]]
        case "Polygon", loops:
            return [np.array(loop) for loop in loops]
    raise ValueError(f"unknown shape {shape!r} of size {size}")


def placed_outline(conductor, sides):
    cos, sin = np.cos(conductor["rotation"]), np.sin(conductor["rotation"])
    loops = outline(conductor["shape"], conductor["size"], sides)
    return [loop @ [[cos, sin], [-sin, cos]] + conductor["at"] for loop in loops]


def inside(loops, points):
    odd = np.zeros(len(points), bool)
    for loop in loops:
        for (xa, ya), (xb, yb) in zip(loop, np.roll(loop, 1, axis=0), strict=True):
            if ya != yb:
                crossing = xa + (points[:, 1] - ya) * (xb - xa) / (yb - ya)
                odd ^= ((ya > points[:, 1]) != (yb > points[:, 1])) & (points[:, 0] < crossing)
    return odd


def make_mesh(conductors, frequency, fineness, sides, half=False):
    """Triangles graded toward surfaces and corners, and which of them each conductor owns.

    They fill the plane out to a far boundary or, if `half`, its part with x > 0.
    """
    outlines = [placed_outline(conductor, sides) for conductor in conductors]
    loops = [loop for own in outlines for loop in own]
    reach = abs(np.vstack(loops)).max()
    loops.append(
        100 * reach * (rectangle(1, 2) + np.array([0.5, 0])) if half else circle(2000 * reach, 24)
    )
    edges = []
    for loop in loops:
        edges += [(len(edges) + i, len(edges) + (i + 1) % len(loop)) for i in range(len(loop))]
    surfaces, tips = [], []
    for conductor, own in zip(conductors, outlines, strict=True):
        relative = conductor.get("permeability", 1)
        depth = 1 / np.sqrt(np.pi * frequency * MU0 * relative * conductor["conductivity"] + 1e-30)
        surface = min(0.6 * depth, np.ptp(own[0], axis=0).max() / 12)
        for loop in own:
            ends = zip(loop, np.roll(loop, 1, axis=0), strict=True)
            along = [np.linspace(a, b, 2 + int(4 * np.hypot(*(a - b)) / surface)) for a, b in ends]
            surfaces.append((cKDTree(np.vstack(along)), surface))
            if len(loop) < sides:
                tips.append((cKDTree(loop), surface / (4 if relative == 1 else 300)))
    mesh = triangle.triangulate({"vertices": np.vstack(loops), "segments": edges}, "pq28")
    for _ in range(30):
        corners = mesh["vertices"][mesh["triangles"]]
        size = np.min([h + 0.6 * tree.query(corners.mean(axis=1))[0] for tree, h in surfaces], 0)
        for tree, h in tips:
            size = np.minimum(size, h + 1.5 * tree.query(corners)[0].min(axis=1))
        size /= fineness
        areas = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
        if (areas <= 0.6 * size**2).all():
            break
        mesh["triangle_max_area"] = np.maximum(size**2 / 2, areas / 4)
        mesh = triangle.triangulate(mesh, "rpq28a")
    centres = mesh["vertices"][mesh["triangles"]].mean(axis=1)
    owned = [inside(own, centres) for own in outlines]
    return MeshTri(mesh["vertices"].T.copy(), mesh["triangles"].T.copy()), owned


def _driven(case, fineness, sides):
    """The basis, each conductor's conductivity on it, the potentials of unit fields, and Z."""
    conductors, s = case["conductors"], 2j * np.pi * case["frequency"]
    mesh, owned = make_mesh(conductors, case["frequency"], fineness, sides)
    basis = Basis(mesh, ElementTriP3())
    sigmas = [o[:, None] * c["conductivity"] for o, c in zip(owned, conductors, strict=True)]
    sigma = sum(sigmas)
    excess = [o * (c.get("permeability", 1) - 1) for o, c in zip(owned, conductors, strict=True)]
    mu = MU0 * (1 + sum(excess))[:, None]
    stiffness = BilinearForm(lambda u, v, _: dot(grad(u), grad(v)) / mu).assemble(basis)
    mass = BilinearForm(lambda u, v, _: sigma * u * v).assemble(basis)
    drive = LinearForm(lambda v, w: w.sigma * v)
    drives = np.column_stack([drive.assemble(basis, sigma=own + 0 * basis.dx) for own in sigmas])
    free = basis.complement_dofs(basis.get_dofs())
    matrix = (stiffness + s * mass)[free][:, free].tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    unit = np.zeros(drives.shape, complex)
    unit[free] = factors.solve(drives[free] + 0j)
    admittance = np.diag(drives.sum(axis=0)) - s * drives.T @ unit
    z, ports = np.zeros_like(admittance), np.ix_(*[drives.any(axis=0)] * 2)
    z[ports] = np.linalg.inv(admittance[ports])
    return basis, sigmas, unit, z


def impedance(case, fineness, sides):
    """In Ω/m. X holds a constant that depends on the far boundary, and cancels in any loop."""
    return _driven(case, fineness, sides)[-1]


def solve(case, fineness, sides):
    """The impedance matrix, and what the case's RMS currents give; all in SI units, per metre."""
    basis, sigmas, unit, z = _driven(case, fineness, sides)
    currents, s = np.array(case["currents"]) @ [1, 1j], 2j * np.pi * case["frequency"]
    fields = z @ currents
    potential = unit @ fields
    real, imaginary = basis.interpolate(potential.real), basis.interpolate(potential.imag)
    value, slope = np.array(real) + 1j * np.array(imaginary), real.grad + 1j * imaginary.grad
    densities = [own * (field - s * value) for own, field in zip(sigmas, fields, strict=True)]
    heat = [(j.conj() * (e - s * value)).real for j, e in zip(densities, fields, strict=True)]
    step = 1e-7
    offsets = step * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    around = np.array([basis.probes((point + offsets).T) @ potential for point in case["points"]])
    return {
        "resistance": z.real,
        "reactance": z.imag,
        "losses": (heat * basis.dx).sum(axis=(1, 2)),
        "reactive_power": (fields @ currents.conj()).imag,
        "forces": np.array([(j.conj() * slope * basis.dx).real.sum((1, 2)) for j in densities]),
        "flux_density": np.linalg.norm(around[:, ::2] - around[:, 1::2], axis=1) / (2 * step),
    }
