"""Cables and shunt admittance, against published feeders, high precision and the section solver."""

import json
import re
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import constants, special

import fastpeec as fp
from fastpeec import lines
from fastpeec.lines import Wire

MU0, TWO_PI_EPSILON0 = 4e-7 * np.pi, 2 * np.pi * constants.epsilon_0
MILE, FOOT, INCH = 1609.344, 0.3048, 0.0254
IEEE = json.loads((Path(__file__).parents[1] / "data" / "ieee_feeders.json").read_text("utf-8"))
PHASES = {name: name for name in "ABC"}


def ohms_per_mile(wires, circuit, model):
    line = lines.series_impedance(wires, 60, earth_resistivity=100, earth_model=model)
    return line.reduce(circuit).z[0] * MILE


def microsiemens_per_mile(wires, circuit):
    y = lines.shunt_admittance(wires, 60, circuit=circuit)[0]
    assert not y.real.any()
    return y.imag * MILE * 1e6


def capacitance(wires, circuit=None):
    return lines.shunt_admittance(wires, 1 / (2 * np.pi), circuit=circuit)[0].imag


def matrix(entries):
    return np.array([[entries[min(a + b, b + a)] for b in "ABC"] for a in "ABC"])


def catalogue(name, at, data):
    radius = data["diameter_in"] * INCH / 2 if "diameter_in" in data else None
    return Wire(name, at=at, gmr=data["gmr_ft"] * FOOT, resistance=data["R"] / MILE, radius=radius)


def test_ieee_601_susceptance():
    case = IEEE["601"]
    wires = [
        Wire(
            name,
            at=np.multiply(at, FOOT),
            radius=case["diameter_in"]["neutral" if name == "N" else "phase"] * INCH / 2,
            conductivity=3e7,
        )
        for name, at in case["xy_ft"].items()
    ]
    found = microsiemens_per_mile(wires, fp.Circuit(PHASES, bonded=["N"]))
    assert_allclose(found, matrix(case["B"]), rtol=1e-3)


@pytest.mark.parametrize("model", ["modified_carson", "carson"])
def test_ieee_606(model):
    case, wires = IEEE["606"], []
    neutral = case["neutral"]
    diameter = neutral["strand_diameter_in"] * INCH
    ring = {
        "strands": neutral["strands"],
        "ring_radius": (neutral["diameter_over_strands_in"] * INCH - diameter) / 2,
        "radius": diameter / 2,
        "gmr": neutral["gmr_ft"] * FOOT,
        "resistance": neutral["R_each"] / MILE,
        "permittivity": case["eps_r"],
    }
    for name, x in zip("ABC", case["x_in"], strict=True):
        at = (x * INCH, -1)
        wires += [catalogue(name, at, case["core"]), Wire(f"n{name}", at=at, **ring)]
    circuit = fp.Circuit(PHASES, bonded=["nA", "nB", "nC"])
    assert_allclose(ohms_per_mile(wires, circuit, model), matrix(case["Z"]) @ [1, 1j], 0, 5e-4)
    assert_allclose(microsiemens_per_mile(wires, circuit), case["B_diagonal"] * np.eye(3), 1e-3)


@pytest.mark.parametrize("model", ["modified_carson", "carson"])
def test_ieee_607(model):
    case = IEEE["607"]
    tape = {
        "radius": case["tape"]["outer_diameter_in"] * INCH / 2,
        "wall": 0,  # as the published susceptance takes it
        "gmr": case["tape"]["gmr_in"] * INCH,
        "resistance": case["tape"]["R"] / MILE,
        "permittivity": case["eps_r"],
    }
    wires = [
        catalogue("A", (0, -1), case["core"]),
        Wire("tape", at=(0, -1), **tape),
        catalogue("N", (case["neutral"]["distance_in"] * INCH, -1), case["neutral"]),
    ]
    circuit = fp.Circuit({"A": "A"}, bonded=["tape", "N"])
    assert_allclose(ohms_per_mile(wires, circuit, model), complex(*case["Z"]), 0, 5e-4)
    assert_allclose(microsiemens_per_mile(wires, circuit), case["B"], 1e-3)


def test_ieee_607_with_the_tape_as_thick_as_its_data_sheet_says():
    case = IEEE["607"]
    radius, wall = case["tape"]["outer_diameter_in"] / 2, case["tape"]["thickness_in"]
    tape = {"conductivity": 1 / case["tape"]["rho_ohm_m"], "permittivity": case["eps_r"]}
    wires = [
        catalogue("A", (0, -1), case["core"]),
        metal("tape", radius * INCH, wall=wall * INCH, **tape),
        catalogue("N", (case["neutral"]["distance_in"] * INCH, -1), case["neutral"]),
    ]
    circuit, core = fp.Circuit({"A": "A"}, bonded=["tape", "N"]), case["core"]["diameter_in"] / 2
    assert_allclose(ohms_per_mile(wires, circuit, "modified_carson"), complex(*case["Z"]), 0, 5e-4)
    # The published value counts the tape as insulation.
    thinner = np.log(radius / core) / np.log((radius - wall) / core)
    assert_allclose(microsiemens_per_mile(wires, circuit), case["B"] * thinner, 1e-3)


def test_sheath_losses_of_cigre_880():
    parts = (("", fp.Circle(0.01515), 38.432e6), ("s", fp.Tube(0.03425, 0.0008), 28.427e6))
    conductors = [
        fp.Conductor(prefix + name, shape, at=at, conductivity=conductivity)
        for prefix, shape, conductivity in parts
        for name, at in zip("ABC", lines.bundle(3, 0.0755), strict=True)
    ]
    line = fp.solve(fp.Busduct(conductors), 50).reduce(
        fp.Circuit(PHASES, bonded=["sA", "sB", "sC"])
    )
    losses = line.excite(50, currents=np.exp(-2j * np.pi / 3 * np.arange(3))).losses
    assert losses[3:].sum() / losses[:3].sum() == pytest.approx(0.337, abs=1e-3)


def metal(name, radius, at=(0, -1), **more):
    return Wire(name, at=at, radius=radius, **{"conductivity": 3e7, **more})


def pollaczek(m, first, second):
    """Z/(jωμ0/2π) along the real axis; an oscillating tail is summed period by period."""
    x, gamma = abs(first[0] - second[0]), m * mp.sqrt(1j)
    h, d = (sum(max(sign * at[1], 0) for at in (first, second)) for sign in (1, -1))

    def integrand(s):
        u = mp.sqrt(s * s + gamma**2)
        return mp.exp(-h * s - d * (u - gamma)) * mp.cos(x * s) / (s + u)

    def over(points):
        return mp.quad(integrand, points, method="gauss-legendre", maxdegree=4)

    oscillates = x > h + d
    end = mp.pi / x * 4.5 if oscillates else 50 / (h + d) + 2 * m
    octaves = max(int(mp.log(end / m, 2)), 0) + 3
    steps = {end / 2**k for k in range(octaves)} | set(mp.linspace(0, end, 9))
    total = over(sorted(steps))
    if oscillates:
        halves = [over([end + k * mp.pi / x, end + (k + 1) * mp.pi / x]) for k in range(60)]
        sums = np.cumsum(halves)
        for _ in range(40):  # Euler's averaging of an alternating series
            sums = (sums[1:] + sums[:-1]) / 2
        total += sums[-1]
    total *= 2 * mp.exp(-d * gamma)
    if not h:
        direct = mp.hypot(x, first[1] - second[1])
        total += mp.besselk(0, gamma * direct) - mp.besselk(0, gamma * mp.hypot(x, d))
    return complex(total)


def check_earth_return(frequency, resistivity, first, second):
    wires = [Wire(f"{at}", at=at, gmr=1e-4, resistance=0) for at in (first, second)]
    found = lines.series_impedance(wires, frequency, earth_resistivity=resistivity).z[0, 0, 1]
    with mp.workdps(25):
        expected = pollaczek(mp.sqrt(2 * mp.pi * frequency * MU0 / resistivity), first, second)
    assert_allclose(found / (1j * frequency * MU0), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "case",
    [
        (50, 100, (0, -1), (0.25, -1.2)),
        (50, 100, (0, -1), (3000, 20)),
        (1e6, 1, (0, -1), (50, -0.5)),
        (1e7, 10, (0, -3), (0, 10)),
    ],
)
def test_earth_return_against_quadrature(case):
    check_earth_return(*case)


@pytest.mark.validation
@pytest.mark.parametrize("earth", [(0.1, 1e4), (1e3, 10), (1e7, 10)])
@pytest.mark.parametrize("second", [(0.3, 40), (3, -0.05), (1e4, -1), (1e4, 5)])
def test_earth_return_over_a_wide_range(earth, second):
    check_earth_return(*earth, (0, -1), second)


def test_a_buried_wire_sees_itself_across_its_jacket():
    wire = Wire("a", at=(0, -1), gmr=0.008, radius=0.01, resistance=0, jacket=(0.005, 3))
    found = lines.series_impedance([wire], 1e3, earth_resistivity=100).z.item() / (1e3j * MU0)
    outside = pollaczek(mp.sqrt(2e3 * mp.pi * MU0 / 100), (0, -1.0075), (0, -0.9925))
    assert_allclose(found, outside + np.log(0.015 / 0.008), rtol=1e-10)
    perfect = lines.series_impedance([wire], 0, earth_resistivity=0)
    assert_allclose(perfect.inductance, 2e-7 * np.log(0.015 / 0.008))


MIXED = [metal("a", 0.01), metal("b", 0.01, (0.3, -2)), metal("c", 0.01, (5, 10))]


def test_the_modified_equations_are_the_limit_of_slow_currents():
    full, modified = (
        lines.series_impedance(MIXED, [1e-30, 1e-12], earth_resistivity=100, earth_model=model)
        for model in ("carson", "modified_carson")
    )
    assert_allclose(full.resistance, modified.resistance, rtol=1e-8)
    assert_allclose(full.inductance, modified.inductance, rtol=1e-8)


def test_cables_are_passive_and_warn_when_thick():
    wires = [*MIXED, metal("screen", 0.02, wall=1e-3)]
    line = lines.series_impedance(wires, np.geomspace(1e-300, 1e8, 100), earth_resistivity=100)
    assert np.linalg.eigvalsh(line.resistance).min() > 0
    assert np.linalg.eigvalsh(line.inductance).min() > 0
    with pytest.warns(fp.AccuracyWarning, match="buried wire 'screen'"):
        lines.series_impedance(wires, [1e-300, 1e24], earth_resistivity=1e-30)


@pytest.mark.parametrize("wall", [2e-4, 1e-3, 0.015])
def test_a_coaxial_cable_against_bessel_functions(wall):
    a, b, c, conductivity = 0.004, 0.02 - wall, 0.02, 3e7
    frequencies = np.geomspace(50, 5e6, 21)
    wires = [metal("core", a), metal("screen", c, wall=wall)]
    found = lines.series_impedance(wires, frequencies, earth_resistivity=None).z.transpose(1, 2, 0)
    i, k, flux = special.iv, special.kv, 1j * frequencies * MU0
    g = np.sqrt(2 * np.pi * flux * conductivity)
    ga, gb, gc = g * a, g * b, g * c
    divisor = (i(1, gc) * k(1, gb) - i(1, gb) * k(1, gc)) / flux
    outer = (i(0, gc) * k(1, gb) + k(0, gc) * i(1, gb)) / (gc * divisor) - flux * np.log(c)
    inner = (i(0, gb) * k(1, gc) + k(0, gb) * i(1, gc)) / (gb * divisor) + flux * np.log(b / a)
    transfer, core = 1 / (gb * gc * divisor), flux * i(0, ga) / (ga * i(1, ga))
    mutual = outer - transfer
    assert_allclose(
        found, [[core + inner + mutual - transfer, mutual], [mutual, outer]], rtol=1e-10
    )


@pytest.mark.parametrize(("offset", "frequencies"), [(0, [0, 50, 5000]), (0.003, [0])])
def test_nested_screens_against_the_section_solver(offset, frequencies):
    wires = [
        metal("armour", 0.03, (0, 0), wall=0.004),
        metal("core", 0.005, (offset, offset)),
        metal("sheath", 0.015, (offset, 0), wall=0.002),
    ]
    if offset:
        wires += [metal("pilot", 0.002, (-0.02, 0)), metal("outside", 0.01, (0.1, 0))]
    shapes = [fp.Tube(w.radius, w.wall) if w.wall else fp.Circle(w.radius) for w in wires]
    conductors = [
        fp.Conductor(wire.name, shape, at=wire.at, conductivity=3e7)
        for wire, shape in zip(wires, shapes, strict=True)
    ]
    expected = fp.solve(fp.Busduct(conductors), frequencies, rtol=1e-5)
    found = lines.series_impedance(wires, frequencies, earth_resistivity=None)
    assert_allclose(found.resistance, expected.resistance, rtol=1e-5, atol=1e-9)
    assert_allclose(found.inductance, expected.inductance, rtol=1e-5)


@pytest.mark.parametrize("height", [-0.5, 0.5])
def test_a_foil_does_not_hide_where_its_cores_are(height):
    cores = [metal(name, 0.004, (x, height + x)) for name, x in (("a", -0.01), ("b", 0.01))]
    foil = Wire("foil", at=(0, height), radius=0.02, wall=0, gmr=0.02, resistance=1)
    wires = [*cores, metal("pipe", 0.01, (0.3, -1)), metal("overhead", 0.01, (2, 5))]
    bare, screened = (
        lines.series_impedance(each, 50, earth_resistivity=100).z
        for each in (wires, [*wires, foil])
    )
    assert_allclose(screened[:, :4, :4], bare, rtol=1e-6)


def test_a_ring_equals_its_strands():
    core, at = metal("core", 0.005, (0, 10)), (0, 10)
    centres = lines.bundle(8, 0.04 * np.sin(np.pi / 8), at=at)
    strands = [metal(f"{k}", 1e-3, centre) for k, centre in enumerate(centres)]
    ring = metal("ring", 1e-3, at, strands=8, ring_radius=0.02, permittivity=1)
    results = []
    for wires in ([core, ring], [core, *strands]):
        circuit = fp.Circuit({"a": "core"}, return_path=[wire.name for wire in wires[1:]])
        line = lines.series_impedance(wires, [50, 1e5], earth_resistivity=None).reduce(circuit)
        results.append([*line.z.ravel(), capacitance(wires, circuit).item()])
    assert_allclose(*results, rtol=1e-6)


def test_capacitances_of_a_jacketed_cable_under_a_line():
    wires = [
        metal("core", 0.01),
        metal("sheath", 0.021, wall=0.001, permittivity=2.3, jacket=(0.004, 5)),
        metal("covered", 0.01, (0, 10), jacket=(0.002, 3)),
    ]
    main, jacket = 2.3 / np.log(2), 5 / np.log(25 / 21)
    air = 1 / (np.log(1.2) / 3 + np.log(20 / 0.012))
    expected = [[main, -main, 0], [-main, main + jacket, 0], [0, 0, air]]
    assert_allclose(capacitance(wires) / TWO_PI_EPSILON0, expected, rtol=1e-8, atol=1e-12)
    floating = capacitance(wires, fp.Circuit({"a": "core"})) / TWO_PI_EPSILON0
    assert_allclose(floating, 1 / (1 / main + 1 / jacket), rtol=1e-8)


def test_an_eccentric_core_is_right_or_warns():
    screen = metal("screen", 0.021, wall=0.001, permittivity=2)
    earthed = fp.Circuit({"a": "core"}, bonded=["screen"])
    found = capacitance([metal("core", 0.001, (0.006, -1.008)), screen], earthed)
    exact = 2 * TWO_PI_EPSILON0 / np.arccosh((20**2 + 1 - 10**2) / (2 * 20))
    assert_allclose(found, exact, rtol=1e-3)
    with pytest.warns(fp.AccuracyWarning, match="port 'a' is so close"):
        capacitance([metal("core", 0.008, (0.01, -1)), screen], earthed)


def announced_shortfall(wires, circuit):
    """The capacitance, and the part by which its warning says that it is too low."""
    with pytest.warns(fp.AccuracyWarning, match="so close") as caught:
        found = capacitance(wires, circuit)[0, 0] / TWO_PI_EPSILON0
    return found, int(re.search(r"(\d+) %", str(caught[0].message))[1]) / 100


@pytest.mark.parametrize("circuit", [None, fp.Circuit({"pair": "a"}, return_path="b")])
def test_a_close_pair_high_above_ground_says_how_far_off_it_is(circuit):
    wires = [metal("a", 0.01, (0, 1e4)), metal("b", 0.01, (0.04, 1e4))]
    found, announced = announced_shortfall(wires, circuit)
    # With b earthed, half of the voltage also charges the pair against the ground.
    exact = 1 / (2 * np.arccosh(2)) + (circuit is None) / (4 * np.log(2e4 / 0.02))
    assert announced - 0.005 < exact / found - 1 < announced + 0.015


def test_a_core_close_to_few_strands_says_how_far_off_it_is():
    ring = metal("ring", 1e-5, strands=3, ring_radius=0.02, permittivity=1)
    found, announced = announced_shortfall(
        [metal("core", 0.017), ring], fp.Circuit({"a": "core"}, bonded=["ring"])
    )
    # Line charges, with their images in the core.
    exact = 1 / (np.log(20 / 17) + np.log(0.02 / 3e-5 * (1 - 0.85**6)) / 3)
    assert exact / found - 1 == pytest.approx(announced, abs=0.01)


@pytest.mark.filterwarnings("error")
def test_earthed_screens_may_touch_above_ground_without_a_warning():
    wires = []
    for name, at in zip("ABC", lines.bundle(3, 0.042, at=(0, 0.1)), strict=True):
        wires += [metal(name, 0.01, at), metal(f"s{name}", 0.021, at, wall=1e-3, permittivity=2)]
    found = capacitance(wires, fp.Circuit(PHASES, bonded=["sA", "sB", "sC"]))
    assert_allclose(found / TWO_PI_EPSILON0, 2 / np.log(2) * np.eye(3), rtol=1e-8, atol=1e-12)


def test_a_jacket_may_be_an_array_and_warns_when_swapped():
    assert metal("a", 0.01, jacket=np.array([1e-3, 2.3])).jacket == (1e-3, 2.3)
    with pytest.warns(fp.InputWarning, match="jacket's permittivity of wire 'a' is 0.002"):
        metal("a", 0.01, jacket=(2.3, 2e-3))


def test_two_cores_in_a_screen():
    cores = [metal(name, 1e-4, (x, -1)) for name, x in (("a", -0.008), ("b", 0.008))]
    wires = [*cores, metal("screen", 0.021, wall=0.001, permittivity=2)]
    found = capacitance(wires, fp.Circuit({"pair": "a"}, return_path="b"))
    shielded_pair = TWO_PI_EPSILON0 / np.log(0.016 / 1e-4 * (20**2 - 8**2) / (20**2 + 8**2))
    assert_allclose(found, shielded_pair, rtol=1e-8)


def impedance(*wires):
    return lines.series_impedance(wires, 50, earth_resistivity=100)


CORE, SCREEN = metal("c", 0.01), metal("s", 0.02, wall=0.001, permittivity=2.3)
RING = {"strands": 12, "ring_radius": 0.0105}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metal("s", 1, wall=0.1, permittivity=0), "permittivity of wire 's'.*positive"),
        (lambda: metal("s", 1, wall=0.1, permittivity=-2.3), "positive, but is -2.3"),
        (lambda: metal("s", 1, wall=0.1, permittivity=2e-11), "relative to vacuum"),
        (lambda: metal("s", 1, jacket=(0.1, 0)), "jacket's permittivity.*positive"),
        (lambda: metal("s", 1, jacket=(-0.1, 2)), "jacket's thickness"),
        (lambda: metal("s", 1, jacket=0.1), r"\(thickness, permittivity\)"),
        (lambda: metal("c", 1, permittivity=2.3), "inside a screen"),
        (lambda: metal("s", 1, wall=0), "wall of wire 's'"),
        (lambda: Wire("s", at=(0, 1), gmr=0.1, resistance=1, wall=0), "radius and wall"),
        (lambda: metal("n", 1e-3, strands=12), "ring_radius of wire 'n'"),
        (lambda: metal("n", 1e-3, ring_radius=1), "strands of wire 'n'"),
        (lambda: metal("n", 3e-3, **RING), "12 strands do not overlap"),
        (lambda: metal("n", 1e-3, wall=1e-4, **RING), "a wall or strands"),
        (lambda: impedance(CORE, metal("n", 1e-3, **RING)), "screen 'n' must not cut its core 'c'"),
        (lambda: impedance(SCREEN, metal("c", 0.0195)), "screen 's' must not cut.*is 0.019 m"),
        (lambda: impedance(SCREEN, metal("c", 0.01, (0.012, -1))), "must not cut"),
        (lambda: impedance(metal("c", 0.03), SCREEN), "screen 's' must not cut"),
        (lambda: impedance(SCREEN, metal("c", 0.01, (0.025, -1))), "must not overlap"),
        (lambda: impedance(SCREEN, CORE, metal("d", 0.005)), "'c' and 'd' must not overlap"),
        (lambda: impedance(CORE, metal("s", 0.02)), "a screen needs a wall or strands"),
        (lambda: capacitance([CORE, SCREEN]), "port 's' must be insulated"),
        (lambda: capacitance([CORE, metal("s", 0.02, wall=0.001)]), "must have a permittivity"),
        (lambda: capacitance([metal("c", 0.019), SCREEN]), "touches it"),
        (lambda: capacitance([Wire("a", at=(0, 9), gmr=0.01, resistance=0)]), "have a radius"),
        (lambda: capacitance(MIXED, fp.Circuit({"x": fp.Series(["a", "b"])})), "has a Series"),
        (lambda: capacitance(MIXED, "a"), "a Circuit"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()
