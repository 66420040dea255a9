"""The shunt admittance of overhead lines and screened cables. See docs/theory/lines.md#capacitance.

Potential coefficients here are in units of 1/(2πε0). Each space gives them, (M, M), stacked with
how much too high they are for taking each wire's charge as even.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks, limits
from .._base.common import MU0, Complexes, Floats
from .._base.errors import AccuracyWarning, InputError, warn
from ..geometry.circuit import Branch, Circuit, Series
from ..results.reduction import connection_matrix
from .nesting import Region, regions_of
from .untransposed import MOST_ENTRIES
from .wire import Wire

_EPSILON0 = 1 / (MU0 * 299_792_458**2)

# The share of a port's capacitance that uneven charge may add unannounced.
_CROWDED = 0.01


def shunt_admittance(
    wires: Sequence[Wire], frequencies: ArrayLike, *, circuit: Circuit | None = None
) -> Complexes:
    """Compute the admittance per metre, jωC, of overhead lines and screened cables.

    The earth below y = 0 is at zero potential, and the insulation has no loss.

    Parameters
    ----------
    wires : list of Wire
        As for `series_impedance`. Each needs a `radius`, and a screen the `permittivity` in it.
    frequencies : array_like, shape (F,) or scalar
        In Hz.
    circuit : Circuit, optional
        The one that reduces the series impedance. Wires in parallel share a potential, bonded ones
        are earthed, and those that it does not name float. By default each wire is a port.

    Returns
    -------
    ndarray of complex, shape (F, P, P)
        In S/m: the currents that leave the ports, for a unit voltage on each with the rest earthed.

    Raises
    ------
    InputError
        If wires overlap, a radius or a permittivity is missing, the circuit has a `Series`, or a
        port is not insulated, as a buried screen without a `jacket` is not.

    Warns
    -----
    AccuracyWarning
        If wires are so close that their charge is uneven enough to matter by about 1 %.

    Examples
    --------
    A coaxial cable has C = 2πε/ln(b/a):

    >>> import numpy as np
    >>> import fastpeec as fp
    >>> metal = {"at": (0, -1), "conductivity": 58e6}
    >>> core = fp.lines.Wire("core", radius=0.01, **metal)
    >>> screen = fp.lines.Wire("screen", radius=0.021, wall=0.001, permittivity=2.3, **metal)
    >>> earthed = fp.Circuit({"a": "core"}, bonded=["screen"])
    >>> y = fp.lines.shunt_admittance([core, screen], 50, circuit=earthed)
    >>> print(f"{y.item().imag / (2 * np.pi * 50) * 1e12:.1f} pF/m")
    184.6 pF/m
    """
    outside, *insides = regions_of(wires, ground=True)
    frequencies = checks.frequencies(frequencies)
    entries = len(frequencies) * len(wires) ** 2
    limits.check_count("matrix entries", entries, MOST_ENTRIES, "give fewer frequencies a call")
    ports = [wire.name for wire in wires]
    connection = np.eye(len(wires))
    if circuit is not None:
        connection = connection_matrix(circuit, ports, includes_return=True)
        _refuse_series((*circuit.ports.values(), circuit.return_path or (), *circuit.bonded))
        ports = list(circuit.ports)

    potentials, excess = both = np.zeros((2, len(wires), len(wires)))
    outside.add(both, _in_the_open(wires, outside))
    for region in insides:
        region.add(both, _in_screen(wires, region))
    capacitance, charges = _capacitance(potentials, connection, ports)
    _warn_if_crowded(ports, (charges * (excess @ charges)).sum(axis=0) / capacitance.diagonal())
    return 2j * np.pi * frequencies[:, None, None] * (2 * np.pi * _EPSILON0 * capacitance)


def _refuse_series(branch: Branch) -> None:
    if isinstance(branch, Series):
        raise InputError(
            "the circuit of a shunt admittance must join wires only in parallel, but has a Series, "
            "whose wires share no potential"
        )
    if not isinstance(branch, str):
        for part in branch:
            _refuse_series(part)


def _in_the_open(all_wires: Sequence[Wire], outside: Region) -> Floats:
    """Wires above ground see their images. The earth touches a buried one, or its jacket."""
    wires = [all_wires[k] for k in outside.members]
    potentials = np.diag([_across_jacket(wire) for wire in wires])
    excess, heights = np.zeros_like(potentials), outside.centres[:, 1]
    if (above := np.flatnonzero(heights > 0)).size:
        overhead, block = [wires[k] for k in above], np.ix_(above, above)
        radii = np.array([wire._reach for wire in wires])
        radii[above] = _outer_radii(overhead)
        potentials[block] += outside.over_mirror(radii)[block]
        places = outside.centres[above] @ np.array([1, 1j])
        excess[block] = _excess(places, radii[above], 1 / (places[:, None] - places.conj()))
    return np.array([potentials, excess])


def _in_screen(all_wires: Sequence[Wire], region: Region) -> Floats:
    """Wires in a screen see their images in it, at the inverse points."""
    screen, wires = all_wires[region.screen], [all_wires[k] for k in region.members]
    if screen.permittivity is None:
        raise InputError(
            f"screen {screen.name!r} must have a permittivity for a shunt admittance, but has none"
        )
    bore = screen.ring_radius or _radius(screen) - (screen.wall or 0)
    radii = _outer_radii(wires) / bore
    places = np.array([complex(*wire.at) - complex(*screen.at) for wire in wires]) / bore
    to_image = 1 - np.outer(places, places.conj())
    distance = abs(places[:, None] - places)
    np.fill_diagonal(distance, radii)
    potentials = np.log(abs(to_image) / distance)
    if screen.strands:
        # The field reaches between the strands, as if the screen were a little wider.
        potentials += math.log(bore / (screen.strands * _radius(screen))) / screen.strands
    potentials += screen.permittivity * np.diag([_across_jacket(wire) for wire in wires])
    for wire, radius, place, own in zip(wires, radii, places, potentials.diagonal(), strict=True):
        if own <= 0 or (wire.jacket is None and abs(place) + radius >= 1 - 1e-12):
            raise InputError(
                f"wire {wire.name!r} must be insulated from screen {screen.name!r} for a shunt "
                "admittance, but touches it"
            )
    excess = _excess(places, radii, -places.conj() / to_image)
    if screen.strands:
        # A core close to a few strands sees each of them, and not a sheet.
        ripple = (abs(places) + radii).clip(max=1 - 1e-12) ** (2 * screen.strands)
        excess -= np.diag(np.log1p(-ripple)) / screen.strands
    return np.array([potentials, excess]) / screen.permittivity


def _radius(wire: Wire) -> float:
    if wire.radius is None:
        raise InputError(
            f"wire {wire.name!r} must have a radius for a shunt admittance, but has only a gmr"
        )
    return wire.radius


def _outer_radii(wires: Sequence[Wire]) -> Floats:
    """Where each wire's own insulation ends."""
    for wire in wires:
        _radius(wire)
    return np.array([wire._reach if wire.jacket else _charged_radius(wire) for wire in wires])


def _charged_radius(wire: Wire) -> float:
    """The radius of the cylinder that holds the same charge at the same potential."""
    if wire.strands and wire.ring_radius:
        cover = wire.strands * _radius(wire) / wire.ring_radius
        return wire.ring_radius * math.pow(cover, 1 / wire.strands)
    return _radius(wire)


def _across_jacket(wire: Wire) -> float:
    if wire.jacket is None:
        return 0.0
    return math.log(wire._reach / _charged_radius(wire)) / wire.jacket[1]


def _excess(places: Complexes, radii: Floats, of_images: Complexes) -> Floats:
    """A cylinder of radius a in a field E lowers the energy by (a·E)².

    `of_images[k, l]` is the slope at wire k of the complex potential of wire l's image.
    """
    apart = places[:, None] - places
    fields = radii[:, None] * (of_images - np.divide(1, apart, out=0 * apart, where=apart != 0))
    return fields.real.T @ fields.real + fields.imag.T @ fields.imag


def _warn_if_crowded(ports: Sequence[str], errors: Floats) -> None:
    if errors.max() > _CROWDED:
        warn(
            f"port {ports[int(errors.argmax())]!r} is so close to other metal or the ground "
            f"that the shunt admittance, which takes each wire's charge as even, may be "
            f"{100 * errors.max():.0f} % or more too low",
            AccuracyWarning,
        )


def _capacitance(
    potentials: Floats, connection: Floats, ports: Sequence[str]
) -> tuple[Floats, Floats]:
    """Between the ports, and each wire's charge for a unit voltage on each port.

    Charges follow a circuit as currents do, with no voltage round its internal loops.
    """
    wired, kept = connection.T @ potentials @ connection, len(ports)
    # Bare wires in the earth have no coefficients, so loops of them are singular.
    shared = np.linalg.lstsq(wired[kept:, kept:], wired[kept:, :kept], rcond=1e-13)[0]
    reduced = wired[:kept, :kept] - wired[:kept, kept:] @ shared
    values, vectors = np.linalg.eigh((reduced + reduced.T) / 2)
    if values[0] <= 1e-12 * abs(potentials).max():
        raise InputError(
            f"port {ports[int(abs(vectors[:, 0]).argmax())]!r} must be insulated for a shunt "
            "admittance, but touches the earth; give a buried wire a jacket, or list it as "
            "bonded in the circuit"
        )
    capacitance: Floats = (vectors / values) @ vectors.T
    charges = (connection[:, :kept] - connection[:, kept:] @ shared) @ capacitance
    return (capacitance + capacitance.T) / 2, charges
