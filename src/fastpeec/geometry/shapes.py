"""Cross-sections. Sizes are in metres, with width along x and height along y.

Every shape but Polygon is centred on its bounding box.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from numpy.typing import ArrayLike

from .._base import checks
from .._base.errors import InputError
from .edges import from_xy, signed_area
from .polygon_checks import polygon_loops

Loop: TypeAlias = tuple[tuple[float, float], ...]


def _too_large(size: str, rule: str, limit: float, value: float) -> InputError:
    error = InputError(f"{size} must be {rule} ({limit:g} m), but is {value!r}")
    error._parts = size, rule
    return error


def _check_sizes(shape: object) -> None:
    for size, value in list(vars(shape).items()):
        object.__setattr__(shape, size, checks.length(size, value))


def _check_wall(wall: float, rule: str, limit: float) -> None:
    if wall >= limit:
        raise _too_large("wall", f"less than {rule}", limit, wall)


@dataclass(frozen=True)
class Rectangle:
    """A solid rectangular bar.

    Parameters
    ----------
    width, height : float
        Sizes along x and y, in m.

    Raises
    ------
    InputError
        If a size is not a positive, finite length.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.Rectangle(10e-3, 40e-3).area * 1e6, 1)  # mm²
    400.0
    """

    width: float
    height: float

    def __post_init__(self) -> None:
        _check_sizes(self)

    @property
    def area(self) -> float:
        """The cross-section in m²."""
        return self.width * self.height


@dataclass(frozen=True)
class HollowRectangle:
    """A rectangular tube.

    Parameters
    ----------
    width, height : float
        Outer sizes along x and y, in m.
    wall : float
        Thickness in m, less than half the smaller size.

    Raises
    ------
    InputError
        If a size is not a positive, finite length, or the wall leaves no hole.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.HollowRectangle(10e-3, 20e-3, 2e-3).area * 1e6, 1)  # mm²
    104.0
    """

    width: float
    height: float
    wall: float

    def __post_init__(self) -> None:
        _check_sizes(self)
        limit = min(self.width, self.height) / 2
        _check_wall(self.wall, "half the smaller of width and height", limit)

    @property
    def area(self) -> float:
        """The cross-section of the metal in m²."""
        return 2 * self.wall * (self.width + self.height - 2 * self.wall)


@dataclass(frozen=True)
class Circle:
    """A solid round wire.

    Parameters
    ----------
    radius : float
        In m.

    Raises
    ------
    InputError
        If the radius is not a positive, finite length.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.Circle(10e-3).area * 1e6, 1)  # mm²
    314.2
    """

    radius: float

    def __post_init__(self) -> None:
        _check_sizes(self)

    @property
    def area(self) -> float:
        """The cross-section in m²."""
        return math.pi * self.radius**2


@dataclass(frozen=True)
class Tube:
    """A round tube.

    Parameters
    ----------
    outer_radius : float
        In m.
    wall : float
        Thickness in m, at most the outer radius, which makes it solid.

    Raises
    ------
    InputError
        If a size is not a positive, finite length, or the wall is too thick.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.Tube(10e-3, 2e-3).area * 1e6, 1)  # mm²
    113.1
    """

    outer_radius: float
    wall: float

    def __post_init__(self) -> None:
        _check_sizes(self)
        if self.wall > self.outer_radius:
            raise _too_large("wall", "at most the outer radius", self.outer_radius, self.wall)

    @property
    def area(self) -> float:
        """The cross-section of the metal in m²."""
        return math.pi * self.wall * (2 * self.outer_radius - self.wall)


@dataclass(frozen=True)
class RoundedBar:
    """A solid bar with rounded corners.

    Parameters
    ----------
    width, height : float
        Outer sizes along x and y, in m.
    radius : float
        Of the corners, in m. At most half the smaller size, which gives full round edges.

    Raises
    ------
    InputError
        If a size is not a positive, finite length, or the radius is too large.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.RoundedBar(10e-3, 40e-3, 5e-3).area * 1e6, 1)  # mm²
    378.5
    """

    width: float
    height: float
    radius: float

    def __post_init__(self) -> None:
        _check_sizes(self)
        limit = min(self.width, self.height) / 2
        if self.radius > limit * (1 + 1e-12):
            rule = "at most half the smaller of width and height"
            raise _too_large("radius", rule, limit, self.radius)
        object.__setattr__(self, "radius", min(self.radius, limit))

    @property
    def area(self) -> float:
        """The cross-section in m²."""
        return self.width * self.height - (4 - math.pi) * self.radius**2


@dataclass(frozen=True)
class Channel:
    """A U section, open toward +y.

    Parameters
    ----------
    width, height : float
        Outer sizes along x and y, in m.
    wall : float
        Thickness in m, less than the height and half the width.

    Raises
    ------
    InputError
        If a size is not a positive, finite length, or the wall is too thick.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.Channel(40e-3, 20e-3, 5e-3).area * 1e6, 1)  # mm²
    350.0
    """

    width: float
    height: float
    wall: float

    def __post_init__(self) -> None:
        _check_sizes(self)
        _check_wall(self.wall, "the height and half the width", min(self.width / 2, self.height))

    @property
    def area(self) -> float:
        """The cross-section in m²."""
        return self.wall * (self.width + 2 * (self.height - self.wall))


@dataclass(frozen=True)
class Angle:
    """An L section, with one leg along the bottom and one up the left.

    Parameters
    ----------
    width, height : float
        Outer sizes along x and y, in m.
    wall : float
        Thickness in m, less than both sizes.

    Raises
    ------
    InputError
        If a size is not a positive, finite length, or the wall is too thick.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.Angle(40e-3, 20e-3, 5e-3).area * 1e6, 1)  # mm²
    275.0
    """

    width: float
    height: float
    wall: float

    def __post_init__(self) -> None:
        _check_sizes(self)
        _check_wall(self.wall, "both width and height", min(self.width, self.height))

    @property
    def area(self) -> float:
        """The cross-section in m²."""
        return self.wall * (self.width + self.height - self.wall)


@dataclass(frozen=True, init=False)
class Polygon:
    """Any straight-sided section, with or without holes.

    Vertices may run either way round; they are stored anticlockwise, and holes clockwise, without
    repeats. A conductor's `at` places the origin of these coordinates.

    Parameters
    ----------
    vertices : array_like, shape (n, 2)
        The outline's points (x, y), in m.
    holes : iterable of array_like, shape (m, 2), optional
        The outline of each hole, in m.

    Raises
    ------
    InputError
        If a loop encloses no area, edges cross or touch, a hole lies outside the outline or in
        another hole, or there are over 2,000 vertices.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(fp.Polygon([(0, 0), (30e-3, 0), (0, 20e-3)]).area * 1e6, 1)  # mm²
    300.0
    """

    vertices: Loop
    holes: tuple[Loop, ...]

    def __init__(self, vertices: ArrayLike, *, holes: Iterable[ArrayLike] = ()) -> None:
        loops = [
            tuple((z.real, z.imag) for z in loop.tolist())
            for loop in polygon_loops(vertices, holes)
        ]
        object.__setattr__(self, "vertices", loops[0])
        object.__setattr__(self, "holes", tuple(loops[1:]))

    @property
    def area(self) -> float:
        """The cross-section of the metal in m²."""
        return math.fsum(signed_area(from_xy(loop)) for loop in (self.vertices, *self.holes))


Shape: TypeAlias = (
    Rectangle | HollowRectangle | Circle | Tube | RoundedBar | Channel | Angle | Polygon
)
_Shape = TypeVar("_Shape", bound=Shape)


def solid_if_full(shape: _Shape) -> _Shape | Circle:
    """A Circle for a tube without a bore, so that the meshers need not know of such tubes."""
    if isinstance(shape, Tube) and shape.wall == shape.outer_radius:
        return Circle(shape.outer_radius)
    return shape
