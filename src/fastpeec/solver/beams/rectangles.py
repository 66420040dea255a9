"""The section of a rectangular bar: docs/theory/beams.md#rectangles."""

import math

import numpy as np
from scipy.linalg import block_diag

from ..._base.common import MU0, Floats
from ...kernels.boxes import mean_log_distance
from ...mesh.beams.plans import RectanglePlan, SidePlan
from ..algebra import product
from .section import Boxes, Section
from .sides import Cells, Quadrature, Side, Skins

# A ribbon is this part as thick as the narrowest is wide; the kernel takes no flat bars.
RIBBON_THICKNESS = 1e-6
# Harmonic m of the carriers' error counts this many times its energy, times the factor to the m.
# That leaves about a thousandth of a dipole's error.
_MATCHING, _MATCHING_FACTOR, _HARMONICS = 3000.0, 1 / 3, 7


def _side(plan: SidePlan) -> Side:
    if plan.given or plan.order == 1:
        return Cells(np.array(plan.given or (-plan.size / 2, plan.size / 2)))
    return Skins(-plan.size / 2, plan.size / 2, plan.order, plan.layers, radial=False)


class _Span:
    """Along one side, the eigenfunctions of the Dirichlet problem that span all functions in use.

    `own` and `cores` expand the side's functions and unit currents in its core cells.
    """

    def __init__(self, side: Side, plan: SidePlan) -> None:
        self.core_cuts, self.ribbon_cuts = np.array(plan.cores), np.array(plan.ribbons)
        cuts = np.concatenate([self.core_cuts, self.ribbon_cuts])
        shares = np.linspace(0, 1, 3 * len(cuts) + 1)
        even = np.interp(np.sin(np.pi / 2 * shares) ** 2, [0, 1], side.breaks[[0, -1]])
        self.panel_cuts = np.union1d(cuts, side.breaks)
        # Cuts that differ by rounding alone would make panels without a width.
        gaps = abs(even[:, None] - self.panel_cuts).min(axis=1)
        self.panel_cuts = np.union1d(self.panel_cuts, even[gaps > 0.3 * np.gradient(even)])
        self.rule = rule = Quadrature(self.panel_cuts)
        core = Cells(self.core_cuts)
        self._values = np.hstack([side.values(rule.points), core.values(rule.points)])
        self._values[:, len(side) :] /= np.sqrt(core.weights)
        # The flux needs a few polynomials even where the current has none.
        extra = np.polynomial.legendre.legvander(2 * rule.points / plan.size, 3)
        roots = np.sqrt(rule.weights)[:, None]
        spanned = roots * np.hstack([self._values, extra])
        basis, sizes, _ = np.linalg.svd(spanned / np.linalg.norm(spanned, axis=0), False)
        basis = basis[:, sizes > 1e-7] / roots
        flux = rule.running(basis)
        lower = rule.weights @ flux / plan.size
        _, roots_of_greens, turn = np.linalg.svd(roots * (flux - lower), False)
        self.greens, basis, lower = roots_of_greens**2, basis @ turn.T, lower @ turn.T
        self.outflows = np.array([lower, rule.weights @ basis - lower])
        self.on_panels = rule.integrals(basis, self.panel_cuts)
        self.own, self.cores = np.split(basis.T * rule.weights @ self._values, [len(side)], axis=1)

    def powers(self, unit: float) -> list[Floats]:
        """∫(x/unit)ᵏ of the side's functions, and of its cores, with a row for each k."""
        powers = np.vander(self.rule.points / unit, _HARMONICS + 1, True).T * self.rule.weights
        return np.split(powers @ self._values, [self.own.shape[1]], axis=1)


def _grid(x: Floats, y: Floats) -> Floats:
    return np.column_stack([x.repeat(len(y)), np.tile(y, len(x))])


def _on_faces(x_cuts: Floats, y_cuts: Floats, halves: Floats) -> Floats:
    """Strips (x, y, width, height) on the faces at −x, +x, −y and +y, between these cuts."""
    (xs, dx), (ys, dy) = (((c[1:] + c[:-1]) / 2, np.diff(c)) for c in (x_cuts, y_cuts))
    upright = [np.column_stack([0 * ys + sign * halves[0], ys, 0 * ys, dy]) for sign in (-1, 1)]
    level = [np.column_stack([xs, 0 * xs + sign * halves[1], dx, 0 * xs]) for sign in (-1, 1)]
    return np.vstack([*upright, *level])


def _ribbons_on_panels(span: _Span) -> Floats:
    """The share of each ribbon of a face that falls on each of its panels."""
    if not len(span.ribbon_cuts):
        return np.zeros((len(span.on_panels), 0))
    ribbons = Cells(span.ribbon_cuts)
    densities = ribbons.values(span.rule.points) / np.sqrt(ribbons.weights)
    return span.rule.integrals(densities, span.panel_cuts)


def _energies(x: _Span, y: _Span, halves: Floats) -> Floats:
    """The inductances between the section's functions, its cores and its ribbons."""
    currents = np.hstack([np.kron(x.own, y.own), np.kron(x.cores, y.cores)])
    sideways = (y.greens / (x.greens[:, None] + y.greens))[..., None]
    upward = (x.greens[:, None] / (x.greens[:, None] + y.greens))[..., None]
    by_mode = currents.reshape(*sideways.shape[:2], -1)
    inner = (np.sqrt(x.greens[:, None, None] * sideways) * by_mode).reshape(currents.shape)
    sheets = [
        *(y.on_panels @ np.einsum("ei,ijn->ejn", x.outflows, sideways * by_mode)),
        *(x.on_panels @ np.einsum("ej,ijn->ein", y.outflows, upward * by_mode)),
    ]
    on_y, on_x = _ribbons_on_panels(y), _ribbons_on_panels(x)
    ribbons = block_diag(on_y, on_y, on_x, on_x)
    every = np.hstack([np.vstack(sheets), ribbons])
    # In this unit the logarithm is positive definite.
    panels = _on_faces(x.panel_cuts, y.panel_cuts, halves) / (2 * np.hypot(*halves))
    panels[:, 2:] += 1e-13
    logarithms = mean_log_distance(panels[:, None], panels)
    energies = -MU0 / (2 * np.pi) * product(every.T.copy(), product(logarithms, every))
    energies[: inner.shape[1], : inner.shape[1]] += MU0 * product(inner.T.copy(), inner)
    return (energies + energies.T) / 2


def _harmonics(x: _Span, y: _Span, ribbons: Floats, radius: float) -> np.ndarray:
    """∫((x + jy)/radius)ᵐ of the same currents, with a row for each m."""
    tensors = [
        [
            sum(math.comb(m, k) * 1j**k * np.kron(across[m - k], up[k]) for k in range(m + 1))
            for m in range(_HARMONICS + 1)
        ]
        for across, up in zip(x.powers(radius), y.powers(radius), strict=True)
    ]
    nodes, weights = np.polynomial.legendre.leggauss(4)
    centres, spans = (ribbons[:, k] + 1j * ribbons[:, k + 1] for k in (0, 2))
    points = (centres[:, None] + spans[:, None] * nodes / 2) / radius
    return np.hstack(
        [*map(np.array, tensors), points ** np.arange(_HARMONICS + 1)[:, None, None] @ weights / 2]
    )


def rectangle_section(plan: RectanglePlan) -> Section:
    sides = across, up = _side(plan.x), _side(plan.y)
    x, y = _Span(across, plan.x), _Span(up, plan.y)
    count, halves = len(across) * len(up), np.array([plan.x.size, plan.y.size]) / 2
    ribbons = _on_faces(x.ribbon_cuts, y.ribbon_cuts, halves)
    energies = _energies(x, y, halves)

    harmonics = _harmonics(x, y, ribbons, np.hypot(*halves))
    weights = plan.matched * _MATCHING * _MATCHING_FACTOR ** np.arange(_HARMONICS + 1)
    misfit = energies / (MU0 / (2 * np.pi)) + (harmonics.conj().T * weights @ harmonics).real
    nets = harmonics[:1].real
    system = np.block([[misfit[count:, count:], nets[:, count:].T], [nets[:, count:], 0]])
    carried = np.linalg.solve(system, np.vstack([misfit[count:, :count], nets[:, :count]]))[:-1]
    whole = energies[:count, :count]
    local = whole - product(carried.T.copy(), product(energies[count:, count:].copy(), carried))

    cores = [Cells(span.core_cuts) for span in (x, y)]
    thickness = RIBBON_THICKNESS * ribbons[:, 2:].max(axis=1).min(initial=np.inf)
    centres = np.vstack([_grid(*(core.nodes for core in cores)), ribbons[:, :2]])
    sizes = np.vstack([_grid(*(core.weights for core in cores)), ribbons[:, 2:].clip(thickness)])
    (x_changes, x_flows), (y_changes, y_flows) = across.flows, up.flows
    x_unit, y_unit = np.eye(len(across)), np.eye(len(up))
    return Section(
        Boxes(_grid(across.nodes, up.nodes), _grid(*(s.weights for s in sides)), np.zeros(count)),
        block_diag(np.kron(x_flows, y_unit), np.kron(x_unit, y_flows)),
        np.hstack([np.kron(x_changes, y_unit), np.kron(x_unit, y_changes)]),
        whole.copy(),
        Boxes(centres, sizes, np.zeros(len(centres))),
        carried,
        local,
    )
