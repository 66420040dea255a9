"""Networks obey geometry and physics, on the inputs that break other solvers."""

import numpy as np
import pytest
from exact_boxes import exact_mutual
from networks import SIGMA, add_track, ring, track
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from sections import MU0, TWIN, assert_parts_close
from varied_ducts import bar

import fastpeec as fp

FREQUENCIES = [0, 1e4, 1e7]


def assert_same(found, expected, rtol):
    for part in ("resistance", "inductance"):
        scale = np.sqrt(np.einsum("fii,fjj->fij", *[getattr(expected, part)] * 2))
        assert_allclose(getattr(found, part) / scale, getattr(expected, part) / scale, 0, rtol)


def tangle(seed, divisions, move=lambda points: points, scale=1.0, reverse=False):
    """Two bent tracks, one with a collinear joint, and a floating bar."""
    rng = np.random.default_rng(seed)
    paths = np.cumsum(rng.normal(size=(3, 4, 3)), axis=1) * 5e-3
    paths[0, 2] = 2 * paths[0, 1] - paths[0, 0]
    paths[1] += [0, 0, 0.01]
    widths = rng.normal(size=(3, 3, 3))
    widths[0, 1] = widths[0, 0]
    network = fp.Network()
    for k in (2, 1, 0) if reverse else (0, 1, 2):
        points = move(paths[k, : 4 if k < 2 else 2] * scale)
        across = move(widths[k]) - move(np.zeros((1, 3)))
        size = (2e-3 * scale, 1e-3 * scale)
        add_track(network, "abc"[k], points, size, across, False, divisions=divisions)
    network.add_port("a", "a0", "a3")
    network.add_port("b", "b0", "b3")
    return network


@pytest.mark.parametrize(
    ("seed", "divisions"), [(0, (2, 1)), (1, (1, 1)), (2, (5, 4)), (3, (7, 3))]
)
def test_z_is_the_same_anywhere_in_any_frame_order_and_scale(seed, divisions):
    expected = fp.solve(tangle(seed, divisions), FREQUENCIES)
    rotation = Rotation.random(random_state=seed)
    for changed in (
        tangle(seed, divisions, lambda points: points + np.array([1e4, -3e4, 2e3])),
        tangle(seed, divisions, rotation.apply),
        tangle(seed, divisions, reverse=True),
    ):
        assert_same(fp.solve(changed, FREQUENCIES), expected, 2e-6)
    for scale in (1e-4, 1e3):
        found = fp.solve(tangle(seed, divisions, scale=scale), np.divide(FREQUENCIES, scale**2))
        assert_allclose(found.z * scale, expected.z, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("pieces", [1, 2, 7, 150])
def test_collinear_pieces_add_up_to_the_whole_bar(pieces):
    way = np.array([2, -1, 2]) / 3
    found = fp.solve(
        track(100 + np.outer(np.linspace(0, 0.05, pieces + 1), way), divisions=(2, 1)), 0
    )
    exact = exact_mutual(*[(0, 0, 0, 2e-3, 1e-3, 0.05)] * 2)
    assert found.inductance.item() == pytest.approx(exact, 1e-7, 0)
    assert found.resistance.item() == pytest.approx(0.05 / (SIGMA * 2e-6), 1e-10, 0)


@pytest.mark.parametrize(("divisions", "step"), [((3, 2), 1e-7), ((9, 7), 2e-5), (None, 2e-5)])
@pytest.mark.parametrize("seed", range(2))
def test_z_is_continuous_in_a_kink(seed, divisions, step):
    rng = np.random.default_rng(seed)
    way, side, width = Rotation.random(random_state=rng).as_matrix()
    side = np.cos(seed) * side + np.sin(seed) * width

    def solved(kink):
        points = [-0.01 * way, np.zeros(3), 0.01 * (np.cos(kink) * way + np.sin(kink) * side)]
        return fp.solve(track(points, widths=[width] * 2, divisions=divisions), [0, 1e5])

    straight = solved(0)
    for kink in np.geomspace(1e-14, 1e-2, 7):
        assert_same(solved(kink), straight, step + 0.1 * kink)


def test_a_loop_converges_as_it_is_cut_finer():
    radius, side = 0.01, 1e-3
    found = [
        fp.solve(track(ring(radius, chords), (side, side), divisions=(1, 1)), 0).inductance.item()
        for chords in (32, 64, 128, 256, 512)
    ]
    steps = abs(np.diff(found))
    assert (steps[1:] < 0.6 * steps[:-1]).all()
    # Maxwell's ring, with the geometric mean distance of a square, holds to about (side/radius)².
    thin_ring = MU0 * radius * (np.log(8 * radius / (0.4470491559 * side)) - 2)
    assert found[-1] == pytest.approx(thin_ring, 0.3 * (side / radius) ** 2, 0)


@pytest.mark.parametrize("chords", [24, 90])
def test_weak_coupling_is_symmetric_and_that_of_two_dipoles(chords):
    radius, distance = 0.01, 3.0
    network = track(ring(radius, chords), (2e-4, 2e-4), divisions=(1, 1))
    tilted = Rotation.from_rotvec([1.0, 0, 0]).apply(ring(radius, chords))
    add_track(network, "q", tilted + np.array([0, 0, distance]), (2e-4, 2e-4), divisions=(1, 1))
    found = fp.solve(network, 1e3).inductance[0]
    area = chords / 2 * radius**2 * np.sin(2 * np.pi / chords)
    assert found[0, 1] == found[1, 0]
    assert found[0, 1] == pytest.approx(2e-7 * area**2 * np.cos(1.0) / distance**3, 2e-4, 0)


@pytest.mark.parametrize(("seed", "divisions"), [(0, (30, 1)), (1, (30, 5)), (2, (9, 30))])
def test_z_is_passive_under_extreme_grading(seed, divisions):
    points = np.cumsum(np.random.default_rng(seed).normal(size=(3, 3)), axis=0) * 0.01
    network = track(points, divisions=divisions, grading=2)
    add_track(network, "q", points[:2] + 3e-3, divisions=(30, 1), grading=2)
    solution = fp.solve(network, [0, *np.geomspace(1, 1e19, 39)])
    assert_array_equal(solution.z, solution.z.swapaxes(1, 2))
    assert np.linalg.eigvalsh(solution.resistance).min() > 0
    assert np.linalg.eigvalsh(solution.inductance).min() > 0
    # In any passive RL network, R rises and L falls with frequency.
    assert (np.diff(solution.resistance[:, 0, 0]) >= 0).all()
    assert (np.diff(solution.inductance[:, 0, 0]) <= 0).all()


def test_the_dense_method_agrees_with_loops_plates_and_dependent_ports():
    network = tangle(4, (3, 2))
    corners = [(-0.01, -0.01, -0.02), (0.01, -0.01, -0.02), (0.01, 0.01, -0.02)]
    network.add_plate("plate", corners, 1e-4, conductivity=3e7, grid=(9, 8), layers=2)
    network.connect("c0", "c1")
    network.add_port("again", "a3", "a0")
    swept, dense = (fp.solve(network, [*FREQUENCIES, 1e12], method=m) for m in ("sweep", "dense"))
    assert_same(swept, dense, 1e-9)
    assert_allclose(swept.z[:, 2, 2], swept.z[:, 0, 0], rtol=1e-12)
    state = swept.excite(1e7, currents={"a": 1, "b": 2j})
    assert state.losses.sum() == pytest.approx((state.voltages @ state.currents.conj()).real, 1e-10)
    assert state.losses[state.conductors.index("plate")] > 0
    with pytest.raises(fp.InputError, match="must be a Busduct"):
        _ = state.conductor_currents


def test_a_busduct_built_as_a_network_gives_the_same_result():
    rotation = Rotation.from_rotvec([0.3, -1, 0.5])
    network, conductors = fp.Network(), []
    for name, x in (("go", 0), ("return", 7e-3)):
        ends = rotation.apply([(x, 0, 0), (x, 0, 2.1)])
        add_track(network, name, ends, (5e-3, 12e-3), [rotation.apply([1, 0, 0])])
        conductors.append(fp.Conductor(name, bar(5, 12), at=(x, 0), conductivity=SIGMA))
    duct = fp.Busduct(conductors, length=TWIN.length)
    for options, rtol in (({"cell_size": 1e-3}, 1e-9), ({}, 1e-3)):
        found, expected = (fp.solve(model, [0, 1e4], **options) for model in (network, duct))
        assert_same(found, expected, rtol)
        assert_parts_close(found.loop("go", "return"), expected.loop("go", "return"), 10 * rtol)


def test_an_arc_and_a_straight_bus_converge_to_the_published_form():
    def mutual(chords):
        wire = {"conductivity": SIGMA, "divisions": (1, 1)}
        network = track([(2.5, 0, 0), (1, 0, 0)], (1e-5, 1e-5), divisions=(1, 1))
        network.add_node("start", (1, 0, 0))
        network.add_node("end", (-1, 0, 0))
        section = fp.Rectangle(1e-5, 1e-5)
        network.add_arc("start", "end", section, through=(0, 1, 0), chords=chords, **wire)
        network.add_port("arc", "start", "end")
        return fp.solve(network, 0).inductance[0, 0, 1]

    errors = [abs(mutual(chords) / (2e-7 * np.log(2.5)) - 1) for chords in (25, 100, 400)]
    assert errors[2] < errors[1] / 8 < errors[0] / 64
    assert errors[2] < 1e-4


@pytest.mark.validation
def test_automatic_divisions_meet_the_tolerance_round_a_bend():
    network = track([(0, 0, 0), (0.02, 0, 0), (0.03, 0.015, 0.004)])
    found, true = (fp.solve(network, [0, 2e4, 2e5], rtol=rtol) for rtol in (1e-3, 2e-4))
    assert found.error.max() <= 1e-3
    assert_same(found, true, found.error.max() + 1e-4)


@pytest.mark.parametrize("method", ["sweep", "dense"])
@pytest.mark.parametrize("sliver", [1e-9, 1e-11, 1e-13])
def test_a_sliver_between_long_segments_changes_nothing(sliver, method):
    def solved(cuts):
        points = np.outer([0, *cuts, 0.1], [1, 0, 0])
        return fp.solve(track(points, divisions=(10, 10), grading=2), FREQUENCIES, method=method)

    assert_same(solved([0.05, 0.05 + sliver]), solved([0.05]), 1e-6)


def test_resistances_too_far_apart_are_refused():
    network = track([(0, 0, 0), (0.1, 0, 0)], port=False, divisions=(1, 1))
    for name, x, conductivity in (("ideal", 0.2, 1e30), ("end", 0.3, SIGMA)):
        network.add_node(name, (x, 0, 0))
        start = "p1" if name == "ideal" else "ideal"
        network.add_segment(start, name, bar(2, 1), conductivity=conductivity, name=name)
    network.add_port("p", "p0", "end")
    with pytest.raises(fp.InputError, match=r"resistances of joined bars.*'ideal'"):
        fp.solve(network, 50)


def test_a_laminate_is_continuous_in_a_kink():
    def loop(kink):
        points = np.array([(-0.1, 0, 0), (0, 0, 0), (0.1, 0.1 * kink, 0)])
        network = track(points, (0.1, 35e-6), divisions=(17, 1))
        add_track(network, "q", points + np.array([0, 0, 1e-4]), (0.1, 35e-6), divisions=(17, 1))
        return fp.solve(network, 1e3).loop("p", "q")

    assert_parts_close(loop(1e-7), loop(0), 2e-5)


def test_a_skin_too_thin_to_mesh_is_said_so():
    with pytest.warns(fp.AccuracyWarning, match="not reached"):
        solution = fp.solve(track([(0, 0, 0), (0.1, 0, 0)], divisions=(None, 1)), [0, 1e19])
    assert solution.error[0] < 1e-3 < solution.error[1]
    assert (solution.resistance > 0).all()


def test_a_tight_tolerance_gets_the_full_kernel_in_a_large_network():
    network = track(ring(0.01, 120), (3e-3, 3e-5), divisions=(1, 1))
    # A distant straight track brings the model above 500 subbars.
    add_track(network, "q", [(1, 0, 0), (1, 0, 0.1)], divisions=(20, 20))
    alone = track(ring(0.01, 120), (3e-3, 3e-5), divisions=(1, 1))
    expected = fp.solve(alone, 0, rtol=1e-8).inductance.item()
    assert fp.solve(network, 0, rtol=1e-5).inductance[0, 0, 0] == pytest.approx(expected, 1e-5, 0)
