"""A finite-element solution of rings, washers and discs about z, sharing no code with fastpeec.

Cubic triangles solve for the vector potential, which is zero on the axis and on a far boundary.
Conductors are as in fem_section.py, with `at` as (r, z). The `driven` ones are in series, and the
others are closed.
"""

import numpy as np
from fem_section import MU0, make_mesh
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTriP3, LinearForm


@BilinearForm
def curl_curl(u, v, w):
    r = w.x[0]
    return (u.grad[1] * v.grad[1] + (u.grad[0] + u / r) * (v.grad[0] + v / r)) * r / MU0


def impedance(conductors, frequency, fineness, sides):
    """Of the driven rings in series, in Ω."""
    s = 2j * np.pi * frequency
    mesh, owned = make_mesh(conductors, frequency, fineness, sides, half=True)
    basis = Basis(mesh, ElementTriP3(), intorder=8)
    r = np.asarray(basis.global_coordinates())[0]
    sigmas = [
        o[:, None] * c["conductivity"] + 0 * r for o, c in zip(owned, conductors, strict=True)
    ]
    driven = [sigma for sigma, c in zip(sigmas, conductors, strict=True) if c["driven"]]
    mass = BilinearForm(lambda u, v, w: w.weight * u * v).assemble(basis, weight=sum(sigmas) * r)
    drive = LinearForm(lambda v, w: w.sigma * v)
    free = basis.complement_dofs(basis.get_dofs())
    drives = np.column_stack([drive.assemble(basis, sigma=sigma) for sigma in driven])[free]
    matrix = (curl_curl.assemble(basis) + s * mass)[free][:, free].tocsc()
    unit = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(drives + 0j)
    # Currents for one volt per radian.
    direct = np.diag([(sigma / r * basis.dx).sum() for sigma in driven])
    return 2 * np.pi * np.linalg.inv(direct - s * drives.T @ unit).sum()
