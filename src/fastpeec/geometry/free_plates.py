"""Plates that mesh themselves, as the user draws them: one slab each, checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .._base.common import Complexes, Floats, Indices
from .._base.errors import InputError, bad_input
from .materials import Material
from .part_checks import Placement
from .paths import Vector
from .plate_overlap import strips_of
from .plates import SLACK, Plate
from .regions import EXACT, Geometry, Region, metal_of, polygon_of, region_of, size_of
from .shapes import Shape
from .slabs import Curve, Slab

# Shares of a plate's size. Finer features would be lost in the rounding of its mesh.
_SMALLEST_SIDE, _THINNEST = 1e-6, 1e-7


class Sides(NamedTuple):
    """Straight sides from `ends[k, 0]` to `ends[k, 1]`, with the metal on their left.

    `places[k]` is the region (0 for the outline, then the holes), its curve, and that one's piece.
    `neighbours[k]` are the steps of the sides before and after it, and 0 for an arc.
    """

    ends: Complexes
    places: Indices
    neighbours: Complexes


@dataclass(frozen=True, eq=False)
class FreePlate:
    """A slab, and the polygon of its metal."""

    slab: Slab
    metal: Geometry

    @property
    def what(self) -> str:
        return self.slab.what

    @cached_property
    def size(self) -> float:
        return size_of(self.slab.outline)

    @cached_property
    def outline(self) -> Geometry:
        return polygon_of(self.slab.outline)

    @cached_property
    def curves(self) -> list[Curve]:
        return [curve for region in (self.slab.outline, *self.slab.holes) for curve in region]

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of a box round the plate, (2, 3)."""
        left, bottom, right, top = self.outline.bounds
        corners = in_space(self.slab, np.add.outer([left, right], [1j * bottom, 1j * top]).ravel())
        half = np.abs(self.slab.axes[2]) * self.slab.thickness / 2
        return np.array([corners.min(axis=0) - half, corners.max(axis=0) + half])

    @cached_property
    def sides(self) -> Sides:
        ends, places, neighbours = [], [], []
        for r, region in enumerate((self.slab.outline, *self.slab.holes)):
            sense = -1 if r else 1
            for c, (points, turns) in enumerate(region):
                steps = np.where(turns, 0, sense * np.diff(points))
                for k in np.flatnonzero(turns == 0).tolist():
                    ends.append(points[k : k + 2][::sense])
                    places.append((r, c, k))
                    neighbours.append((steps[k - 1], steps[(k + 1) % len(steps)])[::sense])
        return Sides(
            np.array(ends, complex).reshape(-1, 2),
            np.array(places, np.intp).reshape(-1, 3),
            np.array(neighbours, complex).reshape(-1, 2),
        )

    def meets(self, area: Geometry) -> bool:
        """Whether `area` has a point in common with the metal."""
        shapely.prepare(self.metal)
        return bool(self.metal.intersects(area))


def in_plane(slab: Slab, points: ArrayLike) -> Complexes:
    """Points (..., 3) projected on a slab's plane."""
    return (np.asarray(points) - slab.origin) @ (slab.axes[0] + 1j * slab.axes[1])


def in_space(slab: Slab, points: ArrayLike) -> Floats:
    """Points of a slab's mid-plane as (..., 3)."""
    return slab.origin + np.multiply.outer(points, slab.axes[0] - 1j * slab.axes[1]).real


def locate(what: str, point: Vector, slab: Slab, size: float) -> complex:
    """A point of the user's in the plane of a slab of this size."""
    x, y, z = (slab.axes @ (point - slab.origin)).tolist()
    if abs(z) > slab.thickness / 2 + SLACK * size:
        raise bad_input(what, f"within the thickness of {slab.what}", point)
    return complex(x, y)


def check_sides(what: str, region: Region, plate: str, size: float) -> None:
    """Refuse a feature that is too small for a plate of this size."""
    shortest = min(float(np.abs(np.diff(curve.points)).min()) for curve in region)
    if shortest < _SMALLEST_SIDE * size:
        raise InputError(
            f"{what} is too fine for {plate}: its sides must be at least {_SMALLEST_SIDE:g} of "
            f"the plate's size ({size:g} m), but one is {shortest:.3g} m"
        )


def as_free(plate: Plate) -> FreePlate:
    """The cells of a plate with a grid, to compare with plates that have none."""
    grid = plate.grid
    width, height = grid.pitches * grid.cells
    thickness, material, outline = plate.thickness, grid.profile.material, _rectangle(width, height)
    slab = Slab(plate.what, 0, grid.origin, grid.axes, thickness, material, outline, (), ())
    strips = (strips_of(plate) * grid.pitches).reshape(-1, 4)
    return FreePlate(slab, shapely.union_all(shapely.box(*strips.T)))


def _rectangle(width: float, height: float) -> Region:
    return (Curve(np.array([0, width, width + 1j * height, 1j * height, 0]), np.zeros(4)),)


def free_plate(
    what: str,
    owner: int,
    placement: Placement,
    thickness: float,
    material: Material,
    holes: Iterable[tuple[Shape, Vector]],
) -> FreePlate:
    """A checked plate, without contacts."""
    width, height = lengths = np.linalg.norm(placement.edges, axis=1)
    x, y = placement.edges / lengths[:, None]
    frame = np.array(placement.origin), np.array([x, y, np.cross(x, y)])
    outline = _rectangle(width, height) if placement.shape is None else region_of(placement.shape)
    size = size_of(outline)
    check_sides("the outline", outline, what, size)
    if thickness < _THINNEST * size:
        rule = f"at least {_THINNEST:g} of its size ({size:g} m)"
        raise bad_input(f"the thickness of {what}", rule, thickness)
    blank = Slab(what, owner, *frame, thickness, material, outline, (), ())

    regions, points = [], []
    for number, (hole, point) in enumerate(holes):
        at = locate(f"the position of holes[{number}] of {what}", point, blank, size)
        regions.append(region_of(hole, at))
        points.append(point)
        check_sides(f"holes[{number}]", regions[-1], what, size)
    polygons = [polygon_of(region) for region in regions]
    inner = polygon_of(outline).buffer(-EXACT * size)
    shapely.prepare(inner)
    for number, polygon in enumerate(polygons):
        if not inner.intersects(polygon):
            raise InputError(
                f"holes[{number}] of {what} must cut the plate, but at {points[number]} "
                "it lies wholly off it"
            )
    slab = Slab(what, owner, *frame, thickness, material, outline, tuple(regions), ())
    metal = metal_of(slab, polygons)
    if metal.is_empty:
        raise InputError(f"the holes of {what} must leave some metal, but cover all of it")
    return FreePlate(slab, metal)
