"""The fields and forces of networks, against theory, finite elements and measurements."""

import copy
import itertools

import numpy as np
import plates
import pytest
import team_problems
from networks import add_track, track
from numpy.testing import assert_allclose
from plates import COPPER
from scipy.spatial.transform import Rotation
from scipy.special import ellipe, ellipk
from sections import MU0

import fastpeec as fp

slow = pytest.mark.validation
PHASES = np.exp(-2j * np.pi / 3 * np.arange(3))
TURN = Rotation.from_rotvec([0.3, -1, 0.5]).as_matrix()


def loop(corners, size=(4e-3, 2e-3), divisions=(1, 1)):
    """A closed polygon whose sides are conductors."""
    net = fp.Network()
    for k, corner in enumerate([*corners, corners[0]]):
        net.add_node(str(k), corner)
    for k in range(len(corners)):
        net.add_segment(
            str(k), str(k + 1), fp.Rectangle(*size), conductivity=COPPER, divisions=divisions
        )
    net.add_port("loop", "0", str(len(corners)))
    return net


def slope(network, frequency=0, step=1e-4):
    """Half the derivative of L along a family of networks: the force of 1 A."""
    low, high = (fp.solve(network(x), frequency, rtol=1e-6).inductance[0] for x in (-step, step))
    return (high - low) / (4 * step)


def test_the_field_on_the_axis_of_a_square_loop_far_from_the_origin():
    corners = np.array([(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0)]) @ TURN + 1e5
    load = fp.solve(loop(corners, (1e-3, 1e-3)), 50).excite(50, currents=[3j])
    z = np.array([[0, 0.5], [2, 300]])
    expected = 2 * MU0 * 3j / (np.pi * (1 + z * z) * np.sqrt(2 + z * z))
    found = load.flux_density(z[..., None] * TURN[2] + 1e5) @ TURN.T
    assert_allclose(found / expected[..., None], np.broadcast_to([0, 0, 1], (2, 2, 3)), atol=1e-3)
    assert load.flux_density(np.empty((0, 3))).shape == (0, 3)
    assert_allclose(copy.deepcopy(load).flux_density(corners), load.flux_density(corners))


def test_a_loop_of_wire_and_bars_is_a_dipole_from_afar():
    """The current steps sideways at each joint, and by another amount at each."""
    net, corners = fp.Network(), [(0, 0, 0), (0.04, 0, 0), (0.04, 0.02, 0), (0, 0.02, 0), (0, 0, 0)]
    for k, corner in enumerate(corners):
        net.add_node(str(k), corner @ TURN)
    for k in range(4):
        section = fp.Rectangle(1e-3, 1e-3) if k else fp.Circle(3e-4)
        net.add_segment(str(k), str(k + 1), section, conductivity=COPPER)
    net.add_port("loop", "0", "4")
    load = fp.solve(net, 3e5, rtol=3e-2).excite(3e5, currents=[1])
    for distance in (10, 100):
        found = load.flux_density(distance * TURN[0]) @ TURN.T * distance**3
        assert_allclose(found / (-1e-7 * 0.04 * 0.02), [0, 0, 1], atol=0.03)


@pytest.mark.parametrize("apart", [0.011, 0.05, 3])
def test_parallel_bars_have_the_force_and_field_of_a_busduct(apart):
    net, shape = fp.Network(), fp.Rectangle(0.01, 0.03)
    for name, x in (("go", 0), ("back", apart)):
        add_track(net, name, [(x, 0, -0.5), (x, 0, 0.5)], (0.01, 0.03), divisions=(2, 3))
    load = fp.solve(net, 0).excite(0, currents=[100, -100])

    def mutual(x):
        return fp.mutual_inductance((0, 0, 0, 0.01, 0.03, 1), (x, 0, 0, 0.01, 0.03, 1))

    force = 100**2 * (mutual(0.999 * apart) - mutual(1.001 * apart)) / (0.002 * apart)
    assert_allclose(load.mean_forces, [(-force, 0, 0), (force, 0, 0)], atol=3e-3 * force)
    assert_allclose(load.peak_forces, force, rtol=3e-3)
    if apart < 0.02:
        bars = [fp.Conductor(str(x), shape, at=(x, 0), conductivity=COPPER) for x in (0, apart)]
        section = fp.solve(fp.Busduct(bars), 0).excite(0, currents=[100, -100])
        points = np.array([(0.002, 0.01, 0), (0.005, 0.015, 0), (0, 0, 0), (-0.01, 0.02, 0)])
        expected = section.flux_density(points[:, :2])
        assert_allclose(load.flux_density(points)[:, :2], expected, atol=1e-3 * abs(expected).max())


def test_a_short_between_distant_nodes_feels_no_force():
    net = fp.Network()
    for name, y in (("go", 0), ("back", 0.1)):
        add_track(net, name, [(0, y, 0), (0.2, y, 0)], port=False, divisions=(1, 1))
    net.connect("go1", "back1")
    net.add_port("loop", "go0", "back0")
    force = 2e-7 * (np.hypot(0.2, 0.1) - 0.1) / 0.1
    forces = fp.solve(net, 0).excite(0, currents=[1]).mean_forces
    assert_allclose(forces, [(0, -force, 0), (0, force, 0)], atol=2e-3 * force)


@pytest.mark.parametrize("divisions", [(1, 1), (3, 2)])
def test_the_force_on_a_crossbar_is_the_derivative_of_inductance(divisions):
    def rails(x):
        corners = [(0, 0, 0), (0.1 + x, 0, 0), (0.1 + x, 0.06, 0), (0, 0.06, 0)]
        return loop(corners, divisions=divisions)

    load, force = fp.solve(rails(0), 50).excite(50, currents=[1]), slope(rails).item()
    assert_allclose(load.mean_forces[1], [force, 0, 0], atol=4e-3 * force)
    assert load.peak_forces[1] == pytest.approx(2 * force, rel=4e-3)


def test_the_forces_on_a_crooked_loop_sum_to_zero():
    corners = [(0, 0, 0), (0.1, 0, 0.01), (0.12, 0.03, 0), (0.02, 0.05, 0.04), (0.01, 0.02, 0)]
    load = fp.solve(loop(corners, divisions=(2, 2)), 1e4).excite(1e4, currents=[1])
    mean, peak = load.force_on(load.conductors)
    assert max(*abs(mean), peak) < 1e-9 * load.peak_forces.min()


@pytest.mark.parametrize("side", [1e-2, 1e-4])
def test_a_tiny_loop_beside_a_long_bar(side):
    square = side * np.array([(1, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0), (1, 0, 0)])
    options = {"size": (side / 50, side / 50), "divisions": (1, 1)}
    net = add_track(track(square, **options), "bar", [(0, -3.3, 0), (0, 6, 0)], **options)
    forces = fp.solve(net, 0).excite(0, currents=[1, 1]).mean_forces
    assert_allclose(forces, [(1e-7, 0, 0), (-1e-7, 0, 0)], atol=5e-10)


def test_close_turns_of_one_radius_have_maxwell_s_forces():
    net, heights, radius = fp.Network(), np.array([0, 1.3e-3, 3e-3]), 0.02
    options = {"radius": radius, "pitch": 0, "turns": 1, "conductivity": COPPER}
    for k, z in enumerate(heights):
        net.add_helix(f"{k}", f"{k}'", fp.Circle(3e-4), at=(0, 0, z), **options)
        net.add_port(f"{k}", f"{k}", f"{k}'")
    gaps = heights - heights[:, None] + np.eye(3)
    m = 4 * radius**2 / (4 * radius**2 + gaps**2)
    pulls = MU0 * gaps * m**0.5 / (2 * radius) * ((2 - m) / (2 - 2 * m) * ellipe(m) - ellipk(m))
    expected = (pulls * (1 - np.eye(3))).sum(axis=1)
    forces = fp.solve(net, 0, rtol=3e-3).excite(0, currents=[1, 1, 1]).mean_forces
    assert_allclose(forces, np.outer(expected, [0, 0, 1]), atol=4e-3 * abs(expected).max())


def test_a_bent_bar_pushes_itself():
    """Each leg pushes the other with μ0/4π for each factor e in their length."""

    def force(length):
        net = track([(length, 0, 0), (0, 0, 0), (0, length, 0)], divisions=(1, 1))
        return fp.solve(net, 0).excite(0, currents=[1]).mean_forces[0]

    assert_allclose(force(np.e) - force(1), [-1e-7, -1e-7, 0], atol=3e-10)
    # Between filaments that end one geometric mean distance short of the corner.
    expected = 1e-7 * np.log(2 / (0.2235 * 3e-3) / (1 + 2**0.5))
    assert_allclose(force(1), [-expected, -expected, 0], atol=0.02 * expected)


def test_a_coil_is_repelled_by_the_eddy_currents_of_a_gridded_plate():
    def model(z):
        net = loop(np.array([(1, 1, 0), (4, 1, 0), (4, 3, 0), (1, 3, 0)]) / 100 + (0, 0, 4e-3 + z))
        corners = [(0, 0, 0), (0.06, 0, 0), (0.06, 0.05, 0)]
        net.add_plate("plate", corners, 1e-3, conductivity=COPPER, grid=(6, 5), layers=1)
        return net

    load, force = fp.solve(model(0), 3e3).excite(3e3, currents=[1]), slope(model, 3e3, 2e-5).item()
    assert_allclose(load.force_on("plate")[0][2], -force, rtol=3e-3)
    assert abs(load.mean_forces.sum(axis=0)).max() < 1e-6 * force


@pytest.mark.parametrize("frequency", [0, pytest.param(1e6, marks=slow)])
def test_a_laminate_with_a_narrow_gap_has_the_values_of_its_section(frequency):
    sections = [(0.05, 3e-4, 0, 0, 0), (0.05, 3e-4, 0, 4e-4, 0)]
    bars = [
        fp.Conductor(str(z), fp.Rectangle(w, t), at=(x, z), conductivity=COPPER)
        for w, t, x, z, _ in sections
    ]
    section = fp.solve(fp.Busduct(bars), frequency).excite(frequency, currents=[-1, 1])
    load = fp.solve(plates.strips(sections, 0.5, TURN), frequency).excite(frequency, currents=[1])
    force = 0.5 * section.mean_forces[1, 1]
    assert_allclose(load.mean_forces @ TURN, [(0, 0, -force), (0, 0, force)], atol=5e-3 * force)
    x, z = np.array([(0.01, 2e-4), (0.003, 1e-4), (-0.02, 2.5e-4), (0, 3e-4), (0.01, 0.003)]).T
    found = load.flux_density(np.column_stack([x, 0 * x + 0.02, z]) @ TURN.T) @ TURN
    expected = section.flux_density(np.column_stack([x, z]))
    assert_allclose(found[:, ::2], expected, atol=2e-2 * abs(expected).max())


@slow
def test_the_force_on_a_welded_wall_is_the_derivative_of_inductance():
    """Thin walls round a rectangle, with a slit for the port. At DC they are plain bars."""

    def path(x):
        corners = [(0, 0.029), (0, 0), (0.1 + x, 0), (0.1 + x, 0.06), (0, 0.06), (0, 0.031)]
        return np.pad(corners, ((0, 0), (0, 1)))

    net, names, up = fp.Network(), ["in", "floor", "end", "roof", "out"], np.array([0, 0, 0.04])
    for name, (a, b) in zip(names, itertools.pairwise(path(0)), strict=True):
        net.add_plate(name, [a, b, b + up], 2e-4, conductivity=COPPER)
    for pair in itertools.pairwise(names):
        net.join(*pair)
    for name, end in (("in", path(0)[0]), ("out", path(0)[-1])):
        net.add_contact(f"{name} edge", name, end, to=end + up)
    net.add_port("loop", "in edge", "out edge")
    force = slope(lambda x: track(path(x), (2e-4, 0.04), divisions=(1, 1))).item()
    load = fp.solve(net, 0).excite(0, currents=[1])
    assert_allclose(load.force_on("end")[0], [force, 0, 0], atol=5e-3 * force)


@pytest.mark.parametrize("weld", ["seam", "tee"])
def test_no_force_lies_along_the_current_of_a_welded_strip(weld):
    net, metal = fp.Network(), {"thickness": 1e-4, "conductivity": COPPER}
    start, end = (0, 0, 0), (0.1, 0, 0) if weld == "seam" else (0.04, 0, 0.05)
    net.add_plate("a", [start, (0.04, 0, 0), (0.04, 0.01, 0)], **metal)
    second = (0.04, 0, 0) if weld == "seam" else (0.04, 0, -0.01)
    net.add_plate("b", [second, end, np.add(end, (0, 0.01, 0))], **metal)
    net.join("a", "b")
    for name, point in (("a", start), ("b", end)):
        net.add_contact(f"{name} end", name, point, to=np.add(point, (0, 0.01, 0)))
    net.add_port("strip", "a end", "b end")
    forces = fp.solve(net, 0).excite(0, currents=[1]).mean_forces
    # Each of the two parts that cancel is about 3e-7 N.
    assert max(abs(forces[0, 0]), abs(forces[1, 0 if weld == "seam" else 2])) < 2e-9


def test_a_circuit_through_pads_and_bars_feels_no_net_force():
    net = fp.Network()
    net.add_plate("plate", fp.Rectangle(0.1, 0.04), 1e-3, conductivity=COPPER)
    ends = np.array([(-0.03, 0.01, 0), (0.04, 0, 0)])
    for name, end in zip("ab", ends, strict=True):
        net.add_contact(name, "plate", end, shape=fp.Circle(4e-3))
    net.add_node("feed", ends[1])
    through, bar = np.add(ends, [(0, 0, 0.05), (0, 0, 0.02)]), fp.Rectangle(3e-3, 3e-3)
    net.add_polyline("a", "feed", bar, through=through, conductivity=COPPER, divisions=(1, 1))
    net.connect("feed", "b")
    net.add_node("c", (0, 0, 0.01))
    net.add_node("d", (0, 0, 0.01))
    through = [(0.02, 0, 0.01), (0, 0.01, 0.03)]
    net.add_polyline("c", "d", bar, through=through, conductivity=COPPER, divisions=(1, 1))
    net.add_port("coil", "c", "d")
    load = fp.solve(net, 1e3, rtol=3e-2).excite(1e3, currents=[1])
    assert load.force_on(load.conductors)[1] < 1e-4 * load.peak_forces.min()


def test_the_force_on_a_phase_is_the_standard_s():
    """The middle phase's peak is μ0/2π·√3/2·i²/a, for the peak current i."""
    bars = [
        fp.Conductor(f"{phase}{k}", fp.Rectangle(0.01, 0.02), at=(x, 0), conductivity=COPPER)
        for phase, middle in zip("ABC", (-0.4, 0, 0.4), strict=True)
        for k, x in enumerate(middle + np.array([-0.02, 0, 0.02]))
    ]
    load = fp.solve(fp.Busduct(bars), 50).excite(50, currents=PHASES.repeat(3) * 1e5 / 3)
    mean, peak = load.force_on(["B0", "B1", "B2"])
    assert peak == pytest.approx(2e-7 * 3**0.5 / 2 * 2e10 / 0.4, rel=1e-2)
    assert abs(mean).max() < 1e-2 * peak
    assert load.peak_forces[3:6].sum() > 2 * peak
    assert load.force_on("A0")[1] == load.peak_forces[0]


def test_no_current_and_bad_input():
    load = fp.solve(loop(np.eye(3)), 50).excite(50, currents=[0])
    assert not load.flux_density((0, 0, 1)).any()
    assert not load.peak_forces.any()
    for call, cause in [
        (lambda: load.flux_density((0, 0)), r"must be \(\.\.\., 3\)"),
        (lambda: load.flux_density((0, 0, np.nan)), "finite"),
        (lambda: load.force_on([]), "at least one name"),
        (lambda: load.force_on("0-2"), "did you mean"),
        (lambda: load.force_on(["0-1", "0-1"]), "'0-1'"),
        (lambda: load.force_on(3), "3"),
    ]:
        with pytest.raises(fp.InputError, match=cause):
            call()


def test_printing_leaves_the_forces_alone():
    load = fp.solve(loop(np.eye(3)), 50).excite(50, currents=[1])
    assert "Loss" in repr(load)
    assert load._known_forces is None


@slow
def test_a_saved_solution_has_the_same_forces(tmp_path):
    solution = fp.solve(plates.strips([(0.01, 1e-3, 0, 0, 0), (0.01, 1e-3, 0, 0.01, 0)], 0.1), 50)
    fp.io.write_solution(tmp_path / "strips.npz", solution)
    loads = (
        s.excite(50, currents=[1]) for s in (solution, fp.io.read_solution(tmp_path / "strips.npz"))
    )
    assert_allclose(*(load.peak_forces for load in loads), rtol=1e-4)


def assert_as_stored(solution, case):
    (radius, z), forces = case["points"][0], np.array(case["forces"])
    for frequency in solution.frequencies:
        k = case["frequencies"].index(frequency)
        load = solution.excite(frequency, currents=[1])
        field = complex(*case["axial_flux_density"][k][0])
        assert_allclose(load.flux_density((radius, 0, z))[2], field, rtol=1e-2)
        if forces.shape[1] > 1:
            assert_allclose(load.mean_forces[:, 2], forces[k], rtol=1e-2)


@slow
def test_the_field_of_a_bar_bent_on_edge_against_finite_elements():
    """The stored field at 1 kHz is itself 0.9 % below that of 2,400 coaxial filaments."""
    case, net = plates.stored("rings")[3], fp.Network()
    for name, x in (("start", 0.05), ("middle", -0.05), ("end", 0.05)):
        net.add_node(name, (x, 0, 0))
    options = {"conductivity": COPPER, "divisions": (15, 7), "grading": 1.7, "chords": 24}
    for ends, y in ((("start", "middle"), 0.05), (("middle", "end"), -0.05)):
        net.add_arc(*ends, fp.Rectangle(0.03, 0.005), through=(0, y, 0), **options)
    net.add_port("ring", "start", "end")
    assert_as_stored(fp.solve(net, case["frequencies"][::2]), case)


@slow
@pytest.mark.parametrize(("number", "count"), [(4, 2), (5, 1)], ids=["washer", "foil"])
def test_rings_against_finite_elements(number, count):
    case = plates.stored("rings")[number]
    assert_as_stored(fp.solve(plates.rings(case), case["frequencies"][:count]), case)


@slow
@pytest.mark.parametrize(("gap", "lift"), [(3.8e-3, 3.290), (11.3e-3, 1.007)])
def test_team_problem_28(gap, lift):
    found = team_problems.team28_lift(fp.solve(team_problems.team28(gap), 50))
    assert found == pytest.approx(lift, rel=1e-2)


@slow
def test_team_problem_7():
    """Both kinds of plate are as near the measurements, whose largest is 78 G."""
    errors = []
    for grid in ({}, {"grid": (49, 49), "layers": 7}):
        solution = fp.solve(team_problems.team7(**grid), [50, 200])
        found, measured = np.hstack([team_problems.team7_fields(solution, f) for f in (50, 200)])
        errors.append(np.sqrt(np.mean(abs(found - measured) ** 2)))
    assert max(errors) < 0.03 * abs(measured).max()
    assert errors[0] < 1.05 * errors[1]
