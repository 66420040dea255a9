"""Cross-sections by polynomials, against theory and against plain subbars."""

import pickle
import re

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from sections import (
    MU0,
    assert_parts_close,
    tube_impedance,
    wire_pair_impedance,
    worst_loop_error,
)
from varied_ducts import CASES, MM, TEE, bar, duct, pair, polygon, regular

import fastpeec as fp
from fastpeec._base import memory
from fastpeec.kernels import cells
from fastpeec.solver.sections import backend, davidson, ends, sampling, section
from fastpeec.solver.sections.sampling import SampledSection

SIGMA = 56e6
BARS, WIRES = pair(bar(5, 10), (7, 2)), pair(fp.Circle(5 * MM), (12, 0))


def frequency_for(depth):
    return 1 / (np.pi * MU0 * SIGMA * depth**2)


def solve_and_listen(model, frequencies, **options):
    """The solution, and the names of the stages that filled a matrix."""
    heard = {}
    solution = fp.solve(model, frequencies, progress=heard.__setitem__, **options)
    return solution, [stage for stage in heard if stage.startswith("filling")]


def by_polynomials(model, frequencies, **options):
    solution, stages = solve_and_listen(model, frequencies, **options)
    assert all("degree" in stage for stage in stages)
    return solution


def assert_agrees_with_subbars(model, frequencies):
    found = by_polynomials(model, frequencies)
    plain = fp.solve(model, frequencies, method="sweep")
    assert (worst_loop_error(found, plain) <= found.error + plain.error).all()


@pytest.mark.parametrize("bore", [0, 1e-8, 1e-4, 0.02, 0.8])
@pytest.mark.parametrize("depths", [0.1, 5, 100, 1e4])
def test_wires_and_tubes_against_bessel(bore, depths):
    shape = fp.Tube(0.01, 0.01 * (1 - bore)) if bore else fp.Circle(0.01)
    frequencies = frequency_for(0.01 / depths) * np.array([1, 0.1, 1e-3])
    solution = by_polynomials(duct((shape, (3, -7))), frequencies)
    for frequency, z, error in zip(frequencies, solution.z.ravel(), solution.error, strict=True):
        assert_parts_close(z, tube_impedance(frequency, SIGMA, 0.01, 0.01 * bore), error)


@pytest.mark.parametrize("depths", [0.1, 1e4])
def test_a_very_thin_tube_against_bessel(depths):
    """Here the Bessel functions cancel in doubles."""
    frequency = frequency_for(0.01 / depths)
    solution = by_polynomials(duct((fp.Tube(0.01, 1e-8), (0, 0))), frequency)
    with mp.workdps(40):
        a = mp.sqrt(2j) * mp.mpf(depths)
        b, i, k = a * (1 - mp.mpf("1e-6")), mp.besseli, mp.besselk
        ratio = (i(0, a) * k(1, b) + k(0, a) * i(1, b)) / (i(1, a) * k(1, b) - k(1, a) * i(1, b))
        internal = complex(a * ratio) / (2 * np.pi * 0.01**2 * SIGMA)
    expected = internal - 1j * frequency * MU0 * np.log(0.01)
    assert_parts_close(solution.z.item(), expected, solution.error.item())


@pytest.mark.parametrize("rtol", [1e-1, 1e-3, 1e-5])
@pytest.mark.parametrize(("spacing", "depths"), [(30, 1), (10.1, 10), (10.5, 100)])
def test_two_wires_against_the_multipole_series(spacing, depths, rtol):
    frequency = frequency_for(5 * MM / depths)
    model = pair(fp.Circle(5 * MM), (0.6 * spacing, 0.8 * spacing))
    solution = by_polynomials(model, frequency, rtol=rtol)
    expected = wire_pair_impedance(frequency, SIGMA, 5 * MM, spacing * MM)
    assert_parts_close(solution.loop("c0", "c1").item(), expected, solution.error.item())


def test_current_and_field_in_a_wire_against_bessel():
    radius, frequency = 5 * MM, frequency_for(1 * MM)
    load = by_polynomials(duct((fp.Circle(radius), (0, 0))), frequency).excite(
        frequency, currents=[1]
    )
    k = np.sqrt(2j) / MM
    scale = 2 * np.pi * radius * special.iv(1, k * radius)
    density = k * special.iv(0, k * np.linalg.norm(load.subbars.corners.mean(1), axis=1)) / scale
    # Cells are steps that keep the current's moments, and not its values at their middles.
    assert_allclose(load.current_density, density, rtol=0, atol=0.03 * abs(density).max())
    x = np.linspace(0, radius, 30)
    field = MU0 * special.iv(1, k * x) / scale
    found = load.flux_density(np.column_stack([x, 0 * x]))[:, 1]
    assert_allclose(found, field, rtol=0, atol=0.02 * abs(field).max())


SHAPES = {
    "rectangle": bar(10, 3),
    "circle": fp.Circle(4 * MM),
    "tube": fp.Tube(5 * MM, 1 * MM),
    "hollow rectangle": fp.HollowRectangle(8 * MM, 6 * MM, 1 * MM),
    "angle": fp.Angle(8 * MM, 6 * MM, 1 * MM),
    "channel": fp.Channel(8 * MM, 6 * MM, 1 * MM),
    "rounded corners": fp.RoundedBar(8 * MM, 6 * MM, 1 * MM),
    "rounded ends": fp.RoundedBar(10 * MM, 4 * MM, 2 * MM),
    "triangle": polygon([(-4, -2), (4, -2), (1, 4)]),
    "trapezium": polygon([(-4, -2), (4, -2), (2, 2), (-3, 2)]),
    "pierced pentagon": polygon(regular(5, 5), regular(3, 2)),
}


@pytest.mark.parametrize("length", [None, 0.03])
@pytest.mark.parametrize("name", SHAPES)
def test_each_kind_of_shape_against_subbars(name, length):
    model = duct((SHAPES[name], (0, 0), 0.3), (bar(2, 6), (7, 1)), length=length)
    assert_agrees_with_subbars(model, [0, 300, 4e3])


@pytest.mark.parametrize(
    "model",
    [
        pair(bar(10, 10), (10, 3)),
        duct((fp.Circle(2 * MM), (1, 7)), (bar(20, 10), (0, 0))),
        duct((fp.Circle(1 * MM), (3, 0)), (fp.Tube(5 * MM, 1 * MM), (0, 0))),
    ],
    ids=["bars", "wire on a bar", "wire in a tube"],
)
def test_touching_conductors(model):
    assert_agrees_with_subbars(model, [0, 3e3])


@pytest.mark.validation
@pytest.mark.parametrize("name", CASES)
def test_the_estimate_covers_the_true_error(name):
    model, top = CASES[name]
    frequencies = top * np.array([1, 0.2, 0.02, 0])
    found, true = (fp.solve(model, frequencies, rtol=rtol) for rtol in (1e-3, 2e-5))
    assert (worst_loop_error(found, true) <= found.error + true.error).all()


@pytest.mark.parametrize("scale", [1e-4, 1e3])
def test_only_the_ratio_of_size_to_skin_depth_counts(scale):
    """The loop's L per metre stays, and its R goes as the frequency."""
    model = pair(bar(5 * scale, 10 * scale), (7 * scale, 2 * scale))
    found = by_polynomials(model, 1e4 / scale**2).loop("c0", "c1") * scale**2
    assert_parts_close(found, by_polynomials(BARS, 1e4).loop("c0", "c1"), 1e-6)


def test_turning_and_moving_a_section_far_away_changes_nothing():
    far = 1e7 + (7 + 2j) * np.exp(1j)
    moved = duct((bar(5, 10), (1e7, 0), 1), (bar(5, 10), (far.real, far.imag), 1))
    assert worst_loop_error(by_polynomials(moved, 1e4), by_polynomials(BARS, 1e4)) < 1e-6


@pytest.mark.parametrize("rotation", [0, 1])
@pytest.mark.parametrize("thickness", [1e-7, 1e-9])
def test_a_very_thin_tape(thickness, rotation):
    """Its geometric mean distance is its width times exp(−3/2)."""
    solution = by_polynomials(duct((bar(100, 100 * thickness), (0, 0), rotation)), [0, 50])
    assert_allclose(solution.inductance.ravel(), 2e-7 * (1.5 - np.log(0.1)), rtol=1e-6)


@pytest.mark.parametrize(
    "shape",
    [
        polygon([(0, 0), (8, 0), (3, 0.4)]),
        polygon([(0, 0), (8, 0), (3, 0.04)]),
        polygon([(0, 0), (8, 0), (8, 4e-6)]),
        fp.RoundedBar(8 * MM, 8 * MM, 4e-7 * MM),
    ],
    ids=["blunt triangle", "flat triangle", "needle", "hardly rounded"],
)
def test_the_estimate_holds_for_degenerate_shapes(shape):
    """At 0 Hz any mesh of plain subbars is exact."""
    model = duct((shape, (0, 0)))
    found, exact = fp.solve(model, 0), fp.solve(model, 0, cell_size=1)
    assert worst_loop_error(found, exact) <= found.error + 1e-8


@pytest.mark.parametrize(
    ("model", "frequency"),
    [
        (pair(bar(5, 10), (7, 0), length=2 * MM), 1e3),
        (duct((polygon(regular(5, 25) * [1, 1e-4]), (0, 0)), (bar(3, 3), (10, 5))), 3e3),
        (duct((fp.Tube(50 * MM, 0.01 * MM), (0, 0)), (bar(0.1, 0.1), (50.1, 0))), 1e6),
        (pair(polygon(regular(64, 5)), (12, 0)), 50),
    ],
    ids=["stubs", "sliver", "thin tube", "many edges"],
)
def test_what_plain_subbars_do_better_is_left_to_them(model, frequency):
    _, stages = solve_and_listen(model, frequency)
    assert all("subbars" in stage for stage in stages)


def test_a_failed_factorisation_falls_back_on_subbars(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(section, "region_of", fail)
    assert_allclose(fp.solve(BARS, 1e3).z, fp.solve(BARS, 1e3, method="sweep").z, rtol=1e-12)


def test_cells_lost_to_rounding_fall_back_on_subbars():
    model = duct((fp.Tube(1 * MM, (1 - 1e-11) * MM), (1e6, 1e6)))
    assert_parts_close(fp.solve(model, 1e3).z.item(), tube_impedance(1e3, SIGMA, 1 * MM), 1e-3)


def test_a_section_too_large_for_either_method_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e6)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    with pytest.raises(MemoryError, match="GB is available"):
        fp.solve(pair(TEE, (42, 0)), 1e5)


def test_direct_current_meets_a_tolerance_beyond_the_polynomials():
    solution = fp.solve(duct((bar(5, 10), (0, 0)), length=1), 0, rtol=1e-10)
    assert solution.inductance.item() == pytest.approx(fp.self_inductance(0.005, 0.01, 1), 1e-10)


@pytest.mark.parametrize("length", [None, 1])
def test_a_missed_tolerance_does_not_blame_the_iteration(length):
    with pytest.warns(fp.AccuracyWarning, match="rtol = 1e-12 is not reached") as caught:
        fp.solve(duct((bar(5, 10), (0, 0)), length=length), 1e4, rtol=1e-12)
    assert len(caught) == 1


def test_the_degree_stops_rising_when_it_no_longer_helps():
    with pytest.warns(fp.AccuracyWarning, match="is not reached"):
        _, stages = solve_and_listen(WIRES, 1e12)
    assert len(stages) <= 3


def test_a_skin_too_thin_to_resolve_is_said_so():
    with pytest.warns(fp.AccuracyWarning, match=r"at 1e\+19 Hz"):
        solution = fp.solve(WIRES, [50, 1e19])
    assert np.isfinite(solution.z).all()
    expected = wire_pair_impedance(50, SIGMA, 5 * MM, 12 * MM)
    assert_parts_close(solution.loop("c0", "c1")[0], expected, solution.error[0])


def test_an_interrupt_passes_through():
    def interrupt(stage, fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.solve(BARS, 1e3, progress=interrupt)


PARTS = (
    (fp.Circle(3 * MM), (0, 0)),
    (fp.Tube(4 * MM, 1 * MM), (7.5, 0)),
    (bar(8, 2), (2, 6)),
    (SHAPES["triangle"], (-8, 0)),
)
CURRENTS = [1, -1j, 1j - 1, 0]


@pytest.mark.parametrize("length", [None, 0.05])
def test_losses_forces_and_fields_against_subbars(length):
    model, points = duct(*PARTS, length=length), [(3.2 * MM, 0), (0, 4 * MM), (0.02, -0.01)]
    found, plain = (
        solution.excite(3e3, currents=CURRENTS)
        for solution in (by_polynomials(model, 3e3), fp.solve(model, 3e3, method="sweep"))
    )
    assert_allclose(found.losses, plain.losses, rtol=2e-3)
    assert found.losses.sum() == pytest.approx((found.voltages @ found.currents.conj()).real)
    nets = [found.subbar_currents[found.owners == k].sum() for k in range(4)]
    assert_allclose(nets, CURRENTS, rtol=0, atol=1e-12)
    assert_allclose(found.mean_forces, plain.mean_forces, atol=2e-3 * plain.peak_forces.max())
    flux = plain.flux_density(points)
    assert_allclose(found.flux_density(points), flux, rtol=0, atol=1e-2 * abs(flux).max())


@pytest.mark.parametrize("length", [None, 0.02])
def test_forces_of_grouped_cells_are_those_of_all_pairs(monkeypatch, length):
    solution, loads = by_polynomials(duct(*PARTS, length=length), 3e3), []
    for pairs in (0, np.inf):
        monkeypatch.setattr(cells, "_FORCE_PAIRS", pairs)
        load = solution.excite(3e3, currents=CURRENTS)
        loads.append(np.column_stack([load.mean_forces, load.peak_forces]))
    # Pair by pair, the ends' factor is that at each source cell's centroid.
    assert_allclose(*loads, rtol=0, atol=(1e-4 if length else 2e-5) * loads[1].max())


@pytest.mark.parametrize("rtol", [1e-3, 5e-5])
def test_the_ends_of_long_bars_agree_with_the_exact_kernels(monkeypatch, rtol):
    model = duct((bar(5, 10), (0, 0)), (bar(0.05, 14), (4, 1)), length=0.4)
    direct = by_polynomials(model, [10, 1e5], rtol=rtol)
    monkeypatch.setattr(ends, "_FINEST_DIRECT", 0)
    errors = worst_loop_error(direct, by_polynomials(model, [10, 1e5], rtol=rtol))
    assert 0 < errors.max() < 1e-3 * rtol


@pytest.mark.parametrize("top", [3e4, 2e5])
def test_the_bound_on_iteration_holds_between_its_checks(monkeypatch, top):
    tubes = pair(fp.HollowRectangle(10 * MM, 13.5 * MM, 2 * MM), (11, 0))
    frequencies = np.geomspace(10, top, 40)
    usual = by_polynomials(tubes, frequencies)
    monkeypatch.setattr(backend.budget, "SECTION_ITERATION_SHARE", 1e-4)
    errors = worst_loop_error(usual, by_polynomials(tubes, frequencies))
    assert 0 < errors.max() < usual._result.residual


def test_forces_between_many_wires_take_few_exact_pairs(monkeypatch):
    """At 0 Hz, round wires act as filaments."""
    places, currents = 2.5 * (np.arange(16) % 4 + np.arange(16) // 4 * 1j), np.cos(np.arange(16))
    model = duct(*[(fp.Circle(1 * MM), (z.real, z.imag)) for z in places])
    load, pairs, exact = fp.solve(model, 0).excite(0, currents=currents), [], cells.flux_density

    def counted(sources, currents, points, averaged):
        pairs.append(len(sources) * len(points))
        return exact(sources, currents, points, averaged)

    monkeypatch.setattr(cells, "flux_density", counted)
    offsets = (places - places[:, None]) * MM + np.diag(np.full(16, 1e30))
    expected = 2e-7 * currents * (currents / offsets.conj()).sum(axis=1)
    assert_allclose(load.mean_forces @ [1, 1j], expected, atol=1e-5 * abs(expected).max())
    assert sum(pairs) < len(load.subbars) ** 2 / 5


@pytest.fixture
def both(monkeypatch):
    """One section, sampled and then by its modes."""
    modal = by_polynomials(duct(*PARTS), [0, 5e3])
    for module in (sampling, backend):
        monkeypatch.setattr(module, "is_worth_sampling", lambda _, frequencies: frequencies <= 3)
    sampled = by_polynomials(duct(*PARTS), [0, 5e3])
    assert isinstance(sampled._result.meshes[0].response, SampledSection)
    return sampled, modal


@pytest.mark.parametrize("frequencies", [[0, 5e3], [1e-9, 700], [10, 100, 1e3, 4e3]])
def test_samples_give_the_impedance_of_the_modes(both, frequencies):
    sampled, modal = (solution.at(frequencies) for solution in both)
    assert worst_loop_error(sampled, modal).max() < 1e-4  # the share of iteration
    assert_allclose(sampled.error, modal.error, rtol=0.05, atol=1e-4)
    circuit = fp.Circuit({"line": ["c0", "c2"]}, return_path="c1", bonded=["c3"])
    assert worst_loop_error(sampled.reduce(circuit), modal.reduce(circuit)).max() < 1e-4


@pytest.mark.parametrize("frequency", [0, 1e-6, 700, 5e3])
def test_samples_give_the_currents_of_the_modes(both, frequency):
    sampled, modal = (solution.excite(frequency, currents=CURRENTS) for solution in both)
    assert_allclose(sampled.losses, modal.losses, rtol=2e-3, atol=1e-28)
    assert_allclose(sampled.ac_ratios, modal.ac_ratios, rtol=2e-3)
    scale = abs(modal.current_density).max()
    assert_allclose(sampled.current_density, modal.current_density, rtol=0, atol=0.02 * scale)


def test_samples_are_saved_pickled_and_exported(both, tmp_path):
    sampled, modal = both
    assert_allclose(pickle.loads(pickle.dumps(sampled)).at(700).z, sampled.at(700).z)
    fp.io.write_solution(tmp_path / "sampled.npz", sampled)
    loaded = fp.io.read_solution(tmp_path / "sampled.npz")
    assert worst_loop_error(loaded.at(700), modal.at(700)) < 1e-9
    for name, solution in zip("ab", both, strict=True):
        fp.io.write_spice(tmp_path / name, solution, length=1)
    found, expected = (
        np.array(re.findall(r"^[RLK].* (\S+)$", (tmp_path / name).read_text(), re.M), float)
        for name in "ab"
    )
    assert len(expected) > len(PARTS)
    assert_allclose(found, expected, rtol=1e-6)


def test_later_modes_that_stall_say_so(both, monkeypatch, tmp_path):
    sampled, modal = both
    monkeypatch.setattr(davidson, "_MOST_CHECKS", 1)
    monkeypatch.setattr(davidson, "_HOPED_GAIN", 1e300)
    with pytest.warns(fp.AccuracyWarning, match="modes of the whole band stopped"):
        fp.io.write_spice(tmp_path / "stalled.cir", sampled, length=1)
    frequencies = [10, 100, 1e3, 4e3]
    with pytest.warns(fp.AccuracyWarning, match="is not reached"):
        stalled = sampled.at(frequencies)
    errors = worst_loop_error(stalled, modal.at(frequencies))
    assert errors.max() > 1e-3
    assert (stalled.error > errors).all()


def test_a_bundle_of_64_wires_is_sampled():
    """Wires far apart hardly feel each other, so each has the resistance of a lone one."""
    places = [(0.2 * (k % 8), 0.2 * (k // 8)) for k in range(64)]
    bundle = [fp.Conductor(str(at), fp.Circle(1e-3), at=at, conductivity=5e7) for at in places]
    solution = fp.solve(fp.Busduct(bundle), 1e5)
    assert isinstance(solution._result.meshes[0].response, sampling.SampledSection)
    k = np.sqrt(-2j * np.pi * 1e5 * 4e-7 * np.pi * 5e7)
    lone = k * special.jv(0, k * 1e-3) / (2 * np.pi * 1e-3 * 5e7 * special.jv(1, k * 1e-3))
    assert_allclose(solution.resistance[0].diagonal(), lone.real, rtol=2e-3)
