"""Plain subbars as flat ribbons of two triangles, for their coupling to plates."""

import numpy as np
from scipy.sparse import csr_array

from ..._base.common import Floats
from ...mesh.subbars import Bars

_HALVES = np.array([[(-1, -1), (1, -1), (1, 1)], [(-1, -1), (1, 1), (-1, 1)]]) / 2


def ribbons(bars: Bars, origin: Floats, planes: int) -> tuple[Floats, Floats, list[csr_array]]:
    """Ribbons at so many Gauss points of each bar's thinner side.

    Returns their triangles from `origin`, those ones' thicknesses, and for each axis a matrix from
    the bars' currents to each triangle's current times its length.
    """
    across = bars.width_directions * bars.widths[:, None]
    up = np.cross(bars.directions, bars.width_directions) * bars.heights[:, None]
    flat = (bars.widths >= bars.heights)[:, None]
    wide, thin = np.where(flat, across, up), np.where(flat, up, across)
    along = bars.directions * bars.lengths[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(planes)
    centres = (bars.offsets + (bars.origin - origin))[:, None] + nodes[:, None] / 2 * thin[:, None]
    spans = _HALVES @ np.stack([along, wide], axis=1)[:, None]
    corners = (centres[:, :, None, None] + spans[:, None]).reshape(-1, 3, 3)
    owners, shares = np.repeat(np.arange(len(bars)), 2 * planes), np.repeat(weights / 4, 2)
    places, shape = (np.arange(len(owners)), owners), (len(owners), len(bars))
    moments = [csr_array((np.outer(axis, shares).ravel(), places), shape) for axis in along.T]
    return corners, np.minimum(bars.widths, bars.heights)[owners], moments
