"""Overhead lines, against published closed forms, high precision and the carsons package."""

import pickle
import types

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastpeec as fp
from fastpeec import lines
from fastpeec.lines import Wire

MU0 = 4e-7 * np.pi
MILE, FOOT = 1609.344, 0.3048
R, SOLID_GMR = 0.012, 0.012 * np.exp(-0.25)


def check_transposed(phases, mutual_gmd, self_gmd):
    line = lines.transposed_line(phases, R)
    assert_allclose([line.mutual_gmd, line.self_gmd], [mutual_gmd, self_gmd], rtol=1e-13)
    inductances = [line.self_inductance, line.mutual_inductance]
    assert_allclose(inductances, -2e-7 * np.log([self_gmd, mutual_gmd]), rtol=1e-12)
    expected = 2e-7 * np.log(mutual_gmd / self_gmd)
    assert_allclose(lines.transposed_inductance(phases, R), expected, rtol=1e-12)


def test_single_circuit():
    check_transposed([[(0, 0)], [(3, 0)], [(0, 4)]], 60 ** (1 / 3), SOLID_GMR)
    check_transposed([(0, 0), (3, 0), (0, 4)], 60 ** (1 / 3), SOLID_GMR)


def test_flat_line_of_twin_bundles():
    d, s = 2.0, 0.45
    mutual = (4 * d**6 * (d * d - s * s) ** 2 * (4 * d * d - s * s)) ** (1 / 12)
    phases = [lines.bundle(2, s, at=(k * d, 20)) for k in range(3)]
    check_transposed(phases, mutual, (SOLID_GMR * s) ** 0.5)


@pytest.mark.parametrize("d", [6 * R, 10 * R, 3.0])
def test_seven_strands_on_a_triangle(d):
    product = d**7 * (d**6 - 4096 * R**6) * (d**6 - 64 * R**6) ** 4 * (d**6 + 1728 * R**6) ** 2
    phases = [lines.stranded(7, R, at=at) for at in lines.bundle(3, d)]
    check_transposed(phases, product ** (1 / 49), 2 * 364.5 ** (1 / 49) * np.exp(-1 / 28) * R)


def test_double_circuit_on_a_hexagon():
    corners = lines.bundle(6, 3.0)
    phases = lines.double_circuit(corners[0::2], corners[[3, 5, 1]])  # like phases opposite
    check_transposed(phases, 3 * 3**0.25, (SOLID_GMR * 6) ** 0.5)


@pytest.mark.parametrize("count", [3, 4, 8])
def test_bundle_with_a_catalogue_gmr(count):
    phases = [lines.bundle(count, 0.4, at=(9 * k, 0), rotation=k) for k in range(3)]
    circle = 0.2 / np.sin(np.pi / count)
    expected = (count * 0.01 * circle ** (count - 1)) ** (1 / count)
    assert_allclose(lines.transposed_line(phases, R, gmr=0.01).self_gmd, expected, rtol=1e-13)


def test_many_strands_approach_a_solid_wire():
    phases = [lines.stranded(331, R, at=(k, 0)) for k in range(3)]
    assert_allclose(lines.transposed_line(phases, R).self_gmd, 21 * SOLID_GMR, rtol=2e-3)


def test_angles_turn_anticlockwise():
    turned = lines.bundle(2, 2, rotation=np.pi / 6)
    assert_allclose(turned, [(0.75**0.5, 0.5), (-(0.75**0.5), -0.5)])
    assert_allclose(lines.stranded(7, 0.5, rotation=np.pi / 6)[1], turned[0])


def bessel_k(order, z):
    """K of a whole order, which mpmath's own function takes seconds over."""
    if abs(z) > 200:
        return mp.besselk(order, z)
    with mp.extradps(100 + int(abs(z))):
        nu = order + mp.mpf("1e-80")
        return mp.pi / 2 * (mp.besseli(-nu, z) - mp.besseli(nu, z)) / mp.sinpi(nu)


def exact_internal(frequency, radius, wall, conductivity):
    with mp.workdps(80):
        omega = 2 * mp.pi * (frequency or mp.mpf("1e-20"))
        gamma = mp.sqrt(1j * omega * 4e-7 * mp.pi * conductivity)
        outer, inner = gamma * radius, gamma * (mp.mpf(radius) - (wall or 0))
        top, bottom = mp.besseli(0, outer), mp.besseli(1, outer)
        if wall:
            c = mp.besseli(1, inner) / bessel_k(1, inner)
            top, bottom = top + c * bessel_k(0, outer), bottom - c * bessel_k(1, outer)
        z = gamma / (2 * mp.pi * radius * conductivity) * top / bottom
        return float(z.real), float(z.imag / omega)


@pytest.mark.parametrize("wall", [None, 1 - 1e-9, 0.6, 0.02, 1e-7])
def test_skin_effect_from_dc_to_the_highest_frequency(wall):
    # With a radius of 1 m there is no external inductance to hide the internal one.
    wire = Wire("w", at=(0, 0), radius=1, wall=wall, conductivity=3e7)
    gamma_wall = np.array([0, 1e-4, 1.15, 1.99, 2.01, 59, 61, 400])
    frequencies = [*(gamma_wall / (wall or 1)) ** 2 / (2 * np.pi * MU0 * 3e7), 1e24]
    line = lines.series_impedance([wire], frequencies, earth_resistivity=None)
    expected = np.array([exact_internal(f, 1, wall, 3e7) for f in frequencies])
    assert_allclose(line.resistance[:, 0, 0], expected[:, 0], rtol=1e-12)
    assert_allclose(line.inductance[:, 0, 0], expected[:, 1], rtol=1e-12)


def test_two_wires_without_earth_at_dc():
    wires = [Wire(n, at=(x, -5), radius=R, conductivity=5e7) for n, x in (("a", 0), ("b", 2))]
    line = lines.series_impedance(wires, 0, earth_resistivity=None)
    loop = line.reduce(fp.Circuit({"x": "a"}, bonded="b"))
    assert loop.per_metre
    assert_allclose(loop.resistance, 2 / (5e7 * np.pi * R * R), rtol=1e-14)
    assert_allclose(loop.inductance, 4e-7 * (np.log(2 / R) + 0.25), rtol=1e-14)


def pair(across):
    positions = {"a": (0, 12), "b": (across, 8)}
    return [Wire(name, at=at, gmr=0.01, resistance=0) for name, at in positions.items()]


def mutual_impedance(frequency, across, integral):
    image = mp.log(mp.hypot(across, 20) / mp.hypot(across, 4))
    return complex(1j * frequency * 4e-7 * mp.pi * (image + 2 * integral))


@pytest.mark.parametrize("across", [0, 15, 70])
@pytest.mark.parametrize(("frequency", "resistivity"), [(0.1, 1e4), (60, 100), (1e5, 30), (1e7, 1)])
def test_carson_against_direct_quadrature(frequency, resistivity, across):
    squared = 2j * np.pi * frequency * MU0 / resistivity

    def integrand(t):
        return mp.fp.exp(-20 * t) * mp.fp.cos(across * t) / (t + mp.fp.sqrt(t * t + squared))

    breaks = [0, *np.geomspace(1e-7, 0.05, 14), *np.arange(0.1, 2, 0.05)]
    expected = mutual_impedance(frequency, across, mp.fp.quad(integrand, breaks))
    z = lines.series_impedance(pair(across), frequency, earth_resistivity=resistivity).z[0, 0, 1]
    assert_allclose([z.real, z.imag], [expected.real, expected.imag], rtol=1e-11)


@pytest.mark.parametrize("across", [0, 19.9, 20, 20.1, 300, 1e5])
@pytest.mark.parametrize("k", [1e-9, 0.1, 1.99, 2.01, 12, 49.9, 50.1, 130])
def test_carson_against_struve_functions_across_every_switch(k, across):
    m = k / np.hypot(20, across)
    frequency = m * m * 100 / (2 * np.pi * MU0)
    with mp.workdps(80 + int(k / 2)):
        points = [m * mp.expjpi(0.25) * mp.mpc(20, x) for x in (across, -across)]
        # Y1 as a symmetric limit, which mpmath evaluates far faster than the integer order.
        orders = [1 + sign * mp.mpf(10) ** -(25 + int(k / 4)) for sign in (1, -1)]
        terms = [
            mp.pi / (2 * z) * (mp.struveh(1, z) - mp.bessely(order, z)) - 1 / z**2
            for z in points
            for order in orders
        ]
        expected = mutual_impedance(frequency, across, sum(terms) / 4)
    z = lines.series_impedance(pair(across), frequency, earth_resistivity=100).z[0, 0, 1]
    assert_allclose([z.real, z.imag], [expected.real, expected.imag], rtol=1e-10)


def test_a_good_earth_is_a_mirror_with_a_surface_resistance():
    mirror = lines.series_impedance(pair(3), [0, 1e12], earth_resistivity=0)
    mutual = np.log(np.hypot(3, 20) / 5)
    expected = 2e-7 * np.array([[np.log(2400), mutual], [mutual, np.log(1600)]])
    assert_allclose(mirror.inductance, [expected] * 2, rtol=1e-14)
    assert not mirror.resistance.any()
    good = lines.series_impedance(pair(3), 1e12, earth_resistivity=1e-12)
    assert_allclose(good.inductance[0], expected, rtol=1e-9)
    surface = np.sqrt(np.pi * 1e12 * MU0 * 1e-12)
    assert_allclose(good.resistance[0, 0, 0], surface / (2 * np.pi * 12), rtol=1e-9)


@pytest.mark.parametrize("resistivity", [1e-30, 100, 1e12])
def test_lines_are_passive_at_any_frequency(resistivity):
    positions = enumerate([(0, 0.02), (0.04, 0.02), (5, 30), (1e6, 10)])
    wires = [Wire(f"w{k}", at=at, radius=0.02, wall=5e-3, conductivity=3e7) for k, at in positions]
    frequencies = np.geomspace(1e-300, 1e24, 200)
    line = lines.series_impedance(wires, frequencies, earth_resistivity=resistivity)
    assert np.linalg.eigvalsh(line.resistance).min() > 0
    assert np.linalg.eigvalsh(line.inductance).min() > 0


def test_a_long_sweep_equals_its_parts():
    frequencies = np.geomspace(1e3, 1e12, 30_000)
    whole = lines.series_impedance(pair(3), frequencies, earth_resistivity=1)
    part = lines.series_impedance(pair(3), frequencies[::999], earth_resistivity=1)
    assert_allclose(whole.z[::999], part.z, rtol=1e-13)


PHASE = {"gmr": 0.0313 * FOOT, "resistance": 0.1859 / MILE}
IEEE_601 = [
    Wire("A", at=(0.762, 8.5344), **PHASE),
    Wire("B", at=(0, 8.5344), **PHASE),
    Wire("C", at=(2.1336, 8.5344), **PHASE),
    Wire("N", at=(1.2192, 7.3152), gmr=0.00814 * FOOT, resistance=0.592 / MILE),
]
NEUTRAL_EARTHED = fp.Circuit({name: name for name in "ABC"}, bonded=["N"])


@pytest.mark.parametrize(("model", "tolerance"), [("modified_carson", 2e-4), ("carson", 2e-3)])
def test_ieee_configuration_601(model, tolerance):
    published = [
        [0.3465 + 1.0179j, 0.1560 + 0.5017j, 0.1580 + 0.4236j],
        [0.1560 + 0.5017j, 0.3375 + 1.0478j, 0.1535 + 0.3849j],
        [0.1580 + 0.4236j, 0.1535 + 0.3849j, 0.3414 + 1.0348j],
    ]
    line = lines.series_impedance(IEEE_601, 60, earth_resistivity=100, earth_model=model)
    assert_allclose(line.reduce(NEUTRAL_EARTHED).z[0] * MILE, published, rtol=0, atol=tolerance)


@pytest.mark.parametrize("frequency", [16.7, 60, 400])
def test_modified_equations_against_the_carsons_package(frequency):
    carsons = pytest.importorskip("carsons.carsons")
    model = types.SimpleNamespace(
        phases=[wire.name for wire in IEEE_601],
        wire_positions={wire.name: wire.at for wire in IEEE_601},
        geometric_mean_radius={wire.name: wire.gmr for wire in IEEE_601},
        resistance={wire.name: wire.resistance for wire in IEEE_601},
        frequency=frequency,
    )
    line = lines.series_impedance(
        IEEE_601, frequency, earth_resistivity=100, earth_model="modified_carson"
    )
    # The package rounds 1/4 − γ/2 to −0.0386.
    assert_allclose(line.z[0], carsons.CarsonsEquations(model).build_z_primitive(), rtol=5e-6)
    expected = carsons.calculate_sequence_impedance_matrix(carsons.convert_geometric_model(model))
    assert_allclose(line.reduce(NEUTRAL_EARTHED).sequence()[0], expected, rtol=2e-5)


def test_modified_equations_warn_beyond_their_range():
    with pytest.warns(fp.AccuracyWarning, match="earth_model='carson'") as caught:
        lines.series_impedance(IEEE_601, 1e5, earth_resistivity=100, earth_model="modified_carson")
    assert caught[0].filename == __file__


def test_the_earth_survives_reduction_and_pickling():
    line = lines.series_impedance(IEEE_601, [60, 1e4], earth_resistivity=100)
    z = line.z
    kron = z[:, :3, :3] - z[:, :3, 3:] @ z[:, 3:, :3] / z[:, 3:, 3:]
    reordered = line.reduce(fp.Circuit({name: name for name in "NCBA"}))
    assert_allclose(pickle.loads(pickle.dumps(reordered)).reduce(NEUTRAL_EARTHED).z, kron)
    insulated = line.reduce(fp.Circuit({"x": "A"}, return_path="N"))
    assert_allclose(insulated.z[:, 0, 0], line.loop("A", "N"))


def test_merged_bundles_approach_the_transposed_formula():
    phases = [lines.bundle(4, 0.45, at=(12 * k, 25)) for k in range(3)]
    names = {phase: [f"{phase}{k}" for k in range(4)] for phase in "abc"}
    wires = [
        Wire(name, at=at, radius=R, conductivity=3e7)
        for group, centres in zip(names.values(), phases, strict=True)
        for name, at in zip(group, centres, strict=True)
    ]
    line = lines.series_impedance(wires, 1e-3, earth_resistivity=None).reduce(fp.Circuit(names))
    inductance = line.sequence()[0, 1, 1].imag / (2 * np.pi * 1e-3)
    assert_allclose(inductance, lines.transposed_inductance(phases, R), rtol=1e-8)


def solid(name="w", at=(0, 10), **changes):
    return Wire(name, at=at, **{"radius": R, "conductivity": 3e7, **changes})


def impedance(*wires, frequencies=50, earth_resistivity=100, **options):
    return lines.series_impedance(
        wires, frequencies, earth_resistivity=earth_resistivity, **options
    )


ROW = [(0, 0), (1, 0), (2, 0)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solid(radius=-1), "radius of wire 'w' must be positive"),
        (lambda: solid(conductivity=None), "but has radius$"),
        (lambda: solid(gmr=0.01), "but has radius, conductivity, gmr"),
        (lambda: solid(wall=R), "wall of wire 'w'"),
        (lambda: solid(at=(0, np.nan)), "position of wire 'w'"),
        (lambda: Wire("w", at=(0, 1), gmr=0.02, resistance=1, radius=R), "at most the radius"),
        (lambda: Wire("w", at=(0, 1), gmr=0.02, resistance=-1), "resistance of wire 'w'"),
        (lambda: impedance(), "non-empty list"),
        (lambda: impedance(solid(), "b"), r"wires\[1\]"),
        (lambda: impedance(solid(), solid(at=(1, 10))), "'w' is repeated"),
        (lambda: impedance(solid(), solid("v")), "'w' and 'v' must not overlap"),
        (lambda: impedance(solid(), solid("v", (1.9 * R, 10))), "must not overlap"),
        (lambda: impedance(IEEE_601[1], solid(at=(0.02, 8.5344))), "must not overlap"),
        (lambda: impedance(solid(at=(0, -R / 2))), "'w'.*above ground"),
        (lambda: impedance(solid(at=(0, R / 2))), "above ground"),
        (lambda: impedance(solid(), frequencies=[50, 0]), r"frequencies\[1\].*infinite"),
        (lambda: impedance(solid(), earth_resistivity=-1), "earth_resistivity"),
        (lambda: impedance(solid(), earth_model="carsons"), "did you mean 'carson'"),
        (
            lambda: impedance(solid(), earth_resistivity=None, earth_model="modified_carson"),
            "positive for modified_carson",
        ),
        (
            lambda: impedance(*(solid(f"{k}", (k, 9)) for k in range(99)), frequencies=[1] * 9999),
            "matrix entries",
        ),
        (lambda: lines.transposed_inductance(ROW[:2], R), "three arrays"),
        (lambda: lines.transposed_inductance(5, R), "three arrays"),
        (lambda: lines.transposed_inductance(np.zeros((3, 2, 3)), R), r"shape of phases\[0\]"),
        (lambda: lines.transposed_inductance([ROW, (5, 0), (6, 0)], R), "same in each phase"),
        (lambda: lines.transposed_inductance(ROW, 0.6), r"phases\[0\]\[0\] and phases\[1\]\[0\]"),
        (lambda: lines.transposed_inductance(lines.double_circuit(ROW, ROW), R), "overlap"),
        (lambda: lines.transposed_inductance(ROW, 0), "radius"),
        (lambda: lines.bundle(0, 1), "count"),
        (lambda: lines.bundle(10**400, 1), "at most"),
        (lambda: lines.stranded(8, R), "1, 7, 19"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()


def test_a_gmr_needs_no_radius():
    phases = [(0, 0), (2, 0), (1, 3**0.5)]
    found = fp.lines.transposed_inductance(phases, gmr=0.01)
    assert found == pytest.approx(2e-7 * np.log(2 / 0.01))
    with pytest.raises(fp.InputError, match="a radius or a gmr"):
        fp.lines.transposed_line(phases)
