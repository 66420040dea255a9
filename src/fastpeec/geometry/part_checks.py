"""Checks of the arguments that describe a Network's parts. `what` names the part in messages."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import checks, units
from .._base.common import Floats
from .._base.errors import InputError, bad_input
from .layout import Profile
from .materials import Material, checked_material, checked_permeability
from .paths import Vector
from .plates import SLACK, PlacedShape, plate_edges
from .shapes import Circle, Polygon, Rectangle, Shape, Tube, solid_if_full

Point: TypeAlias = Sequence[float] | Floats
Section: TypeAlias = Rectangle | Circle | Tube
Divisions: TypeAlias = tuple[int | None, int | None] | None
Grading: TypeAlias = float | tuple[float, float]


def as_list(what: str, rule: str, value: object, count: int | None = None) -> Sequence[Any]:
    """The entries of a list, tuple or array, `count` of them if that is given."""
    entries = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(entries, (list, tuple)) or count not in (None, len(entries)):
        raise bad_input(what, rule, value)
    return entries


def as_direction(what: str, value: Point | None) -> Vector | None:
    return None if value is None else checks.point(f"the width direction of {what}", value, 3)


def as_profile(
    what: str, section: Section, material: Material, divisions: Divisions, grading: Grading
) -> Profile:
    if not isinstance(section, (Rectangle, Circle, Tube)):
        raise bad_input(f"the section of {what}", "a Rectangle, Circle or Tube", section)
    label = f"the divisions of {what}"
    pair = (None, None) if divisions is None else as_list(label, "two numbers", divisions, 2)
    across, up = (0 if count is None else checks.count(label, count) for count in pair)

    label = f"the grading of {what}"
    given = [grading] * 2 if np.isscalar(grading) else grading
    ratios = [checks.real(label, r) for r in as_list(label, "one ratio or two", given, 2)]
    if min(ratios) < 1:
        raise bad_input(label, "1 or more", min(ratios))
    if any(count == 0 and ratio != 1 for count, ratio in zip((across, up), ratios, strict=True)):
        raise bad_input(label, "1 where the number of subbars is left to rtol", grading)

    if not isinstance(section, Rectangle) and (across, up) not in ((0, 0), (1, 1)):
        rule = "None for a round section, or (1, 1) for a uniform current as in litz wire"
        raise bad_input(f"the divisions of {what}", rule, divisions)
    return Profile(*sizes_of(section), material, (across, up), (ratios[0], ratios[1]))


def sizes_of(section: Section) -> tuple[float, float]:
    """Its width and height."""
    if isinstance(section, Rectangle):
        return section.width, section.height
    diameter = 2 * (section.radius if isinstance(section, Circle) else section.outer_radius)
    return diameter, diameter


def as_material(
    what: str, conductivity: float, penetration_depth: float | None, permeability: float
) -> Material:
    if checked_permeability(f"the permeability of {what}", permeability) != 1:
        rule = "1, as a Network has no magnetic parts (a Busduct may)"
        raise bad_input(f"the permeability of {what}", rule, permeability)
    material = checked_material(conductivity, penetration_depth, what=what)
    units.warn_of_material(material.conductivity, material.penetration_depth)
    return material


def as_shape(what: str, value: object) -> Shape:
    if not isinstance(value, Shape):
        raise bad_input(what, "a section's shape, such as a Circle or a Polygon", value)
    return solid_if_full(value)


def as_holes(what: str, holes: object) -> Iterable[tuple[Shape, Vector]]:
    for label, shape, at in _hole_pairs(what, holes):
        yield (
            as_shape(f"the shape of {label}", shape),
            checks.point(f"the position of {label}", at, 3),
        )


def as_grid_holes(what: str, holes: object) -> Iterable[PlacedShape]:
    for label, shape, at in _hole_pairs(what, holes):
        if not isinstance(shape, (Rectangle, Circle, Polygon)):
            raise bad_input(f"the shape of {label}", "a Rectangle, Circle or Polygon", shape)
        yield shape, checks.point(f"the position of {label}", at, 3)


def _hole_pairs(what: str, holes: object) -> Iterable[tuple[str, Any, Any]]:
    for number, hole in enumerate(as_list(f"the holes of {what}", "a list", holes)):
        label = f"holes[{number}] of {what}"
        shape, at = as_list(label, "a pair of a shape and a point", hole, 2)
        yield label, shape, at


class Placement(NamedTuple):
    """A `shape` at `origin`, with the unit vectors `edges` (2, 3) as its x and y.

    Without a shape, it is the rectangle that `edges` span from `origin`.
    """

    shape: Shape | None
    origin: Vector
    edges: Floats

    def rectangle(self, what: str) -> tuple[Vector, Floats]:
        """A corner and the two edges from it, for a plate with a grid."""
        if self.shape is None:
            return self.origin, self.edges
        if not isinstance(self.shape, Rectangle):
            raise InputError(
                f"{what} must be a rectangle to have a grid, but is a "
                f"{type(self.shape).__name__}; leave the grid out, and it meshes itself"
            )
        edges = self.edges * np.array([[self.shape.width], [self.shape.height]])
        return tuple((self.origin - edges.sum(axis=0) / 2).tolist()), edges


def as_placement(what: str, corners: object, at: Point | None, axes: object) -> Placement:
    """Where a plate lies, from three corners or from a shape with `at` and `axes`."""
    if not isinstance(corners, Shape):
        points = [
            checks.point(f"a corner of {what}", corner, 3)
            for corner in as_list(f"the corners of {what}", "three points or a shape", corners, 3)
        ]
        if at is not None or axes is not None:
            raise InputError(
                f"at and axes place a shape, but {what} is given by corners; leave them out"
            )
        return Placement(None, points[0], plate_edges(what, points))
    return Placement(solid_if_full(corners), *as_frame(what, at, axes))


def as_frame(what: str, at: Point | None, axes: object) -> tuple[Vector, Floats]:
    """An origin, and two perpendicular unit vectors (2, 3)."""
    origin = (0.0, 0.0, 0.0) if at is None else checks.point(f"the position of {what}", at, 3)
    if axes is None:
        return origin, np.eye(3)[:2]
    label = f"the axes of {what}"
    edges = np.array(
        [checks.point(f"an axis of {what}", v, 3) for v in as_list(label, "two vectors", axes, 2)]
    )
    if not edges.any(axis=1).all():
        raise bad_input(label, "two vectors that are not zero", axes)
    edges /= np.abs(edges).max(axis=1, keepdims=True)
    x, y = edges / np.linalg.norm(edges, axis=1, keepdims=True)
    if abs(x @ y) > SLACK:
        raise bad_input(label, "perpendicular", axes)
    y -= (x @ y) * x
    return origin, np.array([x, y / np.linalg.norm(y)])
