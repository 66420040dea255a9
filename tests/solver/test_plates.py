"""Plates that mesh themselves, against theory, other solvers and measurements."""

import subprocess
import sys
from collections import defaultdict

import numpy as np
import plates
import pytest
from numpy.testing import assert_allclose
from plates import COPPER
from scipy.spatial.transform import Rotation

import fastpeec as fp
from fastpeec.solver.plates import rounds
from fastpeec.solver.plates.depth import depth_basis
from fastpeec.solver.plates.interpolation import sampled_errors
from fastpeec.solver.responses import Modes

MU0, MM = 4e-7 * np.pi, 1e-3
slow = pytest.mark.validation


def values(solution):
    return np.array([solution.resistance, solution.inductance])[..., 0, 0]


def strip(net, name, corners, thickness):
    """A plate with a contact along its first edge, and one along the opposite edge."""
    first, second, third = np.array(corners, float)
    net.add_plate(name, corners, thickness, conductivity=COPPER)
    net.add_contact(f"{name} in", name, first, to=second)
    net.add_contact(f"{name} out", name, third, to=first + third - second)


def bar(width=0.02, thickness=2e-3, length=0.1):
    net = fp.Network()
    strip(net, "bar", [(0, 0, 0), (width, 0, 0), (width, length, 0)], thickness)
    net.add_port("bar", "bar in", "bar out")
    return net


def welded(thickness, angle=np.pi / 2, behind=0.0, width=0.02, leg=0.03):
    """From the end of a level plate to that of another, which rises from it at an angle."""
    net, tip = fp.Network(), leg * np.array([0, np.cos(angle), np.sin(angle)])
    level = [(0, leg, 0), (width, leg, 0), (width, -behind, 0)]
    for name, corners in (
        ("level", level),
        ("rising", [tip, np.add(tip, (width, 0, 0)), (width, 0, 0)]),
    ):
        net.add_plate(name, corners, thickness, conductivity=COPPER)
        net.add_contact(f"{name} end", name, corners[0], to=corners[1])
    net.join("level", "rising")
    net.add_port("across", "level end", "rising end")
    return net


class TestDirectCurrent:
    @pytest.mark.parametrize("rtol", [1e-2, 1e-3])
    @pytest.mark.parametrize("case", plates.stored("plates_dc"), ids=lambda case: case["name"])
    def test_reference_plates(self, case, rtol):
        solution = fp.solve(plates.between_contacts(case), 0, rtol=rtol)
        squares = solution.resistance.item() * COPPER * 1e-3
        assert abs(squares / case["squares"] - 1) < solution.error.item() < rtol

    @pytest.mark.parametrize("sizes", [(0.02, 2e-3, 0.1), (0.01, 0.01, 0.01), (0.05, 1e-5, 0.2)])
    def test_a_bar_has_the_inductance_of_a_box(self, sizes):
        solution = fp.solve(bar(*sizes), 0)
        resistance = sizes[2] / (COPPER * sizes[0] * sizes[1])
        assert_allclose(solution.resistance.item(), resistance, rtol=1e-6)
        error = abs(solution.inductance.item() / fp.self_inductance(*sizes) - 1)
        assert error < solution.error.item()

    @pytest.mark.parametrize(("thickness", "rtol"), [(5e-3, 2e-3), (1.5e-3, 1e-3)])
    def test_a_fold_has_the_squares_of_a_corner(self, thickness, rtol):
        # Seen from the side, by conformal mapping: 1 − 2·ln 2/π in place of one square.
        solution = fp.solve(welded(thickness), 0, rtol=rtol)
        expected = (0.06 / thickness - 2 * np.log(2) / np.pi) / (COPPER * 0.02)
        assert abs(solution.resistance.item() / expected - 1) < solution.error.item()

    @pytest.mark.parametrize("angle", [0.9, 2.2, np.pi])
    def test_a_thin_plate_conducts_as_if_unfolded(self, angle):
        resistance = fp.solve(welded(2e-5, angle), 0).resistance.item()
        assert_allclose(resistance, 0.06 / (COPPER * 0.02 * 2e-5), rtol=1e-3)

    def test_a_thin_tee_carries_nothing_in_its_open_arm(self):
        resistance = fp.solve(welded(1e-4, behind=0.03), 0).resistance.item()
        assert_allclose(resistance, 0.06 / (COPPER * 0.02 * 1e-4), rtol=2e-3)

    def test_a_thick_tee_says_that_its_shape_is_not_followed(self):
        with pytest.warns(fp.AccuracyWarning, match="plate 'rising' is welded in a tee"):
            solution = fp.solve(welded(5e-3, behind=0.03), 0)
        assert solution.error.item() > 1e-2

    def test_a_via_takes_its_own_footprint(self):
        net = fp.Network()
        net.add_plate("disc", fp.Circle(0.02), 1e-4, conductivity=COPPER)
        net.add_contact("rim", "disc", (0, 0, 0), shape=fp.Tube(0.021, 3e-3))
        net.add_contact("foot", "disc", (0, 0, 0))
        net.add_node("top", (0, 0, 5e-3))
        net.add_segment("top", "foot", fp.Rectangle(1e-3, 1e-3), conductivity=COPPER)
        net.add_port("feed", "top", "rim")
        # A square acts as a circle of 0.59017 of its side.
        spreading = np.log(0.018 / 0.59017e-3) / (2 * np.pi * COPPER * 1e-4)
        solution = fp.solve(net, 0)
        error = solution.resistance.item() / (spreading + 5e-3 / (COPPER * 1e-6)) - 1
        assert abs(error) < solution.error.item()


def test_a_radial_laminate_has_the_impedance_of_its_gap_and_skins():
    thickness, gap, inner, outer, net = 5e-6, 2.5e-6, 5e-3, 0.02, fp.Network()
    for name, z in (("plus", 0), ("minus", thickness + gap)):
        net.add_plate(name, fp.Circle(0.024), thickness, conductivity=COPPER, at=(0, 0, z))
        net.add_contact(f"{name} in", name, (0, 0, z), shape=fp.Circle(inner))
        net.add_contact(f"{name} out", name, (0, 0, z), shape=fp.Tube(outer + 2e-3, 2e-3))
    net.connect("plus out", "minus out")
    net.add_port("feed", "plus in", "minus in")
    frequencies = np.array([1e5, 1e8, 2e9])
    s = 2j * np.pi * frequencies
    gamma = np.sqrt(s * MU0 * COPPER)
    per_square = s * MU0 * gap + 2 * gamma / COPPER / np.tanh(gamma * thickness)
    z = per_square * np.log(outer / inner) / (2 * np.pi)
    assert_allclose(values(fp.solve(net, frequencies)), [z.real, z.imag / s.imag], rtol=1e-2)


STRIPS = [
    pytest.param([(10 * MM, 35e-6, 0, 0, 0), (10 * MM, 35e-6, 11 * MM, 0, 0)], 1e6, id="foils"),
    pytest.param([(0.02, 2 * MM, 0, 0, 0), (0.015, MM, 3 * MM, 0.012, 1)], 1e4, id="at an angle"),
    *(
        pytest.param(sections, top, id=name, marks=slow)
        for name, sections, top in [
            ("laminate", [(0.04, 1.5 * MM, 0, 0, 0), (0.04, 1.5 * MM, 0, 2 * MM, 0)], 1e7),
            ("thick", [(0.01, 6 * MM, 0, 0, 0), (0.01, 6 * MM, 0.014, 0, 0)], 1e6),
            ("microstrip", [(0.5 * MM, 35e-6, 0, 0.235 * MM, 0), (0.01, 35e-6, MM, 0, 0)], 1e8),
        ]
    ),
]


@pytest.mark.parametrize(("sections", "top"), STRIPS)
def test_long_strips_differ_by_their_section(sections, top):
    frequencies = top * np.array([0, 1e-3, 1e-2, 1e-1, 1])
    length = 25 * max(width for width, *_ in sections)
    turn = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
    short, long = (
        values(fp.solve(plates.strips(sections, times * length, turn), frequencies))
        for times in (1, 2)
    )
    expected = plates.strips_per_metre(sections, frequencies)
    assert_allclose((long - short) / length, expected, rtol=1e-2)


@pytest.mark.parametrize("skins", [1.0, 1.4, 2.5])
def test_skin_effect_across_a_narrow_thick_bar(skins):
    # One triangle spans such a bar, and sees no slope in its current.
    sections = [(2 * MM, 4 * MM, 0, 0, 0), (2 * MM, 4 * MM, 0.05, 0, 0)]
    frequency = (skins / (2 * MM)) ** 2 / (np.pi * MU0 * COPPER)
    solution = fp.solve(plates.strips(sections, 2.0), frequency)
    expected = 2.0 * plates.strips_per_metre(sections, [frequency])[0].item()
    assert abs(solution.resistance.item() / expected - 1) < solution.error.item()


def test_the_estimate_sees_the_current_sag_across_a_track():
    # The widest triangle lies evenly about the track's middle, and so has no slope.
    sections = [(3 * MM, MM, 0, MM, 0), (12 * MM, 0.3 * MM, 0, 0, 0)]
    frequencies = np.array([2.7e4, 5.5e4, 1.1e5])
    solution = fp.solve(plates.strips(sections, 7.0), frequencies)
    errors = values(solution) / 7.0 / plates.strips_per_metre(sections, frequencies) - 1
    assert (abs(errors) < solution.error).all()


def test_the_estimate_does_not_rise_where_the_skin_effect_sets_in():
    # One mode: R is flat up to 1 kHz, and eleven times as high at 25 kHz.
    one, time, judged = np.ones((1, 1)), 1 / (2 * np.pi * 5e3), np.array([0, 1e3, 25e3])
    modes = Modes(one, 20 * time * one, np.array([time]), 3.2 * time * one, one, one, one)
    errors = sampled_errors(modes, judged, 0.008 * np.array(modes.impedance(judged)), 0.006)
    between = np.geomspace(10, 25e3, 200)
    ratios = errors.at(between)[0] / modes.impedance(between)[0]
    assert 0.009 < ratios.max() < 0.0103


def test_floats_give_the_result_of_doubles(monkeypatch):
    net = plates.strips([(0.01, MM, 0, 0, 0), (0.01, MM, 0, 1.5 * MM, 0)], 0.05)
    chosen, found, choose = [], [], rounds.Round._dtype
    monkeypatch.setattr(rounds, "_FEW_UNKNOWNS", 0)
    monkeypatch.setattr(rounds.Round, "_dtype", lambda r: chosen.append(choose(r)) or chosen[-1])
    for least in (0, 1):
        monkeypatch.setattr(rounds, "_LEAST_FLOAT_RTOL", least)
        found.append(values(fp.solve(net, [0, 1e5])))
    assert (chosen[0], chosen[-1]) == (np.float32, float)
    assert_allclose(*found, rtol=1e-5)


@pytest.mark.parametrize("skins", [0.5, 3, 30, 3000])
def test_the_functions_of_depth_give_a_face_its_impedance(skins):
    basis = depth_basis(skins, 2e-3, 1)
    assert_allclose(
        basis.unknowns.T * basis.weights @ basis.unknowns, np.eye(len(basis)), atol=1e-7
    )
    # With equal and opposite fields on its faces, a plate has (γ/2σ)·coth(γt/2).
    for gamma in (1 + 1j) * skins * np.array([0.01, 0.1, 1]):
        mean = basis.to_densities[0]
        found = 1 / (mean**2 / (1 + gamma**2 * (basis.green))).sum()
        assert abs(found / (gamma / 2 / np.tanh(gamma / 2)) - 1) < 4e-3


@slow
@pytest.mark.parametrize("case", plates.stored("rings")[4:], ids=lambda case: case["name"])
def test_rings_over_a_washer_and_a_disc(case):
    solution = fp.solve(plates.rings(case), case["frequencies"])
    errors = abs(values(solution) / [case["resistance"], case["inductance"]] - 1)
    assert (errors < solution.error + case["uncertainty"]).all()
    assert errors.max() < 1e-2


@pytest.mark.parametrize(
    ("slits", "measured"),
    [((), 9.17), pytest.param((0,), 3.40, marks=slow), pytest.param((-60, 60), 1.68, marks=slow)],
)
def test_team_problem_21a(slits, measured):
    assert_allclose(plates.team21a_loss(fp.solve(plates.team21a(slits), 50)), measured, rtol=0.03)


@slow
def test_a_long_box_has_the_enclosure_loss_of_its_section():
    phases = 1000 * np.exp(-2j * np.pi / 3 * np.arange(3))
    short, long = (
        fp.solve(plates.boxed_bars(length), 50).excite(50, currents=phases[:2]).losses
        for length in (1, 2)
    )
    section = fp.solve(plates.boxed_bars_per_metre(), 50).excite(50, currents=[*phases, 0]).losses
    assert_allclose([*(long - short)[4:], (long - short)[:4].sum()], section, rtol=1e-2)


@slow
def test_a_track_over_a_slotted_board():
    solution = fp.solve(plates.board(vias=4), [0, 1e5, 1e8])
    length, square = np.hypot(0.071, 0.026), 1 / (COPPER * 35e-6)
    # Two pads on an endless sheet bound the planes' resistance: the upper plane with its slot has
    # less than twice as much, and both planes together more than half.
    spreading = square * np.log(length / 0.3e-3) / np.pi
    assert 0.5 < (solution.resistance[0].item() - square * length / 0.2e-3) / spreading < 2
    # The slot adds about 10 nH to the line's own inductance, less what the lower plane screens.
    sections = [(0.2 * MM, 35e-6, 0, 0.235 * MM, 0), (0.05, 35e-6, 0, 0, 0)]
    line = length * plates.strips_per_metre(sections, [1e8])[1].item()
    assert line < solution.inductance[-1].item() < line + 10e-9


class TestAmongPlainSubbars:
    def test_a_bar_with_divisions_couples_as_a_box(self):
        net = bar()
        net.add_node("a", (0.015, 0.01, 3e-3))
        net.add_node("b", (0.015, 0.08, 3e-3))
        net.add_segment("a", "b", fp.Rectangle(6e-3, 3e-3), conductivity=COPPER, divisions=(2, 2))
        net.add_port("other", "a", "b")
        boxes = (0.01, 0, 0.05, 0.02, 2e-3, 0.1), (0.015, 3e-3, 0.045, 6e-3, 3e-3, 0.07)
        expected = fp.inductance_matrix(np.array(boxes))
        assert_allclose(fp.solve(net, 0, rtol=2e-3).inductance[0], expected, rtol=2e-3)

    def test_a_gridded_plate_carries_the_return(self):
        sections = [(0.01, 35e-6, 0, 0, 0), (0.01, 35e-6, 0, 2e-3, 0)]
        net, corners = bar(0.01, 35e-6, 0.05), [(0, 0, 2e-3), (0.01, 0, 2e-3), (0.01, 0.05, 2e-3)]
        net.add_plate("grid", corners, 35e-6, conductivity=COPPER, grid=(20, 6))
        net.add_contact("near", "grid", corners[0], to=corners[1])
        net.add_contact("far", "grid", corners[2], to=(0, 0.05, 2e-3))
        net.add_port("grid", "near", "far")
        mixed = fp.solve(net, 1e5).reduce(fp.Circuit({"loop": "bar"}, return_path="grid"))
        assert_allclose(values(mixed), values(fp.solve(plates.strips(sections, 0.05), 1e5)), 5e-3)


@pytest.fixture(scope="module")
def solution():
    net = bar()
    net.add_plate("shield", fp.Circle(0.03), 1e-3, conductivity=COPPER, at=(0, 0.05, 5e-3))
    return fp.solve(net, [0, 2e3])


class TestResults:
    def test_losses_add_up_to_the_power(self, solution):
        load = solution.excite(500, currents=[10])
        power = 100 * solution.at(500).resistance.item()
        assert_allclose([load.losses.sum(), load.subbar_losses.sum()], power, rtol=1e-6)
        assert load.losses[1] > 0.01 * power

    def test_the_ratio_is_to_the_loss_at_direct_current(self, solution):
        load = solution.excite(2e3, currents=[1])
        assert_allclose(load.ac_ratios, [load.losses[0] * COPPER * 4e-5 / 0.1, np.inf], rtol=1e-3)
        assert_allclose(solution.excite(0, currents=[1]).ac_ratios, 1, rtol=1e-6)

    def test_direct_current_is_uniform(self, solution):
        load = solution.excite(0, currents=[40])
        assert_allclose(load.current_density, np.outer(load.owners == 0, [0, 1e6, 0]), atol=1)
        volumes = np.bincount(load.owners, load.subbars.areas * load.subbars.lengths)
        assert_allclose(volumes, [4e-6, np.pi * 0.03**2 * 1e-3], rtol=1e-3)
        with pytest.raises(fp.InputError, match="use current_density"):
            _ = load.subbar_currents

    def test_the_estimate_holds_for_the_whole_band(self, solution):
        assert 0 < solution.at(np.geomspace(1e-2, 2e3, 50)).error.max() < 1e-2


def test_two_ports_across_the_same_contacts_act_as_one():
    net = bar()
    net.add_port("again", "bar in", "bar out")
    twice, once = (fp.solve(each, [0, 1e3]).z for each in (net, bar()))
    assert_allclose(twice, once * np.ones((2, 2)), rtol=1e-3)


def test_the_result_does_not_depend_on_the_threads():
    one, two = (values(fp.solve(bar(), 1e4, threads=threads)) for threads in (1, 2))
    assert_allclose(one, two, rtol=1e-9)


def test_every_stage_of_progress_ends():
    stages = defaultdict(list)
    fp.solve(bar(), 1e3, progress=lambda stage, fraction: stages[stage].append(fraction))
    assert {stage.split()[0] for stage in stages} == {"filling", "solving"}
    assert all(seen == sorted(seen) and seen[-1] == 1 for seen in stages.values())


@pytest.mark.parametrize("stage", ["filling", "solving"])
def test_an_interrupt_ends_the_solve_and_spoils_nothing(stage):
    def interrupt(name, fraction):
        if name.startswith(stage):
            raise KeyboardInterrupt

    net = bar()
    with pytest.raises(KeyboardInterrupt):
        fp.solve(net, 1e3, progress=interrupt)
    assert_allclose(fp.solve(net, 0).resistance.item(), 0.1 / (COPPER * 4e-5), rtol=1e-6)


@pytest.mark.parametrize("options", [{"cell_size": 1e-3}, {"method": "dense"}, {"method": "sweep"}])
def test_plain_subbars_need_a_grid(options):
    with pytest.raises(fp.InputError, match=r"'bar'.*grid"):
        fp.solve(bar(), 0, **options)


def test_other_networks_import_no_mesher():
    script = """
import sys, fastpeec as fp
net = fp.Network()
net.add_plate("p", [(0, 0, 0), (1, 0, 0), (1, 1, 0)], 0.01, conductivity=5e7, grid=(2, 2))
net.add_contact("a", "p", (0, 0, 0))
net.add_contact("b", "p", (1, 1, 0))
net.add_port("p", "a", "b")
fp.solve(net, 50).excite(50, currents=[1]).losses
print([name for name in sys.modules if name.startswith(("shapely", "pythoncdt"))])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
