"""A solution as a SPICE subcircuit.

Each port is a coupled inductor between two shunts that measure its current. Sources take the
shunts' voltage away again, and add that of the resistance and of the eddy currents. A mode's term
is written as c·cᵀ·s/(1 + sτ) = (c·cᵀ/τ)·(1 − 1/(1 + sτ)): a resistance, less the same through an
R-C low-pass.

The true resistance is never an element. At a milliohm between nodes at a kilovolt, its current
carries 100 pA of rounding noise, and SPICE asks idle branches to converge to 1 pA.

An inductor for each mode would do worse. LTspice adds 1 mΩ to it unless a K line names it; and if
one does, its current is an unknown near zero that must converge to 1 pA, below the rounding noise
of a power circuit.
"""

import itertools
import json
import re
from collections.abc import Iterator

import numpy as np

from .. import __version__
from .._base import checks
from .._base.common import DEFAULT_RTOL, Floats
from .._base.errors import AccuracyWarning, bad_input, warn
from ..results.solution import Solution
from .atomic import atomic_write
from .spice_model import Foster, passive_model, port_paths
from .text import FilePath

# Dependent ports make R and L singular. This part of their own values goes into each loop without
# impedance, so that currents stay determined however the pins are wired.
_TRACE = 1e-9
# The inner nodes hold these parts of the true voltages. Small charges fall below chgtol, and leave
# the time step to the inductors. Each stage has a gain of 100: from 1000 on, SPICE's default pivrel
# refuses the diagonal pivots, which costs digits and convergence.
_SUM_SCALE = 1e-2
_MODE_SCALE = 1e-4
# In Ω. Switching circuits in ngspice 39 finished about equally often at 0.05 and at 1 Ω.
_SHUNT = 0.05
# A shunt is at most this many times its port's resistance, which so keeps seven digits.
_LARGEST_SHUNT = 1e8


def write_spice(
    path: FilePath,
    solution: Solution,
    *,
    name: str = "fastpeec",
    rtol: float = DEFAULT_RTOL,
    length: float | None = None,
) -> None:
    """Write a passive SPICE subcircuit, with a plus and a minus pin for each port.

    It follows the solution from 0 Hz to the highest frequency solved.

    Parameters
    ----------
    path : str or path-like
        The file to write. One that exists is replaced whole or not at all.
    solution : Solution
        What to model. One of ``method="dense"`` has no band, and is refused.
    name : str, optional
        Of the subcircuit: a letter, then letters, digits or `_`.
    rtol : float, optional
        The relative error allowed in R and in L, for every port and every loop.
    length : float, optional
        For a solution per metre, the length to write in m. By default, 1.

    Raises
    ------
    InputError
        If an argument is invalid, the solution is not passive, or the file cannot be written.

    Warns
    -----
    AccuracyWarning
        If `rtol` is out of reach. The best circuit found is still written.

    Examples
    --------
    >>> from pathlib import Path
    >>> import fastpeec as fp
    >>> bar = fp.Conductor("bar", fp.Rectangle(0.01, 0.002), conductivity=50e6)
    >>> fp.io.write_spice("bar.cir", fp.solve(fp.Busduct([bar], length=1), 1e3), name="bar")
    >>> ".subckt bar" in Path("bar.cir").read_text()
    True
    """
    if not isinstance(solution, Solution):
        raise bad_input("the source of a SPICE model", "a Solution", type(solution).__name__)
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise bad_input("name", "a letter and up to 63 more ASCII letters, digits or _", name)
    if length is not None and not solution.per_metre:
        raise bad_input("length", "left out for a model that has its own length", length)
    metres = 1.0 if length is None else checks.length("length", length)
    rtol = checks.tolerance(rtol)
    lines = subcircuit(solution, name, rtol, metres)
    with atomic_write(path) as file:
        file.writelines(f"{line}\n".encode("ascii") for line in lines)


def subcircuit(solution: Solution, name: str, rtol: float, metres: float) -> Iterator[str]:
    """The lines of `write_spice`, for checked arguments."""
    model, error = passive_model(solution, rtol)
    if error > rtol:
        warn(
            f"the best passive circuit found differs from the solution by {error:.1e}, "
            f"so rtol = {rtol:g} is not reached; solve with a smaller rtol",
            AccuracyWarning,
        )
    ports = range(1, len(solution.ports) + 1)
    return itertools.chain(
        _header(solution, model, error, metres),
        [f".subckt {name}", *(f"+ p{port} n{port}" for port in ports)],
        _elements(model.scaled(metres), min(_TRACE, rtol / 100)),
        [f".ends {name}"],
    )


def _header(solution: Solution, model: Foster, error: float, metres: float) -> Iterator[str]:
    yield f"* Passive model by fastpeec {__version__}; eddy-current modes: {len(model.couplings)}."
    yield f"* R and L are within {error:.1e} of the solution from 0 to {solution._band:g} Hz."
    if solution.per_metre:
        yield f"* Values per metre times {metres:g} m, without end effects."
        if port_paths(solution)[0].sum(axis=0).any():
            yield "* Flux is counted out to 1 m: valid only where all currents sum to zero."
    yield "* Ports are isolated from each other, so each needs a DC path to ground."
    for number, port in enumerate(solution.ports, 1):
        yield f"* Pins p{number} n{number}: port {json.dumps(port)}"


def _number(value: float) -> str:
    """Every digit: loops are small differences."""
    return repr(float(value))


def _definite(matrix: Floats, trace: float) -> Floats:
    """The matrix with no eigenvalue below `trace`, measured against its diagonal."""
    sizes = np.sqrt(np.maximum(matrix.diagonal(), 0))
    scales = np.outer(sizes, sizes)
    unit = np.divide(matrix, scales, out=np.eye(len(matrix)), where=scales > 0)
    values, vectors = np.linalg.eigh(unit)
    return np.asarray(scales * (unit + (vectors * np.maximum(trace - values, 0)) @ vectors.T))


def _resistor(name: str, nodes: str, ohms: float, noisy: float = 1e-30) -> Iterator[str]:
    """A resistance of which only the conductance `noisy` has thermal noise.

    That part is never left out: a check of topology sees no DC path through a G source.
    """
    yield f"G{name} {nodes} {nodes} {_number(1 / ohms - noisy)}"
    yield f"R{name} {nodes} {_number(1 / noisy)}"


def _shunt(resistance: float) -> float:
    return min(max(_SHUNT, resistance / 2), _LARGEST_SHUNT * resistance) or _SHUNT


def _sensors(name: str, node: str, port: int, gain: float, shunt: float) -> Iterator[str]:
    """Sources that feed a node with `gain` times the mean of the currents in a port's shunts."""
    for side, nodes in (("p", f"a{port} b{port}"), ("n", f"c{port} d{port}")):
        yield f"G{side}{name}_{port} 0 {node} {nodes} {_number(gain / (2 * shunt))}"


def _port(port: int, resistance: float, inductance: float, alone: bool) -> Iterator[str]:
    """The chain from pin to pin, and the node that sums its voltage.

    Its order steers the simulator's pivots. With one shunt, ngspice 39 finished 127 of 144
    switching circuits if that was on the switched side, and 91 if not; with two, 129 and 127.
    """
    a, b, c, d, v = (f"{letter}{port}" for letter in "abcdv")
    yield f"Ep{port} p{port} {a} {a} {b} -1"
    yield from _resistor(a, f"{a} {b}", _shunt(resistance))
    if inductance <= 0:
        yield f"V{port} {b} {c} 0"
    elif alone:
        # With nothing to couple to, it is two in series: L/3 + L/3 + 2·0.5·L/3.
        yield f"L{port}a {b} m{port} {_number(inductance / 3)}"
        yield f"L{port}b m{port} {c} {_number(inductance / 3)}"
        yield f"K{port} L{port}a L{port}b 0.5"
    else:
        yield f"L{port} {b} {c} {_number(inductance)}"
    yield from _resistor(c, f"{c} {d}", _shunt(resistance))
    yield f"En{port} {d} n{port} {v} 0 {_number(1 / _SUM_SCALE)}"
    # Amplified by the source, this is the thermal noise of the port's DC resistance.
    yield from _resistor(v, f"{v} 0", 1, max(_SUM_SCALE**2 * resistance, 1e-30))


def _ports(resistances: Floats, inductance: Floats) -> Iterator[str]:
    """Every inductor is named in a K line, which keeps LTspice from adding 1 mΩ to it."""
    own = {port: value for port, value in enumerate(inductance.diagonal(), 1) if value > 0}
    for port, resistance in enumerate(resistances, 1):
        yield from _port(port, resistance, own.get(port, 0), alone=len(own) == 1)
    for i, j in itertools.combinations(own, 2):
        coupling = inductance[i - 1, j - 1] / np.sqrt(own[i] * own[j])
        # Never exactly 0, which a simulator may take for no coupling at all.
        yield f"K{i}_{j} L{i} L{j} {_number(coupling or 1e-30)}"


def _mode(number: int, coupling: Floats, time_constant: float, shunts: Floats) -> Iterator[str]:
    """The low-pass part of a mode's voltage, taken from each port's sum."""
    node, largest = f"s{number}", abs(coupling).max()
    gain = _MODE_SCALE * largest**2 / time_constant
    yield from _resistor(node, f"{node} 0", 1)
    yield f"C{number} {node} 0 {_number(time_constant)}"
    for port, (turns, shunt) in enumerate(zip(coupling / largest, shunts, strict=True), 1):
        if turns:
            yield from _sensors(node, node, port, gain * turns, shunt)
            yield f"G{number}_{port} v{port} 0 {node} 0 {_number(_SUM_SCALE / _MODE_SCALE * turns)}"


def _elements(model: Foster, trace: float) -> Iterator[str]:
    resistance = _definite(model.resistance, trace)
    yield from _ports(resistance.diagonal(), _definite(model.inductance, trace))
    shunts = np.array([_shunt(own) for own in resistance.diagonal()])
    of_modes = (model.couplings.T / model.time_constants) @ model.couplings
    rest = resistance + of_modes - np.diag(shunts)
    for i, j in np.argwhere(rest):
        node = f"v{i + 1}"
        yield from _sensors(node, node, j + 1, _SUM_SCALE * rest[i, j], shunts[j])
    modes = zip(model.couplings, model.time_constants, strict=True)
    for number, (coupling, time_constant) in enumerate(modes, 1):
        if coupling.any():
            yield from _mode(number, coupling, time_constant, shunts)
