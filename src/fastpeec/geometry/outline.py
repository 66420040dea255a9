"""The boundaries of shapes as loops of vertices: anticlockwise outside, clockwise in holes."""

import cmath

import numpy as np

from .._base.common import Complexes
from .conductor import Conductor
from .edges import from_xy
from .shapes import Angle, Channel, Circle, HollowRectangle, Polygon, RoundedBar, Shape, Tube

_CHORDS_PER_QUARTER = 64


def outline(conductor: Conductor) -> list[Complexes]:
    """Loops in the busduct's coordinates, with arcs as fine chords."""
    return [place(conductor, loop) for loop in loops(conductor.shape)]


def place(conductor: Conductor, points: Complexes) -> Complexes:
    """From a shape's coordinates to the busduct's. Right angles keep rectangles exactly upright."""
    turn = cmath.exp(1j * conductor.rotation)
    if min(abs(turn.real), abs(turn.imag)) < 1e-14:
        turn = complex(round(turn.real), round(turn.imag))
    return complex(*conductor.at) + turn * points


def box(width: float, height: float) -> Complexes:
    """The corners of a centred rectangle, starting at the top right."""
    x, y = width / 2, height / 2
    return from_xy([(x, y), (-x, y), (-x, -y), (x, -y)])


def loops(shape: Shape) -> list[Complexes]:
    """Loops in the shape's own coordinates; exact where it has no arcs."""
    if isinstance(shape, Polygon):
        return [from_xy(loop) for loop in (shape.vertices, *shape.holes)]
    if isinstance(shape, Circle):
        return [_circle(shape.radius)]
    if isinstance(shape, Tube):
        return [_circle(shape.outer_radius), _circle(shape.outer_radius - shape.wall)[::-1]]
    width, height = shape.width, shape.height
    if isinstance(shape, RoundedBar):
        centres = box(width - 2 * shape.radius, height - 2 * shape.radius)
        angles = (np.arange(4)[:, None] + np.linspace(0, 1, _CHORDS_PER_QUARTER + 1)) * np.pi / 2
        return [(centres[:, None] + shape.radius * np.exp(1j * angles)).ravel()]
    if isinstance(shape, HollowRectangle):
        return [box(width, height), box(width - 2 * shape.wall, height - 2 * shape.wall)[::-1]]
    if isinstance(shape, (Channel, Angle)):
        x, y = width / 2, height / 2
        inner, floor = x - shape.wall, shape.wall - y
        right = [(x, floor)] if isinstance(shape, Angle) else [(x, y), (inner, y), (inner, floor)]
        return [from_xy([(-x, -y), (x, -y), *right, (-inner, floor), (-inner, y), (-x, y)])]
    return [box(width, height)]


def _circle(radius: float) -> Complexes:
    return radius * np.exp(1j * np.linspace(0, 2 * np.pi, 4 * _CHORDS_PER_QUARTER, endpoint=False))
