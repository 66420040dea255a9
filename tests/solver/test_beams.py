"""Bars and wires that are left to `rtol`, against theory, other solvers and measurements."""

import beams
import numpy as np
import pytest
from beams import MM, U_TURN, WIRE, path
from plates import COPPER, rings, stored
from scipy.special import ellipe, ellipk, ive, kve

import fastpeec as fp

MU0 = 4e-7 * np.pi
TUBE = fp.Tube(2 * MM, 0.3 * MM)


def long_case(*values):
    return pytest.param(*values, marks=pytest.mark.validation)


def values_of(solution):
    return np.array([solution.resistance[:, 0, 0], solution.inductance[:, 0, 0]])


def coil(kind, section, radius, pitch, turns):
    """A helix or a spiral, in mm."""
    net, shape = fp.Network(), {"radius": radius * MM, "pitch": pitch * MM, "turns": turns}
    getattr(net, f"add_{kind}")("a", "b", section, conductivity=COPPER, **shape)
    net.add_port("coil", "a", "b")
    return net


def assert_within(solution, expected, uncertainty):
    """The estimate, which a missing warning puts below `rtol`, covers the error."""
    errors = abs(values_of(solution) / expected - 1).max(axis=0)
    np.testing.assert_array_less(errors, solution.error + uncertainty)


def test_a_wide_flat_turn():
    solution = fp.solve(beams.flat_turn(), [10, 5e5])
    assert solution.resistance[0, 0, 0] == pytest.approx(
        2 * np.pi / (COPPER * 70e-6 * np.log(3)), rel=1e-3
    )
    # By finite elements about the axis, to four digits.
    assert_within(solution, [[1.4087e-3, 2.675e-3], [13.98e-9, 11.75e-9]], 1e-3)


def test_a_flat_turn_with_a_small_hole():
    solution = fp.solve(coil("helix", fp.Rectangle(2 * MM, 0.2 * MM), 1.1, 0, 1), 0, rtol=1e-2)
    expected = 2 * np.pi / (COPPER * 0.2 * MM * np.log(2.1 / 0.1))
    assert solution.resistance.item() == pytest.approx(expected, rel=solution.error[0])


def test_current_crosses_a_wide_bar_to_follow_its_return():
    solution = fp.solve(beams.crossing_return(), [1e5, 1e6], rtol=1e-2)
    # With the strip as a plate. Subbars along the strip alone give 47.9 nH at 1 MHz.
    assert_within(solution, [[25.86e-3, 29.98e-3], [25.2e-9, 21.7e-9]], 1e-2)


def test_current_cuts_the_corner_of_a_polyline():
    points = np.array([(0, 0, 0), (45, 0, 0), (45, 45, 0)]) * MM
    solution = fp.solve(path(points, fp.Rectangle(10 * MM, MM)), 0)
    squares = 9 - 2 * np.log(2) / np.pi  # by conformal mapping
    assert solution.resistance.item() * COPPER * MM == pytest.approx(squares, rel=solution.error[0])


def test_separate_segments_meet_in_ideal_nodes():
    net = fp.Network()
    for name, point in zip("abcd", U_TURN, strict=True):
        net.add_node(name, point)
    for start, end in ("ab", "bc", "cd"):
        net.add_segment(start, end, WIRE, conductivity=COPPER)
    net.add_port("loop", "a", "d")
    assert fp.solve(net, 0).resistance.item() == pytest.approx(45 * MM / (COPPER * WIRE.area))


@pytest.mark.parametrize("number", [0, long_case(1), long_case(2), long_case(3)])
def test_rings_against_finite_elements(number):
    case = stored("rings")[number]
    solution = fp.solve(rings(case, "coil"), case["frequencies"])
    assert_within(solution, [case["resistance"], case["inductance"]], case["uncertainty"])
    points = [(radius, 0, z) for radius, z in case["points"]]
    for k, frequency in enumerate(case["frequencies"]):
        load = solution.excite(frequency, currents=[1])
        field = np.array(case["axial_flux_density"][k]) @ [1, 1j]
        allowed = (0.01 + case["uncertainty"]) * abs(field).max()
        assert load.flux_density(points)[:, 2] == pytest.approx(field, abs=allowed)
    # Only a disc gives the rings an axial force.
    if not all(part["driven"] for part in case["conductors"]):
        *turns, disc = case["forces"][-1]
        assert load.force_on("coil")[0][2] == pytest.approx(sum(turns), rel=0.01)
        assert load.force_on("part 10")[0][2] == pytest.approx(disc, rel=0.01)


@pytest.mark.parametrize("number", [0, 1, *map(long_case, [3, 13, 15])])
def test_measured_coils_on_circuit_boards(number):
    row = beams.measured_coils()[number]
    inductance = fp.solve(beams.pcb_coil(row), 1e5, rtol=3e-3).inductance.item()
    assert inductance == pytest.approx(float(row["measured_uH"]) * 1e-6, rel=0.02)


def wall_impedance(frequencies, near, far):
    """For each metre of a tube whose field lies on the side of radius `near`; `far` may be 0."""
    k = np.sqrt(2j * np.pi * np.asarray(frequencies) * MU0 * COPPER)
    a, b = k * near, k * far
    if not far:
        return k / (2 * np.pi * near * COPPER) * ive(0, a) / ive(1, a)
    # The scaled functions leave these exponentials.
    first, second = np.exp(a.real - b - abs(a - b)), np.exp(b.real - a - abs(a - b))
    above = ive(0, a) * kve(1, b) * first + kve(0, a) * ive(1, b) * second
    below = ive(1, a) * kve(1, b) * first - kve(1, a) * ive(1, b) * second
    return k / (2 * np.pi * near * COPPER) * above / below * np.sign(near - far)


@pytest.mark.parametrize(("section", "bore"), [(fp.Circle(2 * MM), 0), long_case(TUBE, 1.7 * MM)])
def test_a_long_wire_has_bessel_s_resistance_to_3000_skin_depths(section, bore):
    frequencies = np.geomspace(1e2, 1e10, 5)
    solution = fp.solve(path([(0, 0, 0), (0, 0, 100)], section), frequencies)
    expected = 100 * wall_impedance(frequencies, 2 * MM, bore).real
    assert solution.resistance[:, 0, 0] == pytest.approx(expected, rel=1e-3)


@pytest.fixture(scope="module")
def coax():
    return fp.solve(beams.pair(WIRE, TUBE, (0, 0), 10), [1e3, 1e5, 1e7])


def test_a_coaxial_line(coax):
    frequencies = coax.frequencies
    z = wall_impedance(frequencies, 0.5 * MM, 0) + wall_impedance(frequencies, 1.7 * MM, 2 * MM)
    inductance = z.imag / (2 * np.pi * frequencies) + MU0 / (2 * np.pi) * np.log(1.7 / 0.5)
    assert_within(coax, 10 * np.array([z.real, inductance]), 2e-4)  # for the ends


@pytest.mark.parametrize("frequency", [0, 1e5])
def test_the_field_within_a_wire_and_a_tube(coax, frequency):
    radii = np.array([0, 0.1, 0.25, 0.4, 0.5, 0.55, 1, 1.7, 1.8, 1.95, 2.1]) * MM
    points = np.outer(radii, [np.cos(0.4), np.sin(0.4)])
    section = fp.solve(beams.pair_as_busduct(WIRE, TUBE, (0, 0)), 1e5)
    expected = section.excite(frequency, currents=[1, -1]).flux_density(points)
    found = coax.excite(frequency, currents=[1]).flux_density(np.insert(points, 2, 5, axis=1))
    surfaces = MU0 / (2 * np.pi * np.where(radii < MM, 0.5 * MM, 1.7 * MM))
    assert (np.linalg.norm(found[:, :2] - expected, axis=1) < 0.03 * surfaces).all()


@pytest.mark.parametrize(
    ("go", "back", "at", "top"),
    [
        (WIRE, WIRE, (1.2 * MM, 0), 1e7),
        long_case(WIRE, TUBE, (0.6 * MM, 0.4 * MM), 1e6),
        (WIRE, fp.Rectangle(4 * MM, 0.2 * MM), (MM, MM), 1e6),
        long_case(fp.Rectangle(10 * MM, MM), fp.Rectangle(10 * MM, MM), (0, 1.5 * MM), 1e5),
    ],
)
def test_a_long_pair_has_the_values_of_its_section(go, back, at, top):
    frequencies, length = [0, top / 100, top], 100
    net = beams.pair(go, back, at, length)
    solution = fp.solve(net, frequencies, rtol=3e-3)
    section = fp.solve(beams.pair_as_busduct(go, back, at), frequencies, rtol=1e-4)
    loop = section.reduce(fp.Circuit({"loop": "go"}, return_path="back"))
    assert_within(solution, length * values_of(loop), 3e-4)


def test_litz_rings_have_maxwell_s_inductances_at_any_frequency():
    net, radius, gap = fp.Network(), 0.05, 0.02
    options = {"radius": radius, "pitch": 0, "turns": 1, "conductivity": COPPER}
    for name, z in (("a", 0), ("b", gap)):
        net.add_helix(name, name + "'", WIRE, at=(0, 0, z), divisions=(1, 1), **options)
        net.add_port(name, name, name + "'")
    solution = fp.solve(net, [0, 1e7])
    m = 4 * radius**2 / (4 * radius**2 + gap**2)
    mutual = MU0 * radius * ((2 - m) * ellipk(m) - 2 * ellipe(m)) / m**0.5
    own = MU0 * radius * (np.log(8 * radius / WIRE.radius) - 1.75)
    for inductance in solution.inductance:
        assert inductance[0] == pytest.approx([own, mutual], abs=1e-3 * own)
    resistance = 2 * np.pi * radius / (COPPER * WIRE.area)
    assert solution.resistance[:, 0, 0] == pytest.approx(resistance, rel=1e-3)


def test_a_closed_ring_is_pushed_by_the_derivative_of_inductance():
    def solved(gap):
        net, options = fp.Network(), {"radius": 0.01, "pitch": 0, "turns": 1}
        net.add_helix("a", "b", WIRE, conductivity=COPPER, **options)
        net.add_helix("c", "d", WIRE, conductivity=COPPER, at=(0, 0, gap), **options)
        net.connect("c", "d")
        net.add_port("coil", "a", "b")
        return fp.solve(net, 1e7, rtol=3e-3)

    load, step = solved(4 * MM).excite(1e7, currents=[1]), 0.2 * MM
    near, far = (solved(4 * MM + sign * step).inductance.item() for sign in (-1, 1))
    force = (far - near) / (4 * step)
    assert load.mean_forces[:, 2] == pytest.approx([-force, force], rel=0.02)
    assert load.ac_ratios[1] == np.inf


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1, 1e4)])
def test_size_and_place_do_not_matter(scale, shift):
    expected = values_of(fp.solve(path(U_TURN, WIRE), [0, 1e6], rtol=1e-2))
    net = path(scale * U_TURN + shift, fp.Circle(scale * WIRE.radius))
    found = values_of(fp.solve(net, [0, 1e6 / scale**2], rtol=1e-2))
    np.testing.assert_allclose(found, expected * [[1 / scale], [scale]], rtol=1e-5)


def test_threads_give_the_same_result():
    first, second = (fp.solve(path(U_TURN, WIRE), 1e6, rtol=1e-2, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(first.z, second.z)


def test_a_wire_shares_current_with_a_bar_of_given_divisions():
    net = path([(0, 0, 0), (0.05, 0, 0)], WIRE)
    net.add_node("c", (0, 2 * MM, 0))
    net.add_node("d", (0.05, 2 * MM, 0))
    net.add_segment("c", "d", fp.Rectangle(MM, MM), conductivity=COPPER, divisions=(3, 3))
    net.connect("a", "c")
    net.connect("b", "d")
    solution, areas = fp.solve(net, [0, 1e5], rtol=1e-2), np.array([WIRE.area, MM**2])
    direct, fast = (solution.excite(frequency, currents=[1]) for frequency in (0, 1e5))
    assert direct.losses == pytest.approx(0.05 / COPPER * areas / areas.sum() ** 2)
    assert direct.ac_ratios == pytest.approx(1)
    assert fast.subbar_losses.sum() == pytest.approx(solution.resistance[1, 0, 0])


@pytest.mark.parametrize(
    ("points", "section"),
    [
        ([(0, 0, 0), (20, 0, 0), (0, 3, 0)], WIRE),
        ([(0, 0, 0), (20, 0, 0), (30, 10, 10), (30, 30, 10)], fp.Rectangle(2 * MM, 0.5 * MM)),
    ],
    ids=["hairpin", "twisted"],
)
def test_a_corner_without_a_mitre_is_named(points, section):
    with pytest.warns(fp.AccuracyWarning, match="corners of polyline 'lead'.*ease them"):
        solution = fp.solve(path(np.array(points) * MM, section, name="lead"), 0, rtol=1e-2)
    assert solution.error[0] > 1e-2


@pytest.mark.parametrize(
    ("frequency", "expected"), [(43.67, (45.139e-6, 1.2747e-9)), (157_223, (176.15e-6, 0.73457e-9))]
)
def test_the_estimate_covers_a_ring_whose_hole_is_nearly_closed(frequency, expected):
    with pytest.warns(fp.AccuracyWarning, match="thick for its radius"):
        solution = fp.solve(coil("helix", fp.Circle(MM), 1.5, 0, 1), frequency, rtol=5e-3)
    assert_within(solution, np.array(expected)[:, None], 0)  # by tools/fem_rings.py


def test_a_spiral_has_one_estimate_from_either_end():
    errors = []
    for radius, pitch in ((0.7, 1.2), (2.5, -1.2)):
        with pytest.warns(fp.AccuracyWarning, match="thick for its radius"):
            errors.append(fp.solve(coil("spiral", WIRE, radius, pitch, 1.5), 1e5, rtol=5e-3).error)
    assert errors[0] == pytest.approx(errors[1], rel=0.05)


def test_a_skin_that_is_too_thin_does_not_hide_a_corner():
    hairpin = path(np.array([(0, 0, 0), (20, 0, 0), (0, 3, 0)]) * MM, WIRE)
    with pytest.warns(fp.AccuracyWarning):
        solution = fp.solve(hairpin, [0, 1e15], rtol=1e-2)
    # The legs overlap for several of their 40 widths, which the ideal node ignores.
    assert solution.error[0] > 0.44 / 40


def test_a_skin_that_is_too_thin_is_named():
    with pytest.warns(fp.AccuracyWarning, match="skin of segment 'lead'.*lower the highest"):
        solution = fp.solve(path([(0, 0, 0), (1, 0, 0)], WIRE, name="lead"), 1e16, rtol=1e-2)
    error = solution.resistance.item() / wall_impedance(1e16, WIRE.radius, 0).real - 1
    assert abs(error) < solution.error[0]
