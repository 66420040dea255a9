"""The section of a round wire or a tube: docs/theory/beams.md#round-wire."""

import numpy as np

from ..._base.common import MU0, Floats
from ...mesh.beams.plans import WirePlan
from ..algebra import product
from .rectangles import RIBBON_THICKNESS
from .section import Boxes, Section
from .sides import Skins, gauss

# ln of the geometric mean distance of a square from itself, over its side (Maxwell, Treatise §692).
_SQUARE_LOG = np.log(2) / 3 + np.pi / 3 - 25 / 12
_RIBBON_POINTS = 24
# The side of a square core over the wire's radius. With the ribbons it then has the mean distance
# within a disc to 1 %, which decides the inductance of a short wire.
_CORE = 1.3


def _radial_energies(side: Skins, orders: int, outer: float) -> Floats:
    """The factors of cos m(θ − θ′) in −ln|z − z′|/(2·outer) between rings, (orders, n, n)."""
    # The least energy falls as the square of the thinnest skin, and must stay positive.
    thinnest = np.diff(side.breaks).min() / np.ptp(side.breaks)
    shares, weights = gauss(2 * len(side) + (16 if thinnest > 1e-4 else 48))
    inner = np.outer(shares, shares)
    radii, below = side.place(shares), side.place(inner)
    outside = side.values(side.place(shares)) * (weights * radii * side.slope(shares))[:, None]
    inside = side.values(below)
    inside *= (np.outer(shares, weights) * below * side.slope(inner))[..., None]
    m = np.arange(1, orders)[:, None, None]
    logarithm = np.broadcast_to(-np.log(radii / (2 * outer))[:, None], inner.shape)
    kernels = np.concatenate([logarithm[None], (below / radii[:, None]) ** m / m])
    halves = outside.T @ np.einsum("mab,abn->man", kernels, inside)
    return halves + halves.swapaxes(1, 2)


def _moment_rule(side: Skins) -> tuple[Floats, Floats]:
    return gauss(4 * len(side) + 48)


def _radial_moments(side: Skins, functions: Floats) -> Floats:
    """∫function·current of each radial function; `functions` are sampled at `_radii`."""
    shares, weights = _moment_rule(side)
    return functions * weights * _radii(side) * side.slope(shares) @ side.values(side.place(shares))


def _radii(side: Skins) -> Floats:
    return side.place(_moment_rule(side)[0])


def _ribbon(count: int) -> tuple[np.ndarray, Floats]:
    """Points and weights on the first side of the polygon whose mean ln r is 0."""
    nodes, weights = gauss(_RIBBON_POINTS)
    points = 1 + 1j * np.tan(np.pi / count) * (2 * nodes - 1)
    return points / np.exp(weights @ np.log(abs(points))), weights


def _mean_logs(first: np.ndarray, second: np.ndarray, count: int) -> Floats:
    """Between the side from first[0] to first[1] and that of `second`, turned in `count` steps."""
    nodes, weights = gauss(_RIBBON_POINTS)
    # Drawn toward both ends, where neighbours touch.
    nodes, weights = nodes**2 * (3 - 2 * nodes), 6 * weights * nodes * (1 - nodes)
    turned = np.exp(2j * np.pi * np.arange(count) / count)[:, None]
    points, span = turned * (second[0] + (second[1] - second[0]) * nodes), first[1] - first[0]
    low, high = (points - first[0]) / span, (points - first[1]) / span
    # The integral of ln along a line, on the branch that does not cross it.
    angles = np.angle(low * high.conj())
    means = low.real * np.log(abs(low)) - high.real * np.log(abs(high)) - low.imag * angles - 1
    return means @ weights + np.log(abs(span))


def _carriers(plan: WirePlan, side: Skins) -> tuple[Boxes, Floats, Floats]:
    """The carriers, their currents for each function, and the inductances of those over μ0/2π."""
    count, outer, radii = plan.ribbons, plan.outer, _radii(side)
    surfaces = np.array([outer, plan.inner] if plan.inner else [outer])
    points, weights = _ribbon(count)
    angles = 2 * np.pi * np.arange(count) / count
    m = np.arange(plan.angles // 2 + 1)[:, None]
    # Harmonic m is (r/outer)ᵐ outside. In a bore it is (inner/r)ᵐ, or ln r.
    wanted, given = [_radial_moments(side, (radii / outer) ** m)], []
    given.append((surfaces / outer) ** m * (points**m @ weights).real[:, None])
    core = np.zeros(len(side))
    if plan.inner:
        within = np.where(m, (plan.inner / radii) ** m, np.log(radii / outer))
        wanted.append(_radial_moments(side, within))
        factors = (plan.inner / surfaces) ** m * (points**-m @ weights).real[:, None]
        given.append(np.where(m, factors, np.log(surfaces / outer)))
    else:
        # Its share gives a uniform current the wire's own inner inductance.
        share = 0.5 / np.sqrt(-np.log(_CORE) - _SQUARE_LOG)
        core = _radial_moments(side, 2 * share * (1 - (radii / outer) ** 2))
        wanted[0][0] -= core
    rings = np.linalg.solve(np.stack(given, axis=1), np.stack(wanted, axis=1))
    apart = angles[:, None] - 2 * np.pi * np.arange(plan.angles) / plan.angles
    spread = np.where(m[..., None], 2, 1) * np.cos(m[..., None] * apart) / count
    carried = np.einsum("msr,mkj->skrj", rings, spread).reshape(len(surfaces) * count, -1)
    if not plan.inner and count > 8:
        # The ribbons take back the core's fourth harmonic, which is −side⁴/60.
        fourth = 2 * np.cos(4 * angles) / count / (points**4 @ weights).real
        carried += np.outer(fourth, core.repeat(plan.angles)) * _CORE**4 / 60

    ends = points[0].real * (1 + 1j * np.tan(np.pi / count) * np.array([-1, 1])) / (2 * outer)
    steps = (np.arange(count) - np.arange(count)[:, None]) % count
    logs = np.block(
        [[_mean_logs(a * ends, b * ends, count)[steps] for b in surfaces] for a in surfaces]
    )
    centres = np.outer(surfaces * points[0].real, np.exp(1j * angles)).ravel()
    widths = 2 * abs(centres) * np.tan(np.pi / count)
    sizes, angles = np.outer(widths, [RIBBON_THICKNESS, 1]), np.tile(angles, len(surfaces))
    if not plan.inner:
        square = _CORE * outer
        to_core = _square_logs(square / (2 * outer), outer * ends, count)
        own = np.log(square / (2 * outer)) + _SQUARE_LOG
        logs = np.block([[logs, to_core[:, None]], [to_core, own]])
        carried = np.vstack([carried, core.repeat(plan.angles)])
    carried *= np.sqrt(2 * np.pi / plan.angles)
    energies = -product(carried.T.copy(), product((logs + logs.T) / 2, carried))
    if not plan.inner:
        # The core is cut up only so that it can follow a mitre.
        parts, places = plan.cores**2, square * ((np.arange(plan.cores) + 0.5) / plan.cores - 0.5)
        carried = np.vstack([carried[:-1], np.tile(carried[-1] / parts, (parts, 1))])
        centres, angles = (
            np.append(centres, places[:, None] + 1j * places),
            np.pad(angles, (0, parts)),
        )
        sizes = np.vstack([sizes, np.full((parts, 2), square / plan.cores)])
    return Boxes(np.column_stack([centres.real, centres.imag]), sizes, angles), carried, energies


def _square_logs(square: float, ends: np.ndarray, count: int) -> Floats:
    """Between a square about the origin, and the side with these `ends` turned in `count` steps."""
    nodes, weights = gauss(_RIBBON_POINTS)
    turned = np.exp(2j * np.pi * np.arange(count) / count)[:, None]
    points, total = turned * (ends[0] + (ends[1] - ends[0]) * nodes), 0.0
    for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j):
        offsets = points + corner * square / 2
        x, y = offsets.real + 1e-300, offsets.imag + 1e-300
        primitive = x * y * (np.log(x * x + y * y) - 3)
        primitive += x * x * np.arctan(y / x) + y * y * np.arctan(x / y)
        total += corner.real * corner.imag * primitive / 2
    return total @ weights / square**2


def wire_section(plan: WirePlan) -> Section:
    side = Skins(plan.inner, plan.outer, plan.order, plan.layers, radial=True)
    count, step = plan.angles, 2 * np.pi / plan.angles
    angles, m = step * np.arange(count), np.arange(count // 2 + 1)[:, None, None]
    apart = m * (angles[:, None] - angles)
    radial = _radial_energies(side, len(m), plan.outer)
    whole = np.einsum("mab,mjk->ajbk", radial, np.cos(apart)).reshape(len(side) * count, -1) * step
    carriers, carried, own = _carriers(plan, side)
    local = whole - own

    radii, turns = side.nodes.repeat(count) * (count > 1), np.tile(angles, len(side))
    cosines, sines = np.cos(turns), np.sin(turns)
    changes, outward = (np.kron(part, np.eye(count)) for part in side.flows)
    round_changes = np.kron(np.diag(1 / side.nodes), 2 / count * (m * np.sin(apart)).sum(axis=0))
    onward = np.eye(len(radii))[:, : len(radii) * (count > 1)]
    flows = np.block(
        [
            [cosines[:, None] * outward, -sines[:, None] * onward],
            [sines[:, None] * outward, cosines[:, None] * onward],
        ]
    )
    widths = step * side.nodes.repeat(count) if count > 1 else np.sqrt(step * side.weights)
    sizes = np.column_stack([step * side.weights.repeat(count) / widths, widths])
    return Section(
        Boxes(np.column_stack([radii * cosines, radii * sines]), sizes, turns),
        flows,
        np.hstack([changes, round_changes @ onward]),
        MU0 / (2 * np.pi) * whole,
        carriers,
        carried,
        MU0 / (2 * np.pi) * local,
    )
