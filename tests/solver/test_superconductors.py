"""Superconductors in every back end, against theory and against each other."""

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
    assert_within,
    ladder,
    microstrip,
    resistivity,
    side_by_side,
    wire_impedance,
)

import fastpeec as fp

BAR, WIRE = fp.Rectangle(UM, 0.4 * UM), fp.Circle(0.5 * UM)
OTHER = {"conductivity": 3e6, "penetration_depth": 2e-7}


@pytest.mark.parametrize("material", [LOSSLESS, LOSSY], ids=["lossless", "lossy"])
@pytest.mark.parametrize(("depths", "method"), [(0.1, "auto"), (1000, "auto"), (5, "sweep")])
def test_a_round_wire_follows_the_bessel_functions(material, depths, method):
    wire = fp.Busduct([fp.Conductor("wire", fp.Circle(depths * DEPTH), **material)])
    solution = fp.solve(wire, 1e13, method=method).at(np.geomspace(1e8, 1e13, 11))
    z = wire_impedance(depths * DEPTH, solution.frequencies, material)
    assert solution.error.max() < 1e-3
    assert (abs(solution.z[:, 0, 0].imag / z.imag - 1) <= solution.error).all()
    if material is LOSSY:
        assert (abs(solution.resistance[:, 0, 0] / z.real - 1) <= solution.error).all()
    else:
        assert not solution.resistance.any()
    direct, slow = solution.at(0), wire_impedance(depths * DEPTH, 1.0, material)
    assert direct.resistance.item() == 0
    assert_allclose(direct.inductance.item(), slow.imag / (2 * np.pi), rtol=direct.error.item())


@pytest.mark.parametrize("method", ["auto", "sweep"])
@pytest.mark.parametrize(
    ("sizes", "expected"), [((5, 0.15, (15, 0.1)), 0.0749e-6), ((1, 0.2, (20, 0.2)), 0.276e-6)]
)
def test_microstrips_match_another_london_solver(sizes, expected, method):
    line = fp.solve(microstrip(*sizes), 0, method=method).reduce(LINE)
    assert_allclose(line.inductance.item(), expected, rtol=2e-3)


def test_a_superconducting_tube_hides_its_core_at_rest():
    """It carries the core's image even when open, so nothing outside sees where the core is."""

    def mutual(offset):
        conductors = [
            fp.Conductor("core", fp.Circle(UM), at=(offset, 0), **COPPER),
            fp.Conductor("tube", fp.Tube(6 * UM, 2 * UM), **LOSSLESS),
            fp.Conductor("outside", fp.Circle(UM), at=(9 * UM, 0), **COPPER),
        ]
        return fp.solve(fp.Busduct(conductors), 0).inductance[0, 0, 2]

    assert_allclose(mutual(2 * UM), mutual(0), rtol=1e-7)


@pytest.mark.validation
def test_polynomials_and_subbars_agree_over_a_copper_ground():
    model, frequencies = microstrip(1, 0.2, (6, 0.2), LOSSY, COPPER, 50 * UM), [0, 1e5, 1e9, 1e12]
    first, second = (fp.solve(model, frequencies, method=each) for each in ("auto", "sweep"))
    assert_within(second, first, first.error + second.error)
    assert first.resistance[0, 0].tolist() == [0, 0]


@pytest.mark.parametrize(
    "materials",
    [[LOSSLESS], [LOSSY, OTHER], [LOSSLESS, COPPER], [LOSSY, OTHER, LOSSLESS, COPPER, LOSSY]],
)
def test_the_sweep_and_the_dense_method_solve_the_assembled_matrices(materials):
    net, frequencies = ladder(materials), [0, 1e6, 3e8, 7e10, 1e13]
    swept, dense = (fp.solve(net, frequencies, method=each) for each in ("sweep", "dense"))
    assert_within(swept, dense, 1e-7)
    system = fp.assemble(net, frequency=7e10)
    inductance = system.inductance_matrix()
    matrix = np.diag(system.resistances) + 2j * np.pi * 7e10 * inductance
    nodes, ports = system.incidence.toarray(), system.port_incidence.toarray()
    z = ports.T @ np.linalg.solve(nodes @ np.linalg.solve(matrix, nodes.T), ports)
    assert_allclose(swept.z[3], z, rtol=1e-8)
    assert_allclose(system.inductance_operator() @ np.ones(60), inductance.sum(axis=1), rtol=1e-9)
    # 0 Hz is the limit of slow currents.
    assert_allclose(swept.inductance[0], swept.inductance[1], rtol=1e-5)
    for solution in (swept, dense):
        load = solution.excite(7e10, currents=[1, 2j])
        power = np.vdot(load.currents, load.voltages).real
        assert_allclose([load.losses.sum(), load.subbar_losses.sum()], power, rtol=1e-4, atol=1e-14)


def test_one_filament_has_the_impedance_of_two_fluids():
    frequencies = np.array([1.0, 1e9, 1e14])
    pairs, metal = (
        fp.solve(side_by_side(BAR, {"bar": each}, divisions=(1, 1))[0], frequencies)
        for each in (LOSSY, COPPER)
    )
    own = resistivity(frequencies, **LOSSY) * 200 * UM / BAR.area
    assert_allclose(pairs.resistance.ravel(), own.real, rtol=1e-9)
    kinetic = (pairs.inductance - metal.inductance).ravel()
    assert_allclose(kinetic, own.imag / (2 * np.pi * frequencies), rtol=1e-9)


def test_superconductors_short_a_metal_and_share_by_their_inductances():
    duct = side_by_side(BAR, {"metal": COPPER, "one": LOSSY, "two": OTHER})[1]
    solution = fp.solve(duct, [0, 1e3])
    joined = solution.reduce(fp.Circuit({"all": ["metal", "one", "two"]}))
    admittance = np.linalg.solve(solution.inductance[0, 1:, 1:], [1, 1])
    assert joined.resistance[0].item() == 0
    assert_allclose(joined.inductance.ravel(), 1 / admittance.sum(), rtol=1e-9)
    assert joined.error.max() < 1e-3
    load = joined.excite(0, currents=[1])
    assert_allclose(load.conductor_currents, [0, *admittance / admittance.sum()], rtol=1e-9)
    assert not load.losses.any()
    with pytest.raises(fp.InputError, match="port 'all' has no impedance at this frequency"):
        joined.excite(0, voltages=[1])


def test_fields_forces_and_losses_of_a_pair():
    wires = [
        fp.Conductor("go", WIRE, **LOSSY),
        fp.Conductor("back", WIRE, at=(200 * UM, 0), **COPPER),
    ]
    load = fp.solve(fp.Busduct(wires), 1e10).excite(1e10, currents=[1, -1])
    own = [wire_impedance(WIRE.radius, 1e10, each).real for each in (LOSSY, COPPER)]
    assert_allclose(load.losses, own, rtol=1e-3)
    assert_allclose(load.ac_ratios, [np.inf, own[1] * 5.8e7 * WIRE.area], rtol=1e-3)
    force = MU0 / (2 * np.pi * 200 * UM)
    assert_allclose(load.mean_forces[:, 0], [-force, force], rtol=1e-3)
    inside, outside = abs(load.flux_density([(0, 0.1 * UM), (100 * UM, 0)])).max(axis=1)
    assert_allclose(outside, 4 * force, rtol=1e-3)
    assert inside < 0.03 * MU0 / (2 * np.pi * WIRE.radius)


@pytest.mark.parametrize(
    ("section", "back"),
    [
        pytest.param(WIRE, LOSSY, id="one kind"),
        pytest.param(BAR, OTHER, id="two kinds", marks=pytest.mark.validation),
        pytest.param(WIRE, COPPER, id="with metal"),
    ],
)
def test_long_beams_match_their_section(section, back):
    net, duct = side_by_side(section, {"go": LOSSY, "back": back}, 2000 * UM)
    frequencies = [0, 1e7, 1e10, 1e12]
    found, expected = fp.solve(net, frequencies, rtol=3e-3), fp.solve(duct, frequencies)
    assert_within(found, expected, found.error)
    loads = [each.excite(1e12, currents=[1, -1]) for each in (found, expected)]
    assert_allclose(loads[0].losses, loads[1].losses, rtol=3e-3)
    assert_allclose(loads[0].ac_ratios, loads[1].ac_ratios, rtol=3e-3)
    assert_allclose(loads[0].subbar_losses.sum(), loads[0].losses.sum())


def test_a_closed_ring_keeps_out_the_flux_of_a_direct_current():
    def rings(closed):
        net = fp.Network()
        for name, z, material in (("coil", 0, COPPER), ("ring", 2 * UM, LOSSLESS)):
            ends = f"{name}0", f"{name}1"
            turn = {"radius": 10 * UM, "pitch": 0.5 * UM, "turns": 0.95, "at": (0, 0, z)}
            net.add_helix(*ends, fp.Circle(0.2 * UM), **turn, **material)
            if closed and name == "ring":
                net.connect(*ends)
            else:
                net.add_port(name, *ends)
        return fp.solve(net, 0, rtol=2e-3).inductance[0]

    (own, mutual), (_, other) = rings(closed=False)
    assert_allclose(rings(closed=True).item(), own - mutual**2 / other, rtol=2e-3)


def laminate(strip, ground, **options):
    net = fp.Network()
    for name, z, material in (("go", 0.4 * UM, strip), ("back", 0, ground)):
        corners = [(0, 0, z), (20 * UM, 0, z), (20 * UM, 4 * UM, z)]
        net.add_plate(name, corners, 0.2 * UM, **material, **options)
        for end, x in enumerate((0, 20 * UM)):
            net.add_contact(f"{name}{end}", name, (x, 0, z), to=(x, 4 * UM, z))
    net.connect("go1", "back1")
    net.add_port("line", "go0", "back0")
    return net


def test_plates_match_their_section():
    frequencies = [0, 1e9, 1e12]
    found = fp.solve(laminate(LOSSY, LOSSY), frequencies)
    expected = fp.solve(microstrip(4, 0.2, (4, 0.2), LOSSY, LOSSY, 20 * UM), frequencies)
    assert_within(found, expected.reduce(LINE), found.error)
    load = found.excite(1e12, currents=[1])
    assert_allclose([load.losses.sum(), load.subbar_losses.sum()], load.voltages[0].real, rtol=1e-6)


def test_a_wire_ends_on_grids_of_two_materials():
    net = laminate(LOSSLESS, COPPER, grid=(2, 2), layers=1)
    net.add_node("tip", (-30 * UM, 2 * UM, 0))
    net.add_segment("back0", "tip", WIRE, **COPPER)
    net.add_port("bonded", "go0", "tip")
    sheet, wire = 25 / UM / 5.8e7, 30 * UM / (5.8e7 * WIRE.area)
    assert_allclose(fp.solve(net, 0).resistance[0].diagonal(), [sheet, sheet + wire], rtol=1e-4)


def test_too_many_kinds_of_superconductor_are_refused():
    kinds = {f"c{k}": {**LOSSY, "conductivity": 1e7 + k} for k in range(17)}
    with pytest.raises(fp.InputError, match="at most 16 different values"):
        fp.solve(side_by_side(BAR, kinds, divisions=(1, 1))[0], 1e9)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"conductivity": 0}, "conductivity.* must be"),
        ({"conductivity": -1, "penetration_depth": DEPTH}, "conductivity.* must be"),
        ({"conductivity": "nb", "penetration_depth": DEPTH}, "conductivity.* must be a number"),
        *(
            ({"conductivity": 0, "penetration_depth": bad}, "penetration_depth.* must be")
            for bad in (0, -DEPTH, np.nan, np.inf, "90 nm", True, [DEPTH])
        ),
    ],
)
def test_bad_materials_are_refused(material, message):
    with pytest.raises(fp.InputError, match=f"conductor 'film': {message}"):
        fp.Conductor("film", BAR, **material)
    net = ladder([COPPER])
    before = repr(net)
    with pytest.raises(fp.InputError, match=message):
        net.add_segment("a0", "b1", BAR, **material)
    with pytest.raises(fp.InputError, match=message):
        net.add_plate("film", WIRE, UM, **material)
    assert repr(net) == before


def test_a_depth_in_nanometres_draws_a_warning():
    with pytest.warns(fp.InputWarning, match="penetration_depth is read as 90 m"):
        fp.Conductor("film", BAR, conductivity=0, penetration_depth=90)
