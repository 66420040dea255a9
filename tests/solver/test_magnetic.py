"""Magnetic parts against closed forms, finite elements and physical laws."""

import math

import numpy as np
import pytest
from magnetic import COPPER, busduct_of, choke, random_section, references, wire
from numpy.testing import assert_allclose
from scipy import special

import fastpeec as fp
from fastpeec.mesh.magnetic_pieces import MagneticPieces

MU0 = 4e-7 * math.pi
CASES = references("steel") | references("magnetic")
QUICK = (
    "three cables in a steel pipe",
    "bar pair over a steel sheet",
    "diamagnetic bar",
    "rounded steel bar",
    "closed core of permeability 10,000",
    "core with air gaps",
    "steel that touches copper",
)


def quick_or_not(names):
    return [pytest.param(n, marks=() if n in QUICK else pytest.mark.validation) for n in names]


@pytest.mark.filterwarnings("ignore:the flux density peaks")
@pytest.mark.parametrize("name", quick_or_not(CASES))
def test_finite_elements_agree(name):
    case = CASES[name]
    parts, frequency = case["conductors"], case["frequency"]
    currents = [
        complex(*i) for i, p in zip(case["currents"], parts, strict=True) if p["conductivity"]
    ]
    load = fp.solve(busduct_of(case), frequency).excite(frequency, currents=currents)
    rtol = 1e-3 + case["uncertainty"]
    assert_allclose(load.losses, case["losses"], rtol=rtol)
    assert_allclose((load.voltages @ load.currents.conj()).imag, case["reactive_power"], rtol=rtol)
    field = np.linalg.norm(load.flux_density(case["points"]), axis=1)
    assert_allclose(field, case["flux_density"], rtol=0.01)
    known = np.array([force is not None for force in case["forces"]])
    forces = np.array([force for force in case["forces"] if force])
    slack = 0.003 * abs(forces).max() + 1e-5
    assert_allclose(load.mean_forces[known], forces, atol=slack)
    assert_allclose(load.mean_forces[~known].sum(axis=0), -forces.sum(axis=0), atol=slack)


@pytest.mark.parametrize(
    "seed",
    [pytest.param(k, marks=() if k in (4, 11) else pytest.mark.validation) for k in range(30)],
)
def test_the_estimate_covers_the_error(seed):
    duct, top = random_section(seed)
    frequencies, loop = top * np.array([0, 0.1, 1]), fp.Circuit({"a": "c0"}, return_path="c1")
    coarse, fine = (fp.solve(duct, frequencies, rtol=rtol).reduce(loop) for rtol in (1e-3, 4e-5))
    for part in ("resistance", "inductance"):
        assert (abs(getattr(coarse, part) / getattr(fine, part) - 1).ravel() <= coarse.error).all()


@pytest.mark.parametrize("permeability", [0.5, 1.0001, 300, 10_000])
def test_a_round_wire_follows_bessel_functions_across_the_band(permeability):
    radius, sigma, frequencies = 3e-3, 5e6, np.geomspace(1, 1e5, 11)
    rod = fp.Conductor("rod", fp.Circle(radius), conductivity=sigma, permeability=permeability)
    solution = fp.solve(fp.Busduct([rod]), 1e5).at(frequencies)
    s = 2j * np.pi * frequencies
    k = np.sqrt(s * MU0 * permeability * sigma)
    z = k * special.ive(0, k * radius) / special.ive(1, k * radius) / (math.tau * radius * sigma)
    z -= s * MU0 / math.tau * math.log(radius)
    for part in (np.real, np.imag):
        assert (abs(part(solution.z[:, 0, 0]) / part(z) - 1) <= solution.error).all()


def test_a_ring_adds_its_inductance_and_its_field_follows_ampere():
    core = fp.Conductor("core", fp.Tube(0.01, 0.004), conductivity=0, permeability=2000)
    solution = fp.solve(fp.Busduct([core, wire("go", (0, 0))]), 50)
    alone = fp.solve(fp.Busduct([wire("go", (0, 0))]), 50)
    assert solution.ports == ("go",)
    assert_allclose(solution.inductance - alone.inductance, 2e-7 * 1999 * math.log(10 / 6))
    load = solution.excite(50, currents=[2])
    field = load.flux_density([(0.004, 0), (0.008, 0), (0.02, 0)])
    assert_allclose(field[:, 1], 4e-7 * np.array([1 / 0.004, 2000 / 0.008, 1 / 0.02]), rtol=1e-3)
    assert load.conductor_currents.tolist() == [0, 2]
    assert load.losses[0] == 0
    assert "Peak flux density" in str(load)
    peak = 4e-7 * 2000 / 0.006
    assert load.peak_flux_densities == pytest.approx({"core": math.sqrt(2) * peak}, rel=2e-3)
    direct = solution.excite(0, currents=[2])
    assert direct.peak_flux_densities == pytest.approx({"core": peak}, rel=2e-3)
    with pytest.warns(fp.AccuracyWarning, match="0.377 T in 'core'") as caught:
        solution.excite(50, currents=[4])
    assert caught[0].filename == __file__


def test_a_rod_attracts_a_wire_as_its_images_do():
    rod = fp.Conductor("rod", fp.Circle(0.01), conductivity=0, permeability=9)
    load = fp.solve(fp.Busduct([wire("go", (0.02, 0)), rod]), 0).excite(0, currents=[100])
    pull = 2e-7 * 100**2 * 0.8 * (1 / 0.015 - 1 / 0.02)
    assert_allclose(load.mean_forces, [[-pull, 0], [pull, 0]], atol=1e-3 * pull)
    # Within the rod the wire's field is 2μr/(μr + 1) times stronger.
    field = load.flux_density([(0, 0), (0.005, 0)])[:, 1]
    assert_allclose(field, -1.8 * 2e-5 / np.array([0.02, 0.015]), rtol=0.01)
    assert load.peak_flux_densities["rod"] == pytest.approx(1.8 * 2e-5 / 0.01, rel=0.01)


def test_the_force_between_magnetic_parts_is_the_slope_of_the_energy():
    def solved(shift):
        return fp.solve(choke(core_at=(shift, 0)), 0, rtol=1e-4)

    currents, step = np.array([1.0, -6, 5]), 1e-4
    energies = [currents @ solved(x).inductance[0] @ currents / 2 for x in (-step, step)]
    force = solved(0).excite(0, currents=currents).mean_forces[0, 0]
    assert_allclose(force, np.diff(energies) / (2 * step), rtol=3e-3)


def test_halves_that_touch_are_one_core():
    ferrite, ring = {"conductivity": 0, "permeability": 5000}, fp.HollowRectangle(0.02, 0.02, 0.004)
    halves = [
        fp.Conductor("U", fp.Channel(0.02, 0.016, 0.004), at=(0, -0.002), **ferrite),
        fp.Conductor("I", fp.Rectangle(0.02, 0.004), at=(0, 0.008), **ferrite),
    ]
    split, whole = (
        fp.solve(fp.Busduct([wire("go", (0, 0)), *parts]), 0)
        for parts in (halves, [fp.Conductor("core", ring, **ferrite)])
    )
    assert_allclose(split.inductance, whole.inductance, rtol=1e-3)
    # The joints' inner corners are singular in both halves, and must not set the peak.
    peaks = [max(x.excite(0, currents=[1]).peak_flux_densities.values()) for x in (split, whole)]
    assert_allclose(*peaks, rtol=0.1)


@pytest.mark.validation
def test_the_estimate_covers_a_core_in_mitred_pieces():
    square, angle = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]), 0.9
    outer, inner = (
        (size * np.exp(1j * angle) * square)[:, None].view(float) for size in (0.01, 0.006)
    )
    ferrite, go = {"conductivity": 0, "permeability": 2000}, wire("go", (0, 0))
    mitred = fp.Conductor("core", fp.Polygon(outer, holes=[inner]), **ferrite)
    turned = fp.Conductor("core", fp.HollowRectangle(0.02, 0.02, 0.004), rotation=angle, **ferrite)
    coarse, fine = (
        fp.solve(fp.Busduct([go, mitred]), 0),
        fp.solve(fp.Busduct([go, turned]), 0, rtol=2e-5),
    )
    assert_allclose(coarse.inductance, fine.inductance, rtol=coarse.error[0])


def test_a_length_scales_the_magnetisation_and_keeps_the_ends_of_the_currents():
    def added(length):
        duct = choke(length)
        plain = [
            fp.Conductor(c.name, c.shape, at=c.at, conductivity=c.conductivity)
            for c in duct.conductors[1:]
        ]
        return (
            fp.solve(duct, 0).inductance - fp.solve(fp.Busduct(plain, length=length), 0).inductance
        )

    assert_allclose(added(2.0), 2 * added(None), rtol=1e-4, atol=1e-10)
    long, endless = (fp.solve(choke(x), 50).excite(50, currents=[1, -1, 0]) for x in (2.0, None))
    assert_allclose(long.losses, 2 * endless.losses, rtol=0.01)
    assert long.peak_flux_densities == pytest.approx(endless.peak_flux_densities, rel=0.01)


def test_losses_in_a_circuit_add_up_to_its_power():
    line = fp.solve(choke(), 1e3).reduce(
        fp.Circuit({"line": "go"}, return_path="back", bonded="bar")
    )
    load = line.excite(400, currents=[2])
    assert_allclose(load.losses.sum(), (load.voltages @ load.currents.conj()).real, rtol=1e-9)
    assert_allclose(load.subbar_losses.sum(), load.losses.sum())
    assert load.ac_ratios[0] == 1
    assert (load.ac_ratios[1:] > 1).all()


def test_rods_that_touch_at_a_point_are_warned_of():
    rods = [
        fp.Conductor(name, fp.Circle(0.004), at=(x, 0.03), conductivity=0, permeability=100)
        for name, x in (("a", 0), ("b", 0.008))
    ]
    with pytest.warns(fp.AccuracyWarning, match="'a' touches another"):
        fp.solve(fp.Busduct([wire("go", (0, 0)), *rods]), 0, rtol=0.02)


def ferrite(name, shape, at=(0, 0), **more):
    return fp.Conductor(name, shape, at=at, **{"conductivity": 0, "permeability": 1000, **more})


SQUARE, PILL = fp.Rectangle(0.008, 0.008), fp.RoundedBar(0.008, 0.016, 0.004)


@pytest.mark.parametrize(
    ("others", "at_a_point"),
    [
        ([ferrite("b", SQUARE, (0.008, 0.008))], True),
        ([ferrite("b", SQUARE, (0.008, 0.008001))], True),
        ([ferrite("b", SQUARE, (0, 0.004 + 0.004 * 2**0.5), rotation=math.pi / 4)], True),
        ([ferrite("b", PILL, (0, 0.012))], True),
        ([ferrite("b", SQUARE, (0.008, 0.00801))], False),
        ([ferrite("b", SQUARE, (0.008, 0.003))], False),
        ([ferrite("b", SQUARE, (0.008003, 0))], False),
        ([ferrite("b", PILL, (0.008, 0.002))], False),
        ([ferrite("b", SQUARE, (0.008, 0.008)), ferrite("c", SQUARE, (0.008, 0))], False),
    ],
)
def test_corners_that_touch_are_told_from_joints(others, at_a_point):
    duct = fp.Busduct([wire("go", (-0.01, 0)), ferrite("a", SQUARE), *others])
    assert bool(MagneticPieces(duct, 0, 1e-3).point_contacts) == at_a_point


def test_corners_that_touch_are_warned_of_even_where_the_estimate_meets_rtol():
    parts = [wire("go", (0, 0.008)), ferrite("a", SQUARE), ferrite("b", SQUARE, (0.008, 0.008))]
    with pytest.warns(fp.AccuracyWarning, match="'a' touches another at a point"):
        assert fp.solve(fp.Busduct(parts), 0, rtol=0.03).error < 0.03


def test_the_peak_is_found_between_the_corners_of_a_small_hole():
    core = ferrite("core", fp.HollowRectangle(0.02, 0.02, 0.009))
    load = fp.solve(fp.Busduct([wire("go", (0, 0), 5e-4), core]), 0).excite(0, currents=[1])
    # Flux follows the hole's sides. By the conformal map of the outside of a square, the field is
    # 0.191·μI/side in their middle and 0.211 at a quarter of their length.
    assert load.peak_flux_densities["core"] == pytest.approx(0.21 * 1000 * MU0 / 0.002, rel=0.1)


@pytest.mark.validation
def test_the_peak_in_a_rod_of_many_sides_is_that_of_a_round_one():
    corners = 0.01 * np.exp(1j * math.tau * np.arange(24) / 24)[:, None].view(float)
    rod = fp.Conductor("rod", fp.Polygon(corners), conductivity=7e6, permeability=500)
    load = fp.solve(fp.Busduct([rod]), 50, rtol=0.01).excite(50, currents=[50])
    ampere = math.sqrt(2) * 500 * 2e-7 * 50 / 0.01
    assert load.peak_flux_densities["rod"] == pytest.approx(ampere, rel=0.05)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("conductivity", [0, 0.1])
def test_harmonics_saturate_a_ferrite_together_even_if_it_conducts_a_little(conductivity):
    core = ferrite("core", fp.Tube(0.01, 0.005), conductivity=conductivity)
    solution = fp.solve(fp.Busduct([wire("go", (0, 0)), core]), 150)
    solution.harmonic_losses({50: {"go": 4}, 150: {"go": 1}})
    # By Ampère's law, 40 mT for each ampere: 0.04·(2 + 3√2 + √2).
    with pytest.warns(fp.AccuracyWarning, match="together may peak at 0.306 T in 'core'"):
        solution.harmonic_losses({0: {"go": 2}, 50: {"go": 3}, 150: {"go": 1}})


def part(**material):
    return fp.Conductor("box", fp.Rectangle(0.01, 0.01), at=(0, 0.1), **material)


def segment(permeability):
    net = fp.Network()
    net.add_node("a", (0, 0, 0))
    net.add_node("b", (1, 0, 0))
    net.add_segment("a", "b", fp.Circle(1e-3), conductivity=COPPER, permeability=permeability)


MISTAKES = [
    (lambda: part(conductivity=7e6, permeability=0), "'box': permeability must be positive"),
    (lambda: part(conductivity=7e6, permeability=-3), "must be positive"),
    (lambda: part(conductivity=7e6, permeability=math.nan), "permeability"),
    (lambda: part(conductivity=7e6, permeability=500 * MU0), "relative to that of vacuum"),
    (lambda: part(conductivity=0), "conductivity must be"),
    (lambda: part(conductivity=0, permeability=5, penetration_depth=1e-7), "1 in a superconductor"),
    (lambda: fp.Busduct([part(conductivity=0, permeability=5)]), "a part that conducts"),
    (
        lambda: fp.Busduct([*choke().conductors, part(conductivity=0, penetration_depth=1e-7)]),
        "both 'core' and 'box'",
    ),
    (lambda: fp.permeability("stainless steel"), "not like mild steel. For other metals"),
    (lambda: segment(500), "a Network has no magnetic parts"),
    (lambda: fp.solve(choke(0.01), 50), "at least its section's diameter"),
    (lambda: fp.solve(choke(), 50, cell_size=1e-3), "'core'; call solve with the default method"),
    (lambda: fp.solve(choke(), 50, method="dense"), "default method"),
    (lambda: fp.solve(choke(), 50, method="sweep"), "default method"),
    (lambda: fp.solve(choke(), 50, method="compressed"), "default method"),
    (lambda: fp.assemble(choke()), "default method"),
    (lambda: fp.solve(choke(), 0).reduce(fp.Circuit({"a": "go"}, bonded="core")), "is no port"),
    (lambda: fp.solve(choke(), 0).excite(0, currents={"core": 1}), "is no port"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES)
def test_bad_input_is_refused(mistake, message):
    with pytest.raises(fp.InputError, match=message):
        mistake()
