"""Pictures of plates show the true density, in the right places, with the nearest face in front."""

import io

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import proj3d
from plate_outputs import COPPER, LENGTH, THICKNESS, TOP, WIDTH, bracket, laminate, solved, strip

import fastpeec as fp
from fastpeec.plot.overview import write_overview
from fastpeec.plot.raster import Raster
from fastpeec.plot.scale import CONTACT

ODD_NAME = r"_$\oops{$"
MIDDLE = np.array([LENGTH / 2, WIDTH / 2])
WHITE, PLASMA = np.ones(3), colormaps["plasma"](np.arange(256))[:, :3]
GRIDS = pytest.mark.parametrize(
    "options", [{}, {"grid": (8, 4), "layers": 2}], ids=["free", "grid"]
)


def flat(load, **options):
    return fp.plot.current_density(load, ax=Figure(layout="constrained").add_subplot(), **options)


def solid(subject, elevation=30, **options):
    ax = fp.plot.network(subject, ax=Figure().add_subplot(projection="3d"), **options)
    ax.view_init(elevation)
    return ax


def patch(ax, point):
    """The colours of the pixels round a point."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    if ax.name == "3d":
        point = proj3d.proj_transform(*point, ax.M)[:2]
    x, y = ax.transData.transform(point).astype(int)
    return np.asarray(canvas.buffer_rgba())[::-1][y - 3 : y + 4, x - 3 : x + 4, :3] / 255


def colour(ax, point):
    return np.median(patch(ax, point), axis=(0, 1))


def colour_bar(ax):
    return (ax.child_axes or ax.figure.axes)[-1]


def reading(ax, point):
    """The density that a reader takes from the colour bar."""
    misfits = abs(patch(ax, point).reshape(-1, 1, 3) - PLASMA).max(axis=2)
    share = np.median(misfits.argmin(axis=1)[misfits.min(axis=1) < 0.01]) / 255
    low, high = colour_bar(ax).get_ylim()
    return low * (high / low) ** share if colour_bar(ax).get_yscale() == "log" else share * high


def lines(ax):
    return [line for each in ax.collections if each.get_gid() for line in each.get_segments()]


@GRIDS
def test_a_strip_has_uniform_density_and_straight_lines(options):
    load = fp.solve(strip(ODD_NAME, **options), 0).excite(0, currents=[-10j])
    ax = flat(load)
    assert reading(ax, MIDDLE) == pytest.approx(10 / (WIDTH * THICKNESS), rel=0.02)
    assert (ax.get_aspect(), ax.get_xlabel(), ax.get_ylabel()) == (1, "x (mm)", "y (mm)")
    assert ax.get_title().startswith(ODD_NAME)
    assert [text.get_text() for text in ax.texts] == [f"{ODD_NAME} +", f"{ODD_NAME} −"]
    assert len(lines(ax)) >= 10
    for line, arrow in zip(lines(ax)[::2], lines(ax)[1::2], strict=True):
        assert line[-1] - line[0] == pytest.approx([LENGTH, 0], abs=0.02 * WIDTH * 2)
        assert arrow[1, 0] > arrow[[0, 2], 0].max()


@GRIDS
def test_holes_are_open(options):
    net = strip(holes=[(fp.Rectangle(0.01, 0.005), (*MIDDLE, 0))], **options)
    load = fp.solve(net, 0, rtol=0.05).excite(0, currents=[10])
    ax = flat(load)
    assert colour(ax, MIDDLE) == pytest.approx(WHITE)
    assert reading(ax, (LENGTH / 2, WIDTH / 8)) == pytest.approx(20 / (WIDTH * THICKNESS), rel=0.06)
    assert not (abs(np.vstack(lines(ax)[::2]) - MIDDLE) < (0.0049, 0.0024)).all(axis=1).any()
    for subject in (net, load):
        ax = solid(subject, 90)
        ax.set_axis_off()
        assert colour(ax, (*MIDDLE, 0)) == pytest.approx(WHITE)
        assert colour(ax, (LENGTH / 5, WIDTH / 2, 0)).min() < 0.5


@pytest.mark.parametrize("log", [False, True])
def test_current_spreads_from_a_pad_as_one_over_the_radius(log):
    net = fp.Network()
    net.add_plate("disc", fp.Circle(0.05), THICKNESS, conductivity=COPPER)
    net.add_contact("hub", "disc", (0, 0, 0), shape=fp.Circle(0.005))
    net.add_contact("rim", "disc", (0, 0, 0), shape=fp.Tube(0.045, 0.005))
    net.add_port("radial", "hub", "rim")
    # At the default a triangle here is half as long as the radius, and its corners are 10 % off.
    ax = flat(fp.solve(net, 0, rtol=4e-3).excite(0, currents=[100]), log=log)
    assert colour(ax, (0, 0)) == pytest.approx(to_rgb(CONTACT), abs=0.01)
    for radius in (0.012, 0.025):
        expected = 100 / (2 * np.pi * radius * THICKNESS)
        assert reading(ax, (0.6 * radius, -0.8 * radius)) == pytest.approx(expected, rel=0.1)


@GRIDS
def test_the_inner_faces_of_a_laminate_carry_more(options):
    solution = fp.solve(laminate(**options), TOP) if options else solved(laminate)
    load = solution.excite(TOP, currents=[1, -1])
    for name, inner, outer in (("go", "lower", "upper"), ("back", "upper", "lower")):
        more, less = (reading(flat(load, conductor=name, face=f), MIDDLE) for f in (inner, outer))
        assert more > 1.2 * less


@GRIDS
def test_the_nearer_plate_of_a_laminate_hides_the_other(options):
    solution = fp.solve(laminate(**options), 0) if options else solved(laminate)
    ax = solid(solution.excite(0, currents=[10, 3]))
    for elevation, z, density in ((40, 2e-3, 1e6), (-40, -0.5e-3, 0.3e6)):
        ax.view_init(elevation)
        for x in (0.005, 0.035):
            assert reading(ax, (x, WIDTH / 2, z)) == pytest.approx(density, rel=0.02)


def test_a_slanted_grid_is_drawn_in_its_own_plane_from_a_saved_result(tmp_path):
    along, across = np.array([(2, 2, 1), (-2, 1, 2)]) / 3
    corners = np.array([0 * along, LENGTH * along, LENGTH * along + WIDTH * across]) + 1
    net = fp.Network()
    net.add_plate("slope", corners, THICKNESS, conductivity=COPPER, grid=(7, 3), layers=3)
    net.add_contact("a", "slope", corners[0], to=corners[0] + WIDTH * across)
    net.add_contact("b", "slope", corners[1], to=corners[2])
    net.add_port("p", "a", "b")
    fp.io.write_solution(tmp_path / "grid.npz", fp.solve(net, 0))
    ax = flat(fp.io.read_solution(tmp_path / "grid.npz").excite(0, currents=[10]))
    assert ax.get_xlabel() == "u (mm)"
    assert ax.dataLim.bounds == pytest.approx((0, 0, LENGTH, WIDTH), abs=1e-9)
    assert reading(ax, MIDDLE) == pytest.approx(1e6, rel=0.02)


def test_the_mesh_replaces_the_flow_lines():
    load = fp.solve(strip(grid=(4, 2), layers=1), 0).excite(0, currents=[1])
    length = sum(np.linalg.norm(end - start) for start, end in lines(flat(load, mesh=True)))
    assert length == pytest.approx(3 * LENGTH + 5 * WIDTH)


@pytest.mark.parametrize("extension", ["svg", "pdf"])
def test_no_current_and_vector_formats(extension):
    idle = solved(bracket, 2e3).excite(0, currents=[0, 0])
    for ax in (flat(idle, log=True), solid(idle, log=True, mesh=True)):
        assert colour_bar(ax).get_ylim()[1] == 1
        ax.figure.savefig(io.BytesIO(), format=extension, bbox_inches="tight")


def test_bars_beside_plates_and_the_overview(tmp_path):
    solution = solved(bracket, 2e3)
    load = solution.excite(0, currents=[10, 1])
    assert reading(solid(load, 90), (LENGTH / 2, 0.02, 0)) == pytest.approx(0.5e6, rel=0.03)
    assert flat(load, conductor="tab").get_ylabel() == "z (mm)"
    write_overview(str(tmp_path / "all.png"), bracket(), solution, solution, load)
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")


def test_a_logarithmic_scale_for_sections_and_bars():
    square = fp.Rectangle(0.01, 0.01)
    bars = [
        fp.Conductor(n, square, at=(x, 0), conductivity=5e7) for n, x in (("a", 0), ("b", 0.02))
    ]
    load = fp.solve(fp.Busduct(bars), 0, cell_size=5e-3).excite(0, currents=[100, 1])
    ax = flat(load, log=True)
    assert [reading(ax, (x, 0.002)) for x in (0.002, 0.022)] == pytest.approx([1e6, 1e4], rel=0.03)


def test_bad_options_are_refused():
    solution = solved(bracket, 2e3)
    load = solution.excite(0, currents=[1, 1])
    for draw, cause in [
        (lambda: flat(load, conductor="stirp"), "did you mean 'strip'"),
        (lambda: flat(load, conductor="bar"), "a flat plate, but 'bar' is not"),
        (lambda: flat(load, face="top"), "unknown face 'top'"),
        (lambda: flat(load, log="yes"), "log must be True or False"),
        (lambda: solid(load, mesh=solution), "mesh must be True or False"),
        (lambda: flat(solution), r"call \.excite"),
    ]:
        with pytest.raises(fp.InputError, match=cause):
            draw()


def test_crossing_triangles_share_the_pixels_by_depth():
    corners = np.array([[(-1, -1), (30, -1), (-1, 30)]] * 2, float)
    raster = Raster(corners, (8, 10), np.array([corners[0, :, 0], [4.5] * 3]))
    assert (raster.shown == (np.arange(10) > 4.5)).all()
    np.testing.assert_allclose(raster.interpolate(corners[..., 1]), np.arange(8).repeat(10))


def test_a_track_narrower_than_a_pixel_keeps_its_colour():
    net = strip()
    net.add_plate(
        "track", fp.Rectangle(LENGTH, 2e-5), 2e-5, conductivity=COPPER, at=(*MIDDLE, 2e-3)
    )
    for name, x in (("in", 0), ("out", LENGTH)):
        net.add_contact(name, "track", (x, WIDTH / 2 - 1e-5, 2e-3), to=(x, WIDTH / 2 + 1e-5, 2e-3))
    net.add_port("track", "in", "out")
    ax = solid(fp.solve(net, 0).excite(0, currents=[0, 1]), 90, log=True)
    assert patch(ax, (*MIDDLE, 2e-3))[..., 1].max() > 0.4 > colour(ax, (0.02, 0.002, 0))[1]
