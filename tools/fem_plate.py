"""A finite-element solution of direct current in a flat plate, sharing no code with fastpeec.

Cubic triangles solve for the potential between two ideal contacts. A case has an `outline`,
`holes` and two `contacts`. A hole or pad has `vertices`, or a `radius` and `at`, and may cross the
outline. A line contact has an `edge`: two points on one side of the outline.
"""

import numpy as np
import triangle
from fem_section import circle, inside
from scipy.spatial import cKDTree
from skfem import Basis, ElementTriP3, MeshTri, condense, solve
from skfem.models import laplace


def loop_of(part, sides):
    if "radius" in part:
        return circle(part["radius"], sides) + part["at"]
    return np.array(part["vertices"])


def between(points, first, second):
    detour = sum(np.linalg.norm(points - end, axis=-1) for end in (first, second))
    return detour < np.linalg.norm(np.subtract(first, second)) * (1 + 1e-12)


def with_vertex(outline, point):
    if (outline == point).all(axis=1).any():
        return outline
    following = np.roll(outline, -1, axis=0)
    (side,) = np.flatnonzero(
        [between(point, *ends) for ends in zip(outline, following, strict=True)]
    )
    return np.insert(outline, side + 1, point, axis=0)


def make_mesh(case, fineness, sides):
    """Triangles graded toward corners, crossings and the ends of line contacts."""
    outline, holes = np.array(case["outline"]), [loop_of(hole, sides) for hole in case["holes"]]
    for contact in case["contacts"]:
        for end in contact.get("edge", ()):
            outline = with_vertex(outline, np.array(end))
    pads = [loop_of(contact, sides) for contact in case["contacts"] if "edge" not in contact]
    loops, edges = [outline, *holes, *pads], []
    for loop in loops:
        edges += [(len(edges) + i, len(edges) + (i + 1) % len(loop)) for i in range(len(loop))]
    scale = np.ptp(outline, axis=0).max()
    mesh = triangle.triangulate({"vertices": np.vstack(loops) / scale, "segments": edges}, "p")
    crossings = mesh["vertices"][len(edges) :]
    tips = cKDTree(np.vstack([crossings, *(loop / scale for loop in loops if len(loop) < sides)]))
    for _ in range(30):
        corners = mesh["vertices"][mesh["triangles"]]
        size = np.minimum(0.05, 1e-5 + 2 * tips.query(corners)[0].min(axis=1)) / fineness
        areas = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
        if (areas <= 0.6 * size**2).all():
            break
        mesh["triangle_max_area"] = np.maximum(size**2 / 2, areas / 4)
        mesh = triangle.triangulate(mesh, "rpq28a")
    points = mesh["vertices"] * scale
    centres = points[mesh["triangles"]].mean(axis=1)
    metal = inside([outline], centres)
    for hole in holes:
        metal &= ~inside([hole], centres)
    return MeshTri(points.T.copy(), mesh["triangles"][metal].T.copy()).remove_unused_nodes()


def squares(case, fineness, sides):
    """The resistance times conductivity times thickness."""
    mesh = make_mesh(case, fineness, sides)
    basis, centres = Basis(mesh, ElementTriP3()), mesh.p[:, mesh.t].mean(axis=1).T

    def held(contact):
        if "edge" in contact:
            rim = basis.get_dofs().all()
            return rim[between(basis.doflocs.T[rim], *contact["edge"])]
        return np.unique(basis.element_dofs[:, inside([loop_of(contact, sides)], centres)])

    plus, minus = map(held, case["contacts"])
    potential, matrix = basis.zeros(), laplace.assemble(basis)
    potential[plus] = 1
    potential = solve(*condense(matrix, x=potential, D=np.concatenate([plus, minus])))
    return 1 / (potential @ matrix @ potential)
