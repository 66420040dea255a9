"""Pictures show the right numbers, in the right units and places."""

import io
import math
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from networks import track

import fastpeec as fp

ODD_NAME = r"_$\oops{$"


@pytest.fixture(scope="module")
def duct():
    go = fp.Conductor(ODD_NAME, fp.HollowRectangle(0.01, 0.01, 0.002), conductivity=5e7)
    back = fp.Conductor("back", fp.Rectangle(0.01, 0.01), at=(0.1, 0), conductivity=5e7)
    return fp.Busduct([go, back])


@pytest.fixture(scope="module")
def solution(duct):
    return fp.solve(duct, [1000, 0, 50], cell_size=2e-3)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def pixel(ax, point):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform(point)
    return tuple(np.asarray(canvas.buffer_rgba())[-int(y) - 1, int(x), :3])


def test_section_has_true_aspect_holes_and_plain_names(duct, ax):
    assert fp.plot.section(duct, ax=ax) is ax
    assert pixel(ax, (0, 0)) == (255, 255, 255) != pixel(ax, (0.004, 0))
    assert (ax.get_aspect(), ax.get_xlabel()) == (1, "x (mm)")
    assert ax.xaxis.get_major_formatter()(0.1, 0) == "100"
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [ODD_NAME, "back"]


def test_section_with_a_mesh_in_a_new_figure(duct, solution):
    pyplot.switch_backend("agg")
    ax = fp.plot.section(duct, mesh=solution)
    assert len(ax.collections[0].get_paths()) == solution.n_subbars
    pyplot.close(ax.figure)


def test_direct_current_is_uniform(solution, ax):
    fp.plot.current_density(solution.excite(0, currents={"back": 300}), ax=ax)
    colours = ax.collections[0]
    assert set(np.round(colours.get_array() / 1e6, 9)) == {0, 3}
    assert colours.colorbar.ax.get_ylabel() == "RMS current density (A/mm²)"
    assert colours.colorbar.formatter(3e6, 0) == "3"


def test_field_map_is_that_of_a_wire_far_away(solution, ax):
    load = solution.excite(0, currents={"back": 100})
    fp.plot.flux_density(load, extent=(0.2, 0.4, 0.1, 0.2), ax=ax)
    shown = ax.images[0].get_array()
    assert shown[0, 0] == pytest.approx(2e-7 * 100 / math.hypot(0.1, 0.1), rel=0.01)
    assert shown[0, -1] == pytest.approx(2e-7 * 100 / math.hypot(0.3, 0.1), rel=0.01)
    for line in ax.collections[0].get_paths():
        radii = np.hypot(*(line.vertices - (0.1, 0)).T)
        assert np.ptp(radii) < 1e-3 * radii.mean()


def test_a_logarithmic_field_map_spans_the_field_far_away(solution, ax):
    load = solution.excite(0, currents={"back": 100})
    fp.plot.flux_density(load, extent=(0.2, 10, 0, 10), log=True, ax=ax)
    scale = ax.images[0].norm
    assert scale(2e-7 * 100 / 1) - scale(2e-7 * 100 / 3) == pytest.approx(
        scale(2e-7 * 100 / 3) - scale(2e-7 * 100 / 9)
    )
    assert 0 < scale(2e-7 * 100 / 9) < 0.2
    with pytest.raises(fp.InputError, match="plane must be left out"):
        fp.plot.flux_density(load, plane=("z", 0), ax=ax)


@pytest.mark.parametrize("plane", [("y", 0.5), ("y", 0), None])
def test_a_network_s_field_is_mapped_on_a_plane(plane, ax):
    net = track([(0, -9, 0), (0, 9, 0)], (0.01, 0.002), divisions=(1, 1))
    load = fp.solve(net, 0).excite(0, currents=[100])
    fp.plot.flux_density(load, extent=(0.1, 0.3, 0.1, 0.2), plane=plane, ax=ax)
    distance = math.hypot(0.1, 0.1) if plane else 0.1
    assert ax.images[0].get_array()[0, 0] == pytest.approx(2e-7 * 100 / distance, rel=0.01)
    assert ax.get_ylabel() == ("z (mm)" if plane else "y (mm)")
    metal = ax.patches[-1].get_path().get_extents().size
    assert metal == pytest.approx([0.01, 0.002 if plane else 18])


def test_no_current_draws_without_complaint(solution, ax):
    idle = solution.excite(50, currents={"back": 0})
    for draw in (fp.plot.current_density, fp.plot.flux_density):
        draw(idle, ax=ax)
    assert ax.images[0].get_clim() == (0, 1)


def test_curves_are_sorted_with_dc_as_a_level(solution, ax):
    fp.plot.resistance(solution, loop=(ODD_NAME, "back"), ax=ax)
    curve, level = ax.lines
    x, y = curve.get_data()
    assert x[curve.get_markevery()].tolist() == [50, 1000]
    assert len(x) > 100
    assert (np.diff(x) > 0).all()
    assert y == pytest.approx(solution.at(x).loop(ODD_NAME, "back").real)
    assert level.get_ydata()[0] == pytest.approx((1 / 64e-6 + 1 / 100e-6) / 5e7)
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "Resistance (µΩ/m)")
    ax.figure.savefig(io.BytesIO())


def test_inductance_of_chosen_ports(ax):
    impedance = fp.Impedance([0], ["a", "b"], [np.eye(2)], [np.diag([1e-9, 2e-6])])
    fp.plot.inductance(impedance, ports=["b"], ax=ax)
    assert [line.get_ydata().tolist() for line in ax.lines] == [[2e-6]]
    assert ax.get_ylabel() == "Inductance (µH)"


def bar(divisions):
    net = fp.Network()
    net.add_node("a", (0, 0, 0))
    net.add_node("b", (0.1, 0, 0))
    net.add_segment("a", "b", fp.Rectangle(0.01, 0.002), conductivity=5e7, divisions=divisions)
    net.add_port("p", "a", "b")
    return net


def test_network_currents_at_true_aspect():
    ax = Figure().add_subplot(projection="3d")
    load = fp.solve(bar((2, 1)), 0).excite(0, currents=[20])
    assert fp.plot.network(load, ax=ax) is ax
    colour_bar = ax.figure.axes[-1]
    assert colour_bar.get_ylim() == pytest.approx((0, 1e6))
    assert set(map(tuple, ax.collections[0].get_facecolor())) == {pyplot.get_cmap("plasma")(1.0)}
    spans = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
    assert np.ptp(spans / ax.get_box_aspect()) < 1e-12
    ax.figure.savefig(io.BytesIO())


def test_a_large_network_has_one_face_for_each_bar():
    ax = fp.plot.network(bar((100, 60)), ax=Figure().add_subplot(projection="3d"))
    assert len(ax.collections[0].get_facecolor()) == 6000


def test_wrong_subjects_are_refused(duct, solution, ax):
    load = solution.excite(50, currents=[1, -1])
    for draw, cause in [
        (lambda: fp.plot.section(solution, ax=ax), "a Busduct"),
        (lambda: fp.plot.current_density(solution, ax=ax), r"an Excitation.*call \.excite"),
        (lambda: fp.plot.flux_density(load, extent=(1, 0, 0, 1), ax=ax), "rising"),
        (lambda: fp.plot.resistance(duct, ax=ax), "an Impedance"),
        (lambda: fp.plot.resistance(solution, ports=["bakc"], ax=ax), "did you mean 'back'"),
        (lambda: fp.plot.network(solution), "a Network"),
        (lambda: fp.plot.network(bar((1, 1)), ax=ax), "3d"),
    ]:
        with pytest.raises(fp.InputError, match=cause):
            draw()


def test_a_result_of_the_other_kind_of_model_is_called_that(duct, solution, ax):
    other = fp.solve(bar((1, 1)), 50)
    load = other.excite(50, currents=[1])
    for draw, cause in [
        (lambda: fp.plot.current_density(load, ax=ax), "is the Excitation of a Network"),
        (lambda: fp.plot.flux_density(other, ax=ax), r"call \.excite"),
        (lambda: fp.plot.flux_density(load, plane=("w", 0), ax=ax), "an axis and a place"),
        (lambda: fp.plot.flux_density(load, plane=("x", "1"), ax=ax), "the place of plane"),
        (lambda: fp.plot.flux_density(load, log=1, ax=ax), "log must be True or False"),
        (lambda: fp.plot.section(duct, mesh=other, ax=ax), "is the Solution of a Network"),
        (lambda: fp.plot.network(solution), "is the Solution of a Busduct"),
    ]:
        with pytest.raises(fp.InputError, match=cause):
            draw()


def test_missing_matplotlib_says_what_to_install(duct, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib") as caught:
        fp.plot.section(duct)
    assert sys.executable in str(caught.value)


def test_results_without_modes_keep_straight_lines(duct, ax):
    fp.plot.resistance(fp.solve(duct, [50, 1000], cell_size=2e-3, method="dense"), ax=ax)
    assert ax.lines[0].get_xdata().tolist() == [50, 1000]


def test_curves_do_not_repeat_the_accuracy_warning(ax):
    solution = fp.solve(bar(None), [1e2, 1e4])
    solution._rtol = 1e-12
    with pytest.warns(fp.AccuracyWarning):
        solution.at(1e3)
    fp.plot.resistance(solution, ax=ax)  # The tests' settings make the warning an error.


@pytest.mark.parametrize(("high", "scale"), [(400, "linear"), (500, "log"), (5e4, "log")])
def test_every_sweep_has_several_tick_labels(ax, high, scale):
    fp.plot.resistance(fp.Impedance([50, high], ["a"], [[[1]], [[2]]], [[[1]], [[1]]]), ax=ax)
    assert ax.get_xscale() == scale
    assert sum(50 <= tick <= high for tick in ax.get_xticks()) >= 3


def test_a_segment_has_the_colour_of_its_loss():
    load = fp.solve(bar((8, 4)), 1e5).excite(1e5, currents=[20])
    ax = fp.plot.network(load, ax=Figure().add_subplot(projection="3d"))
    assert len(set(map(tuple, ax.collections[0].get_facecolor()))) == 1
    same_loss = math.sqrt(load.losses[0] * 5e7 / (0.1 * 0.01 * 0.002))
    assert ax.figure.axes[-1].get_ylim() == pytest.approx((0, same_loss))
