"""The description of one wire."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._base import checks, limits, units
from .._base.errors import InputError, InputWarning, bad_input, warn
from .layouts import MOST_STRANDS, TOUCHING

# Wider than any dielectric, and narrow enough that no capacitance is lost in rounding.
_PERMITTIVITIES = (1e-3, 1e6)


@dataclass(frozen=True)
class Wire:
    """A round wire of a line, or the core or the screen of a cable.

    Give either `radius` and `conductivity`, for which skin effect is exact, or a catalogue's `gmr`
    and `resistance`, which are used as they are at every frequency.

    A tube or a ring of strands is the screen of the wires that lie in it.

    Parameters
    ----------
    name : str
        The name of its port.
    at : (float, float)
        Its centre, as x and the height above ground, in m. A buried wire has a negative height.
    radius : float, optional
        In m. With `gmr` it only serves for clearances and the shunt admittance.
    conductivity : float, optional
        In S/m.
    wall : float, optional
        For a tube, the wall's thickness in m. With `gmr` it may be 0, for a foil. The insulation
        in a screen ends at `radius` − `wall`.
    gmr : float, optional
        The geometric mean radius, in m.
    resistance : float, optional
        In Ω/m.
    strands : int, optional
        For a concentric neutral, the number of its strands, which share its current equally.
        `radius`, `gmr` and `resistance` are then those of one strand.
    ring_radius : float, optional
        With `strands`, the radius of the circle through their centres, in m.
    permittivity : float, optional
        For a screen, the relative permittivity of the insulation that fills it.
    jacket : (float, float), optional
        The thickness in m and the relative permittivity of a layer of insulation round the wire.

    Raises
    ------
    InputError
        If the two descriptions are mixed or incomplete, or a value is out of range.

    Examples
    --------
    >>> import fastpeec as fp
    >>> wire = fp.lines.Wire("a", at=(0, 10), radius=0.01, conductivity=35e6)
    >>> line = fp.lines.series_impedance([wire], 0, earth_resistivity=None)
    >>> print(f"{line.resistance.item() * 1e3:.4f} Ω/km")  # 1/(σπr²)
    0.0909 Ω/km
    """

    name: str
    _: KW_ONLY
    at: tuple[float, float]
    radius: float | None = None
    conductivity: float | None = None
    wall: float | None = None
    gmr: float | None = None
    resistance: float | None = None
    strands: int | None = None
    ring_radius: float | None = None
    permittivity: float | None = None
    jacket: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        of = f"of wire {checks.name('the name of a wire', self.name)!r}"
        object.__setattr__(self, "at", checks.point(f"the position {of}", self.at, 2))
        rules = {
            "radius": checks.length,
            "conductivity": checks.conductivity,
            "wall": checks.length if self.gmr is None else _checked_foil,
            "gmr": lambda what, value: checked_gmr(what, value, self.radius),
            "resistance": _checked_resistance,
        }
        given = [key for key in rules if getattr(self, key) is not None]
        by_material = set(given) - {"wall"} == {"radius", "conductivity"}
        by_catalogue = set(given) - {"gmr", "resistance"} in (set(), {"radius"}, {"radius", "wall"})
        by_catalogue &= {"gmr", "resistance"} <= set(given)
        if not (by_material or by_catalogue):
            raise InputError(
                f"wire {self.name!r} must have radius and conductivity or else gmr and resistance "
                f"(and for a tube, radius and wall), but has {', '.join(given) or 'none of them'}"
            )
        for key in given:
            object.__setattr__(self, key, rules[key](f"the {key} {of}", getattr(self, key)))
        if self.wall and self.radius and self.wall >= self.radius:
            raise bad_input(f"the wall {of}", f"below its radius, {self.radius:g} m", self.wall)
        if self.strands is not None or self.ring_radius is not None:
            self._check_ring(of)
        self._check_insulation(of)
        if self.conductivity is not None:
            units.warn_of_conductivity(self.conductivity)

    def _check_ring(self, of: str) -> None:
        strands = checks.count(f"the strands {of}", self.strands, 2)
        limits.check_count(f"strands {of}", strands, MOST_STRANDS)
        ring_radius = checks.length(f"the ring_radius {of}", self.ring_radius)
        if self.wall is not None:
            raise InputError(f"wire {self.name!r} must have a wall or strands, but has both")
        least = self._own_radius / math.sin(math.pi / strands)
        if ring_radius < least * TOUCHING:
            rule = f"at least {least:g} m, so that its {strands} strands do not overlap"
            raise bad_input(f"the ring_radius {of}", rule, ring_radius)
        object.__setattr__(self, "strands", strands)
        object.__setattr__(self, "ring_radius", ring_radius)

    def _check_insulation(self, of: str) -> None:
        if self.permittivity is not None:
            inside = _checked_permittivity(f"the permittivity {of}", self.permittivity)
            object.__setattr__(self, "permittivity", inside)
            if self.wall is None and self.strands is None:
                raise InputError(
                    f"wire {self.name!r} must have a wall or strands to have a permittivity, which "
                    "is that inside a screen, but has neither; insulation round a wire is a jacket"
                )
        if self.jacket is not None:
            pair = self.jacket.tolist() if isinstance(self.jacket, np.ndarray) else self.jacket
            if not isinstance(pair, (tuple, list)) or len(pair) != 2:
                raise bad_input(f"the jacket {of}", "(thickness, permittivity)", self.jacket)
            thickness = checks.length(f"the jacket's thickness {of}", pair[0])
            outside = _checked_permittivity(f"the jacket's permittivity {of}", pair[1])
            object.__setattr__(self, "jacket", (thickness, outside))

    @property
    def _own_radius(self) -> float:
        """Of the wire or of one strand. Where a catalogue gives none, the GMR is a lower bound."""
        return self.radius or self.gmr or 0.0

    @property
    def _reach(self) -> float:
        """The radius over everything."""
        return (self.ring_radius or 0) + self._own_radius + (self.jacket[0] if self.jacket else 0)

    @property
    def _bore(self) -> float:
        """The radius of the room for cores: 0 in a solid wire."""
        if self.ring_radius:
            return max(self.ring_radius - self._own_radius, 0)
        if self.wall is None:
            return 0.0
        return min(self._own_radius - self.wall, self.gmr or math.inf)

    @property
    def _flux_radius(self) -> float:
        """Where the external inductance begins. A catalogue's GMR stands for the internal too."""
        return self.ring_radius or self.gmr or self._own_radius


def checked_gmr(what: str, value: object, radius: float | None) -> float:
    """A geometric mean radius. That of a thin tube, the largest, equals the radius."""
    gmr = checks.length(what, value)
    if radius is not None and gmr > radius:
        raise bad_input(what, f"at most the radius, {radius:g} m", gmr)
    return gmr


def _checked_foil(what: str, value: object) -> float:
    return checks.length(what, value) if checks.real(what, value) else 0.0


def _checked_permittivity(what: str, value: object) -> float:
    permittivity, (low, high) = checks.positive(what, value), _PERMITTIVITIES
    if not low <= permittivity <= high:
        raise bad_input(what, f"relative to vacuum, between {low:g} and {high:g}", permittivity)
    if permittivity < 1:
        warn(f"{what} is {permittivity:g}, but no insulation's is below vacuum's 1", InputWarning)
    return permittivity


def _checked_resistance(what: str, value: object) -> float:
    resistance = checks.real(what, value)
    if not 0 <= resistance <= 1e30:
        raise bad_input(what, "between 0 and 1e+30 Ω/m", resistance)
    return resistance
