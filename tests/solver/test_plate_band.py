"""The band's basis against exact solves of a small dense pencil."""

import numpy as np
import pytest

from fastpeec.solver.band import Band


@pytest.mark.parametrize("prepared", [False, True])
@pytest.mark.parametrize(
    ("tolerance", "dtype"), [(1e-3, np.float32), (1e-3, float), (1e-5, float), (1e-8, float)]
)
def test_residual_covers_the_error_between_samples(tolerance, dtype, prepared):
    """Unit resistances, modes over six decades, and a preconditioner that is off by up to three."""
    random, ports, top = np.random.default_rng(0), 2, 1e5
    times = np.geomspace(1e-7, 0.1, 600)
    gains = random.normal(size=(ports, len(times))) * np.sqrt(times) / 10
    own = gains / times @ gains.T + 0.01 * np.eye(ports)
    inductance = np.block([[own, gains], [gains.T, np.diag(times)]])
    band = Band(np.eye(ports, len(inductance)), np.copy, lambda rows: rows @ inductance, dtype)
    flaws, residual = 3 ** random.uniform(-0.5, 1, len(times)), 0.0
    for frequency in band.samples(top, tolerance):
        inverse = np.append(np.zeros(ports), flaws / (1 + 2 * np.pi * frequency * times))
        if prepared and frequency:
            band.prepare(frequency, inverse.__mul__, tolerance)
        residual = max(residual, band.converge(frequency, inverse.__mul__, tolerance))
    assert residual <= tolerance
    for frequency in np.geomspace(1e-3, top, 70):
        s = 2j * np.pi * frequency
        exact = np.eye(ports) + s * own - s**2 * (gains / (1 + s * times)) @ gains.T
        error = band.solve(frequency)[1] - exact
        for part in (np.real, np.imag):
            assert (
                abs(np.linalg.eigvals(np.linalg.solve(part(exact), part(error)))).max() < residual
            )
