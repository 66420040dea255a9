"""Round wires and tubes as polygonal ones."""

from collections.abc import Sequence

import numpy as np

from .._base.common import Floats
from ..geometry.beams import Beam
from ..geometry.shapes import Circle, Tube

# Long coils get fewer sides, to stay near this many faces.
_SIDES, _FEWEST_SIDES, _MOST_FACES = 24, 4, 100_000


def wire_faces(beams: Sequence[Beam]) -> Floats:
    """Quadrilaterals (n, 4, 3), anticlockwise from outside."""
    legs = sum(len(beam.points) for beam in beams)
    sides = int(np.clip(_MOST_FACES // max(legs, 1), _FEWEST_SIDES, _SIDES))
    return np.concatenate([np.empty((0, 4, 3)), *(_faces(beam, sides) for beam in beams)])


def _faces(beam: Beam, sides: int) -> Floats:
    section = beam.section
    assert isinstance(section, (Circle, Tube))
    outer = section.radius if isinstance(section, Circle) else section.outer_radius
    inner = 0.0 if isinstance(section, Circle) else outer - section.wall

    along = np.diff(beam.points, axis=0)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    angles = np.linspace(0, 2 * np.pi, sides + 1)[:, None]
    across = beam.width_directions[:, None]
    spokes = np.cos(angles) * across + np.sin(angles) * np.cross(along[:, None], across)
    # Each leg ends midway between its direction and its neighbour's, unless it doubles back.
    bisectors = np.vstack([along[:1], along]) + np.vstack([along, along[-1:]])

    def mitred(normals: Floats) -> Floats:
        heights = np.maximum((along * normals).sum(axis=1), 0.5)[:, None, None]
        return spokes - (spokes @ normals[..., None]) / heights * along[:, None]

    starts, ends = mitred(bisectors[:-1]), mitred(bisectors[1:])

    def rings(radius: float) -> tuple[Floats, Floats]:
        return beam.points[:-1, None] + radius * starts, beam.points[1:, None] + radius * ends

    (near, far), (near_bore, far_bore) = rings(outer), rings(inner)
    bands = [(near, far), (near_bore[:1], near[:1]), (far[-1:], far_bore[-1:])]
    if inner:
        bands.append((far_bore, near_bore))
    return np.concatenate(
        [
            np.stack([a[:, :-1], a[:, 1:], b[:, 1:], b[:, :-1]], 2).reshape(-1, 4, 3)
            for a, b in bands
        ]
    )
