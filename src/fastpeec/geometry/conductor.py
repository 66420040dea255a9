"""A shape with a name, a place and a material."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._base import checks, units
from .._base.common import Floats
from .._base.errors import InputError, bad_input
from .materials import Material, checked_material
from .shapes import Shape, solid_if_full


@dataclass(frozen=True, init=False)
class Conductor:
    """One straight conductor of a busduct.

    Parameters
    ----------
    name : str
        Names the conductor and its port in the results.
    shape : Rectangle, HollowRectangle, Circle, Tube, RoundedBar, Channel, Angle or Polygon
        The cross-section.
    at : array_like, shape (2,), optional
        (x, y) in m: the centre of the shape's bounding box, or a Polygon's own origin.
    conductivity : float
        In S/m; `fastpeec.conductivity` gives that of a metal by name.
    penetration_depth : float, optional
        London's, in m. It makes a superconductor, whose `conductivity` is that of its normal
        electrons, or 0 for no loss.
    permeability : float, optional
        Relative, and constant; `fastpeec.permeability` gives that of a metal by name. A magnetic
        part may have a `conductivity` of 0, as a ferrite has, and is then no port.
    rotation : float, optional
        Turns the shape anticlockwise about `at`, in radians.

    Raises
    ------
    InputError
        If the name is empty, `shape` is no shape, or a number is out of range.

    Warns
    -----
    InputWarning
        If the conductivity looks like a metal's in another unit, or the rotation like degrees.

    Examples
    --------
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("L1", fp.Rectangle(10e-3, 40e-3), at=(0.05, 0), conductivity=50e6)
    >>> round(1e6 / (bar.conductivity * bar.shape.area), 1)  # µΩ/m at DC
    50.0
    """

    name: str
    shape: Shape
    at: tuple[float, float]
    conductivity: float
    rotation: float
    penetration_depth: float | None
    permeability: float

    def __init__(
        self,
        name: str,
        shape: Shape,
        *,
        at: Sequence[float] | Floats = (0, 0),
        conductivity: float,
        penetration_depth: float | None = None,
        permeability: float = 1.0,
        rotation: float = 0.0,
    ) -> None:
        self._set(name, shape, at, (conductivity, penetration_depth, permeability), rotation)
        units.warn_of_material(self.conductivity, self.penetration_depth or 0.0)
        units.warn_of_rotation(self.rotation)

    @property
    def _material(self) -> Material:
        return Material(self.conductivity, self.penetration_depth or 0.0, self.permeability)

    @classmethod
    def _without_warnings(
        cls, name: str, shape: Shape, *, at: Sequence[float], material: Material, rotation: float
    ) -> "Conductor":
        """For a file's reader, which warns with the file and the line."""
        conductor = cls.__new__(cls)
        given = material.conductivity, material.penetration_depth or None, material.permeability
        conductor._set(name, shape, at, given, rotation)
        return conductor

    def _set(
        self,
        name: str,
        shape: Shape,
        at: object,
        given: tuple[object, object, object],
        rotation: float,
    ) -> None:
        name = checks.name("a conductor's name", name)
        try:
            if not isinstance(shape, Shape):
                raise bad_input("shape", "a shape such as Rectangle(width, height)", shape)
            material = checked_material(*given)
            vars(self).update(
                name=name,
                shape=solid_if_full(shape),
                at=checks.point("at", at, 2),
                conductivity=material.conductivity,
                penetration_depth=material.penetration_depth or None,
                permeability=material.permeability,
                rotation=checks.real("rotation", rotation),
            )
        except InputError as error:
            raise InputError(f"conductor {name!r}: {error}") from None
