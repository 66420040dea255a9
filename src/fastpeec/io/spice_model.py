"""From a solution to a small passive model of it: R, L and a few eddy-current modes.

A solution can be a weighted sum of meshes with one weight negative, which is not itself a circuit.
Its equations are projected on the current patterns at a few real values of s, each chosen where
the error is worst. A pattern is taken only if the projected R and L stay positive definite, so
every model along the way is passive. A final truncation drops the states that matter least.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._base.common import Floats
from .._base.errors import InputError
from ..results.reduction import lossless_loops
from ..results.solution import Solution
from ..solver.extrapolation import whitening, whitening_rows

# R and L are smooth in log f: between samples this close the error rises by under 5 %.
_SAMPLES_A_DECADE = 12
_MARGIN = 0.9
# A pattern with less than this part new in it is rounding.
_NEW = 1e-11
# Steps without a better model after which the tolerance counts as out of reach.
_PATIENCE = 30


@dataclass(frozen=True, eq=False)
class Foster:
    """Z(s) = resistance + s·inductance + Σ c·cᵀ·s/(1 + s·τ), with both matrices semidefinite.

    `couplings` holds the c in √H, (K, P), and `time_constants` the positive τ, (K,).
    """

    resistance: Floats
    inductance: Floats
    couplings: Floats
    time_constants: Floats

    def impedance(self, omegas: Floats) -> Floats:
        """R and L, (2, F, P, P)."""
        shares = 1 / (1 + np.outer(omegas, self.time_constants) ** 2)
        factors = np.array([shares * np.outer(omegas**2, self.time_constants), shares])
        fixed = np.array([self.resistance, self.inductance])[:, None]
        return fixed + (factors[..., None, :] * self.couplings.T) @ self.couplings

    def scaled(self, factor: float) -> "Foster":
        """The model with `factor` times the impedance."""
        couplings = math.sqrt(factor) * self.couplings
        return Foster(
            factor * self.resistance, factor * self.inductance, couplings, self.time_constants
        )


def port_paths(solution: Solution) -> tuple[Floats, Floats]:
    """The model's own port currents for each final port, and for each loop that circuits close."""
    paths = np.eye(len(solution._result.finest.ports))
    loops = paths[:, :0]
    for circuit in solution._circuits:
        paths, closed = np.hsplit(paths @ circuit.connection, [len(circuit.ports)])
        loops = np.hstack([loops, closed])
    return paths, loops


def _whitening_columns(matrix: Floats) -> Floats:
    return whitening_rows(matrix).T


def _semidefinite(matrices: Floats) -> bool:
    white = whitening(matrices)
    return bool((np.linalg.eigvalsh(white @ matrices @ white.swapaxes(-1, -2)) > -0.5).all())


class _Equations:
    """A solution as one linear system in independent ports and in states: loops, then modes.

    Its resistance matrix is `own_resistance` on the ports, `signs` on the states, and 0 between any
    two. Loops of superconductors are no states, since they follow the other currents at once.
    """

    def __init__(self, solution: Solution) -> None:
        result = solution._result
        meshes = [modes for solved in result.meshes if (modes := solved.response.modes)]
        if not meshes:
            raise InputError(
                "a SPICE model needs a solution for a whole band, but one of method='dense' knows "
                "only its own frequencies; use the default method"
            )
        resistance, inductance = result.impedance(np.zeros(1))[0][:, 0]
        paths, loops = port_paths(solution)
        screens, ordinary = loops[:, :0], result.finest.materials is None
        if not ordinary:
            screens, loops = lossless_loops(resistance, loops)
            screens = screens @ _whitening_columns(screens.T @ inductance @ screens)
            loops, paths = (v - screens @ (screens.T @ inductance @ v) for v in (loops, paths))
        loops = loops @ _whitening_columns(loops.T @ resistance @ loops)
        for _ in range(2):
            paths = paths - loops @ (loops.T @ resistance @ paths)
        self.resistance = self.measure = paths.T @ resistance @ paths
        if not ordinary:
            self.resistance = solution._values_at(np.zeros(1)).resistance[0]
            # Any definite measure tells the independent ports. This one weighs both kinds alike.
            own = paths.T @ inductance @ paths
            rate = np.trace(self.resistance) / abs(own.diagonal()).sum() or 1.0
            self.measure = self.resistance + rate * own
        self.to_ports = whitening_rows(self.measure).T
        self.own_resistance = np.eye(self.to_ports.shape[1])
        if not ordinary:
            self.own_resistance = self.to_ports.T @ self.resistance @ self.to_ports
        paths = paths @ self.to_ports

        weights = np.repeat(result.weights, [len(solved.gains) for solved in meshes])
        gains = np.concatenate([solved.gains for solved in meshes]) * np.sqrt(abs(weights))[:, None]
        self._times = np.concatenate([solved.time_constants for solved in meshes])
        self._mode_signs = np.where(weights < 0, -1.0, 1.0)
        self._loop_inductance, self._loop_gains = loops.T @ inductance @ loops, gains @ loops
        self._screen_gains = gains @ screens
        self.signs = np.concatenate([np.ones(loops.shape[1]), self._mode_signs])
        self.inductance = paths.T @ inductance @ paths
        self.gains = np.concatenate([loops.T @ inductance @ paths, gains @ paths])
        self.slowest = float(self._times.max(initial=0) + abs(np.trace(self._loop_inductance)))

    def fluxes(self, states: Floats) -> Floats:
        """The states' inductance matrix times columns of currents."""
        loops, modes = np.vsplit(states, [len(self._loop_inductance)])
        own = (self._mode_signs * self._times)[:, None] * modes
        own -= self._screen_gains @ (self._screen_gains.T @ modes)
        through_loops = self._loop_inductance @ loops + self._loop_gains.T @ modes
        return np.concatenate([through_loops, self._loop_gains @ loops + own])

    def patterns(self, s: float, currents: Floats) -> Floats:
        """The states, up to a factor, for columns of port currents that grow as exp(s·t)."""
        count, links = len(self._loop_inductance), np.hstack([self._loop_gains, self._screen_gains])
        on_loops, on_modes = np.vsplit(self.gains @ currents, [count])
        inverse = (self._mode_signs / (1 / s + self._times))[:, None]
        matrix = np.eye(links.shape[1])
        matrix[:count, :count] = np.eye(count) / s + self._loop_inductance
        matrix -= links.T @ (inverse * links)
        on_loops = np.pad(on_loops, [(0, len(matrix) - count), (0, 0)])
        loops = np.linalg.solve(matrix, on_loops - links.T @ (inverse * on_modes))
        return np.concatenate([loops[:count], inverse * (on_modes - links @ loops)])

    def extended(self, basis: Floats, patterns: Floats) -> Floats | None:
        """The basis with more columns, orthonormal in R; None if they are not new and positive."""
        for pattern in patterns.T:
            size = pattern @ pattern
            for _ in range(2):
                pattern = pattern - basis @ (basis.T @ (self.signs * pattern))
            loss = pattern @ (self.signs * pattern)
            if not loss > max(_NEW**2 * size, 1e-8 * (pattern @ pattern)):
                return None
            basis = np.column_stack([basis, pattern / math.sqrt(loss)])
        return basis

    def projected(self, basis: Floats) -> Foster | None:
        """The model whose states are confined to `basis`, if it is passive."""
        times, rotation = np.linalg.eigh(basis.T @ self.fluxes(basis))
        if not (times > 0).all():
            return None
        couplings = rotation.T @ (basis.T @ self.gains) / np.sqrt(times)[:, None]
        inductance = self.inductance - couplings.T @ couplings
        if not _semidefinite(inductance):
            return None
        return Foster(self.own_resistance, inductance, couplings, times)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A model with its relative misfits in R and L, (2, F, P, P), and their norms, (2, F)."""

    basis: Floats
    model: Foster
    misfits: Floats
    errors: Floats

    @property
    def error(self) -> float:
        return float(self.errors.max())


class _Search:
    def __init__(self, solution: Solution, equations: _Equations) -> None:
        self._equations = equations
        frequencies = _samples(solution._band, equations.slowest)
        self._omegas = 2 * np.pi * frequencies
        values, _ = solution._wired(frequencies, solution._result.impedance(frequencies)[0])
        self._target = equations.to_ports.T @ values @ equations.to_ports
        scales = solution._result.with_least_loss(frequencies, values)
        self._whitening = whitening(equations.to_ports.T @ scales @ equations.to_ports)
        self.possible = _semidefinite(self._target[1])

    def trial(self, basis: Floats | None) -> _Trial | None:
        if basis is None or (model := self._equations.projected(basis)) is None:
            return None
        changes = model.impedance(self._omegas) - self._target
        misfits = self._whitening @ changes @ self._whitening.swapaxes(-1, -2)
        return _Trial(basis, model, misfits, abs(np.linalg.eigvalsh(misfits)).max(-1, initial=0))

    def _candidates(self, trial: _Trial, goal: float) -> Iterator[Floats]:
        """Patterns that should mend the model, the most promising first."""
        for place in np.argsort(-trial.errors, axis=None):
            part, k = np.unravel_index(place, trial.errors.shape)
            if not k:
                continue
            values, directions = np.linalg.eigh(trial.misfits[part, k])
            order = np.argsort(-abs(values))
            count = int((abs(values) > max(goal, abs(values).max() / 3)).sum())
            currents = self._whitening[part, k].T @ directions[:, order[: max(count, 1)]]
            patterns = self._equations.patterns(float(self._omegas[k]), currents)
            while patterns.size:
                yield patterns
                patterns = patterns[:, : patterns.shape[1] // 2]

    def grown(self, trial: _Trial, goal: float) -> _Trial:
        """The first model to meet the goal, or else the best one found."""
        best, stalls = trial, 0
        while best.error > goal and stalls < _PATIENCE:
            bases = (
                self._equations.extended(trial.basis, p) for p in self._candidates(trial, goal)
            )
            if (larger := next(filter(None, map(self.trial, bases)), None)) is None:
                break
            trial = larger
            best, stalls = (trial, 0) if trial.error < best.error else (best, stalls + 1)
        return best

    def truncated(self, trial: _Trial, goal: float) -> _Trial:
        """The fewest principal components of the model's currents that still meet the goal."""
        times, rotation = np.linalg.eigh(trial.basis.T @ self._equations.fluxes(trial.basis))
        modes = trial.basis @ rotation
        s = 1j * self._omegas
        # The end of the band has neighbours on one side only, so it counts for more.
        weights = np.where(self._omegas < self._omegas[-1], 1, math.sqrt(_SAMPLES_A_DECADE / 2))
        responses = (weights * s / (1 + np.outer(times, s))).T[..., None]
        drives = modes.T @ self._equations.gains @ self._whitening[0].swapaxes(-1, -2)
        currents = np.concatenate(responses * drives, axis=1)
        triangle = np.linalg.qr(np.hstack([currents.real, currents.imag]).T, mode="r")
        components = modes @ np.linalg.svd(triangle)[2].T
        too_few, enough = 0, len(times)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if (smaller := self.trial(components[:, :middle])) and smaller.error <= goal:
                trial, enough = smaller, middle
            else:
                too_few = middle
        return trial


def _samples(band: float, slowest: float) -> Floats:
    """0 Hz, and frequencies from where the slowest eddy current begins up to the band's end."""
    if not band:
        return np.zeros(1)
    decades = 2 + math.log10(max(1, 2 * math.pi * band * slowest))
    steps = np.arange(math.ceil(decades * _SAMPLES_A_DECADE), -1, -1)
    return np.concatenate([[0], band * 10 ** (-steps / _SAMPLES_A_DECADE)])


def passive_model(solution: Solution, rtol: float) -> tuple[Foster, float]:
    """A small model for the solution's band, and its worst relative error in R and L.

    The error is that of the worst combination of port currents, so it covers every loop.
    """
    equations = _Equations(solution)
    search = _Search(solution, equations)
    start = search.trial(np.zeros((len(equations.signs), 0)))
    if start is None or not search.possible:
        advice = (
            "values per metre hold an arbitrary constant until the ports include a return, so "
            "reduce the solution with a Circuit that has one, or give the Busduct a length"
            if solution.per_metre
            else "solve with a smaller rtol"
        )
        raise InputError(
            f"a passive circuit needs an inductance matrix with no negative eigenvalue; {advice}"
        )
    goal = _MARGIN * rtol
    best = search.grown(start, goal)
    if best.basis.size and best.error <= goal:
        rival = search.truncated(search.grown(best, goal / 10), goal)
        best = min(best, rival, key=lambda trial: trial.basis.size)
    model, back = best.model, equations.to_ports.T @ equations.measure
    inductance, couplings = back.T @ model.inductance @ back, model.couplings @ back
    return Foster(equations.resistance, inductance, couplings, model.time_constants), best.error
