"""Plates that mesh themselves, among superconductors and other materials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from superconductors import (
    COPPER,
    DEPTH,
    LINE,
    LOSSLESS,
    LOSSY,
    MU0,
    UM,
    add_strip,
    assert_within,
    seam,
)

import fastpeec as fp

OTHER = {"conductivity": 3e6, "penetration_depth": 2e-7}
LONG = 2000
slow = pytest.mark.validation


def stack(*strips):
    """A go, a return and any floating strip, as a network and as a busduct.

    Each has its material, and in µm its width, thickness, z and y.
    """
    net, conductors = fp.Network(), []
    for name, (material, *sizes) in zip(("go", "back", "floating"), strips, strict=False):
        add_strip(net, name, material, (0, LONG), *sizes, contacts=name != "floating")
        width, thickness, z, y = np.multiply(sizes, UM)
        conductors.append(fp.Conductor(name, fp.Rectangle(width, thickness), at=(y, z), **material))
    net.connect("go1", "back1")
    net.add_port("line", "go0", "back0")
    return net, fp.Busduct(conductors, length=LONG * UM)


@pytest.mark.parametrize(
    ("strips", "top"),
    [
        pytest.param([(LOSSY, 4, 0.2, 0.4, 0), (COPPER, 4, 0.2, 0, 0)], 1e11, id="film on copper"),
        pytest.param(
            [
                (COPPER, 3.6, 0.05, 0.6, 0.1),
                ({**LOSSLESS, "penetration_depth": 2e-7}, 6.6, 0.1, 0, 0),
            ],
            0,
            id="a direct current's image",
        ),
        pytest.param(
            [(COPPER, 3, 1, 1, 0), (LOSSLESS, 12, 0.1, 0, 0)], 1e11, id="track", marks=slow
        ),
        pytest.param(
            [(LOSSY, 3, 0.05, 0.4, 0), (OTHER, 12, 0.4, 0, 0)], 1e12, id="two films", marks=slow
        ),
        pytest.param(
            [
                (LOSSLESS, 3.2, 0.07, 0.7, 0),
                (LOSSLESS, 5.4, 0.08, 0.5, 0.4),
                (COPPER, 11, 0.06, 0, 0),
            ],
            1e9,
            id="loss behind a ground",
            marks=slow,
        ),
    ],
)
def test_long_strips_match_their_section(strips, top):
    net, duct = stack(*strips)
    frequencies = np.unique([0, *top * np.logspace(-5, 0, 16)])
    found = fp.solve(net, top).at(frequencies)
    expected = fp.solve(duct, frequencies, rtol=3e-4).reduce(LINE)
    assert found.error.max() <= 1e-2
    assert_within(found, expected, found.error)
    ours, theirs = (each.excite(top, currents=[1]) for each in (found, expected))
    assert_allclose(ours.losses, theirs.losses, rtol=1e-2)
    assert_allclose(ours.subbar_losses.sum(), ours.voltages[0].real, rtol=1e-6)
    assert_allclose(ours.ac_ratios, theirs.ac_ratios, rtol=1e-2)
    between = (strips[0][3] - strips[0][2] / 2 + strips[1][3] + strips[1][2] / 2) / 2 * UM
    field = ours.flux_density((LONG / 2 * UM, 0, between))[1]
    assert_allclose(field, theirs.flux_density((0, between))[0], rtol=0.1)


@slow
def test_a_wide_laminate_has_the_impedance_of_its_two_faces():
    thickness, gap, width, frequencies = 0.2, 0.1, 400, np.array([1e7, 1e10, 1e12])
    net, _ = stack((LOSSY, width, thickness, thickness + gap, 0), (COPPER, width, thickness, 0, 0))
    s, z = 2j * np.pi * frequencies, 0
    for conductivity in (1e7 + 1 / (s * MU0 * DEPTH**2), 5.8e7):
        rate = np.sqrt(s * MU0 * conductivity)
        z = z + rate / conductivity / np.tanh(rate * thickness * UM)
    z = (z + s * MU0 * gap * UM) * LONG / width
    found = fp.solve(net, frequencies).z.ravel()
    assert_allclose([found.real, found.imag], [z.real, z.imag], rtol=1e-2)


def test_a_weld_to_a_superconductor_is_an_ideal_contact_at_rest():
    solution = fp.solve(seam(LOSSLESS, COPPER), [0, 1e10])
    assert_allclose(solution.resistance[0].item(), 2 / (5.8e7 * 0.2 * UM), rtol=1e-9)
    load = solution.excite(1e10, currents=[1])
    assert_allclose(load.losses, [0, solution.resistance[1].item()], rtol=1e-9)


def test_a_superconductor_shorts_a_metal_exactly():
    def pair(joined):
        net = fp.Network()
        add_strip(net, "film", LOSSLESS, (0, 10), 2, 0.2)
        if joined:
            add_strip(net, "metal", COPPER, (0, 10), 2, 0.2, 0.5)
            net.connect("film0", "metal0")
            net.connect("film1", "metal1")
        net.add_port("through", "film0", "film1")
        return fp.solve(net, 0)

    both, alone = pair(joined=True), pair(joined=False)
    assert both.resistance.item() == 0
    assert_within(both, alone, both.error + alone.error)


@slow
def test_nearly_alike_superconductors_agree_with_their_analogue():
    def washer(other):
        net = fp.Network()
        hole = (fp.Circle(UM), (5 * UM, 0, -0.6 * UM))
        corners = np.multiply([(1, -3, -0.6), (9, -3, -0.6), (9, 3, -0.6)], UM)
        net.add_plate("washer", corners, 0.2 * UM, holes=[hole], **other)
        add_strip(net, "strip", LOSSY, (0, 10), 1, 0.2, y=1.5)
        net.add_port("through", "strip0", "strip1")
        return fp.solve(net, [0, 1e9, 1e12])

    mixed, alike = washer({**LOSSY, "conductivity": 1.0001e7}), washer(LOSSY)
    assert_within(mixed, alike, mixed.error + alike.error)


@slow
def test_a_superconductor_of_few_pairs_is_a_metal():
    weak = {**COPPER, "penetration_depth": 1e-4}
    mixed, metal = (fp.solve(seam(each, {"conductivity": 2e7}), 2e11) for each in (weak, COPPER))
    assert_within(mixed, metal, mixed.error + metal.error)


@pytest.mark.parametrize(
    ("section", "options"),
    [
        (fp.Rectangle(UM, UM), {"divisions": (2, 2)}),
        pytest.param(fp.Circle(0.3 * UM), {}, marks=slow),
    ],
    ids=["bar", "wire"],
)
def test_metal_that_ends_on_a_superconducting_plate_has_all_the_resistance(section, options):
    net = fp.Network()
    add_strip(net, "film", LOSSY, (0, 8), 4, 0.2)
    net.add_contact("foot", "film", (6 * UM, 0, 0))
    net.add_node("tip", (6 * UM, 0, 5 * UM))
    net.add_segment("foot", "tip", section, **COPPER, **options)
    net.add_port("bonded", "film0", "tip")
    net.add_port("along", "film0", "film1")
    solution = fp.solve(net, [0, 1e9], rtol=0.05)
    assert_allclose(solution.resistance[0], np.diag([5 * UM / (5.8e7 * section.area), 0]), 1e-6)
    load = solution.excite(1e9, currents=[1, 30j])
    assert_allclose(load.losses.sum(), np.vdot(load.currents, load.voltages).real, rtol=1e-6)
    assert load.ac_ratios[0] == np.inf


@slow
@pytest.mark.parametrize(
    ("wire", "plate"), [(LOSSLESS, COPPER), (COPPER, LOSSLESS)], ids=["over metal", "over a film"]
)
def test_wires_over_a_floating_plate_match_their_section(wire, plate):
    net, section, length = fp.Network(), fp.Circle(0.2 * UM), 500
    add_strip(net, "plate", plate, (0, length), 4, 0.2, contacts=False)
    conductors = [fp.Conductor("plate", fp.Rectangle(4 * UM, 0.2 * UM), **plate)]
    for name, y in (("go", -UM), ("back", UM)):
        net.add_node(f"{name}0", (0, y, UM))
        net.add_node(f"{name}1", (length * UM, y, UM))
        net.add_segment(f"{name}0", f"{name}1", section, name=name, **wire)
        conductors.append(fp.Conductor(name, section, at=(y, UM), **wire))
    net.connect("go1", "back1")
    net.add_port("line", "go0", "back0")
    frequencies = [0, 1e8, 3e10]
    found = fp.solve(net, frequencies, rtol=0.02)
    expected = fp.solve(fp.Busduct(conductors, length=length * UM), frequencies).reduce(LINE)
    assert_within(found, expected, found.error)
