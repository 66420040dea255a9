"""The surfaces of solved bars and wires, with the current density of the cells beneath."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.common import Complexes, Floats
from ..mesh.subbars import Cells
from ..results.excitation import Excitation
from ..results.grids import plain_bars
from ..results.solution import Solution
from ..solver.beams.bodies import Body
from ..solver.beams.states import BeamStates
from .scene import Faces
from .shading import copper

# Long coils get fewer sides, to stay near this many faces.
_SIDES, _FEWEST_SIDES, _MOST_FACES = 24, 6, 100_000


def solved_beams(subject: object) -> BeamStates | None:
    if not isinstance(subject, (Solution, Excitation)):
        return None
    expansion = getattr(subject._result.meshes[-1].response, "expansion", None)
    return getattr(expansion, "beams", None)


def true_corners(excitation: Excitation) -> Floats:
    """Those of its subbars, but with round wires in many sectors."""
    corners, mesh = excitation.subbars.corners, excitation._mesh
    if (beams := solved_beams(excitation)) is None:
        return corners
    boxes = beams.boxes(excitation._patterns[-1], mesh, plain_bars(mesh)[0])[0]
    return np.concatenate([corners[: -beams.cells], boxes.corners])


def body_faces(beams: BeamStates, excitation: Excitation | None) -> Iterator[Faces]:
    """Without an excitation they are bare copper."""
    densities = np.full((beams.cells, 3), np.nan + 0j)
    if excitation is not None:
        subbars, own = excitation.subbars, slice(-beams.cells, None)
        assert not isinstance(subbars, Cells)
        densities = beams.cell_moments(excitation._patterns[-1], excitation._mesh)
        densities /= (subbars.areas * subbars.lengths)[own, None]
    shift = np.outer([1, 0, 0], beams.carriers.origin)
    for body, part in beams.by_body(densities):
        yield from _faces(replace(body, frames=body.frames + shift), part.reshape(*body.shape, 3))


def _wire_rings(body: Body, densities: Complexes) -> tuple[Floats, Floats]:
    sides = int(np.clip(_MOST_FACES // len(densities), _FEWEST_SIDES, _SIDES))
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    radii = np.concatenate([body.rows[:1], (body.rows[1:] + body.rows[:-1]) / 2, body.rows[-1:]])
    values = np.linalg.norm(body.at_angles(angles) @ densities, axis=-1)
    places = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return places, np.pad(values, ((0, 0), (1, 1), (0, 0)), "edge")


def _bar_grid(body: Body, densities: Complexes) -> tuple[Floats, Floats]:
    x, y = (
        np.r_[cuts[0], (cuts[1:] + cuts[:-1]) / 2, cuts[-1]] for cuts in (body.rows, body.columns)
    )
    values = np.pad(np.linalg.norm(densities, axis=-1), ((0, 0), (1, 1), (1, 1)), "edge")
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1), values


def _triangles(grids: Floats) -> Floats:
    """From values on grids, (G, A, B, D), those at the corners of their triangles, (T, 3, D)."""
    a, b, c, d = grids[:, :-1, :-1], grids[:, 1:, :-1], grids[:, 1:, 1:], grids[:, :-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=3).reshape(-1, 3, grids.shape[-1])


def _faces(body: Body, densities: Complexes) -> Iterator[Faces]:
    places, values = (_wire_rings if body.round else _bar_grid)(body, densities)
    joined = (body.frames[1:, 0] == body.frames[:-1, 1]).all(axis=(1, 2))
    starts, stops = np.append(True, ~joined), np.append(~joined, True)
    pieces, places = np.arange(len(values)), np.insert(places, 0, 1, axis=-1)
    beside = np.column_stack([pieces - ~starts, pieces + ~stops])

    def with_values(points: Floats, own: Floats) -> Floats:
        return np.concatenate([points, own[..., None]], axis=-1)

    def wall(*line: int | slice) -> Floats:
        own = values[(slice(None), *line)]
        return with_values(places[line] @ body.frames, (own[:, None] + own[beside]) / 2)[:, ::-1]

    forward, backward = slice(None), slice(None, None, -1)
    grids = [wall(-1, forward)]
    if not body.round:
        grids += [wall(backward, -1), wall(forward, 0)]
    if not body.round or body.rows[0]:
        grids.append(wall(0, backward))
    grids.append(with_values(places @ body.frames[starts, :1], values[starts])[:, ::-1])
    grids.append(with_values(places @ body.frames[stops, 1:], values[stops]))
    for grid in grids:
        triangles = _triangles(grid)
        corners = triangles[..., :3]
        kept = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).any(axis=1)
        yield Faces(corners[kept], triangles[kept, :, 3], copper(corners[kept]))
