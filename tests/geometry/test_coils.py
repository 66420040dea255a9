"""Helices, spirals and round sections, as a network describes them."""

import io
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastpeec as fp

BAR, WIRE = fp.Rectangle(0.2, 0.1), fp.Circle(0.1)
USUAL = {"radius": 2, "pitch": 0.25, "turns": 2, "conductivity": 5e7}


def coil(kind, section=BAR, **options):
    net = fp.Network()
    getattr(net, f"add_{kind}")("a", "b", section, **USUAL | options)
    net.add_port("p", "a", "b")
    return net


def half_turn(section, **options):
    net = fp.Network()
    net.add_node("a", (1, 0, 0))
    net.add_node("b", (-1, 0, 0))
    net.add_arc("a", "b", section, through=(0, 1, 0), conductivity=5e7, **options)
    net.add_port("p", "a", "b")
    return net


@pytest.mark.parametrize("kind", ["helix", "spiral"])
@pytest.mark.parametrize("turns", [2.25, -2.25])
@pytest.mark.parametrize("pitch", [0.25, -0.25])
def test_a_coil_follows_its_equation(kind, turns, pitch):
    at, axes = np.array([1, 2, 3]), [(0, 2, 0), (0, 0, 1)]
    net = coil(kind, turns=turns, pitch=pitch, at=at, axes=axes)
    (beam,) = pickle.loads(pickle.dumps(net))._framework().beams
    shares = np.linspace(0, 1, 163)  # every 5°
    angles, gains = math.tau * turns * shares, pitch * abs(turns) * shares
    radii, rises = (2, gains) if kind == "helix" else (2 + gains, 0 * gains)
    expected = at + np.column_stack([rises, radii * np.cos(angles), radii * np.sin(angles)])
    assert_allclose(beam.points, expected, atol=1e-13)
    assert_allclose(beam.winding.centre + beam.winding.points(shares), expected, atol=1e-13)
    assert beam.winding.angle > 0
    assert np.linalg.det(beam.winding.axes) == pytest.approx(1)
    assert_allclose(beam.width_directions[:, 0], 0, atol=1e-13)


def test_given_chords_are_no_winding():
    (beam,) = coil("helix", chords=16)._framework().beams
    assert (len(beam.points), beam.winding) == (17, None)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("helix", {"start": "old"}, "'old' is taken"),
        ("helix", {"end": "old"}, "'old' is taken"),
        ("helix", {"end": "a"}, "'a' is repeated"),
        ("helix", {"pitch": -0.09}, r"height \(0.1 m\), so that its turns do not overlap"),
        ("spiral", {"pitch": 0.19}, r"width \(0.2 m\)"),
        ("helix", {"section": WIRE, "pitch": 0.19}, r"diameter \(0.2 m\)"),
        ("helix", {"radius": 0.1}, "radius of helix 'a-b' must be over half"),
        ("spiral", {"pitch": -0.96}, "runs into its centre"),
        ("helix", {"turns": 0}, "turns of helix"),
        ("helix", {"turns": 1e300}, "number of turns"),
        ("helix", {"turns": 1e3, "divisions": (9, 9)}, "number of subbars"),
        ("helix", {"pitch": 1e300}, "pitch of helix"),
        ("helix", {"chords": 4}, "5 or more"),
        ("helix", {"chords": 10**12}, "number of subbars"),
        ("spiral", {"axes": [(1, 0, 0), (1, 1, 0)]}, "perpendicular"),
        ("spiral", {"section": WIRE, "divisions": (2, 2)}, "litz"),
    ],
)
def test_a_bad_coil_is_refused_and_changes_nothing(kind, options, message):
    net = fp.Network()
    net.add_node("old", (0, 0, 0))
    before = pickle.dumps(net)
    with pytest.raises(fp.InputError, match=message):
        getattr(net, f"add_{kind}")(**{"start": "a", "end": "b", "section": BAR} | USUAL | options)
    assert pickle.dumps(net) == before


@pytest.mark.parametrize(
    ("kind", "options", "end"),
    [
        ("helix", {"pitch": 0.1}, (2, 0, 0.2)),
        ("spiral", {"pitch": 0.2}, (2.4, 0, 0)),
        ("helix", {"pitch": 0, "turns": 1}, (2, 0, 0)),
    ],
)
def test_turns_may_touch(kind, options, end):
    (beam,) = coil(kind, **options)._framework().beams
    assert_allclose(beam.points[-1], end, atol=1e-13)


def test_an_arc_that_reaches_its_centre():
    with pytest.warns(fp.InputWarning, match="radius of arc 'a-b'.*straight bars"):
        net = half_turn(fp.Rectangle(2.5, 0.1))
    assert net._framework().beams[0].winding is None
    with pytest.raises(fp.InputError, match="radius of arc 'a-b'"):
        half_turn(fp.Circle(1.1))
    upright = half_turn(fp.Rectangle(2.5, 0.1), width_direction=(0, 0, 1))
    assert upright._framework().beams[0].winding.radius == pytest.approx(1)


def test_a_round_section_takes_any_width_direction():
    (beam,) = half_turn(fp.Circle(0.9), width_direction=(1, 0, 1))._framework().beams
    assert beam.section == fp.Circle(0.9)
    assert beam.winding.radius == pytest.approx(1)


@pytest.mark.parametrize(
    "use",
    [
        fp.assemble,
        lambda net: fp.solve(net, 0, cell_size=0.1),
        lambda net: fp.solve(net, 0, method="sweep"),
        lambda net: fp.io.write_deck("coil.inp", net, 0),
    ],
)
def test_plain_subbars_are_never_round(use, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fp.InputError, match=r"helix 'a-b' is round.*give it a Rectangle"):
        use(coil("helix", WIRE))


def test_a_tube_without_a_bore_is_a_circle():
    full = fp.Tube(0.1, 0.1)
    assert coil("helix", full)._framework().beams[0].section == WIRE
    duct = fp.Busduct([fp.Conductor("wire", full, conductivity=5e7)], length=10)
    assert fp.solve(duct, 0).resistance.item() == pytest.approx(10 / 5e7 / WIRE.area)
    net = coil("spiral")
    net.add_plate("disc", full, 0.01, conductivity=5e7, at=(0, 0, -1))
    assert len(net._assembly().slabs[0].outline) == 1


@pytest.mark.parametrize("kind", ["helix", "spiral"])
def test_beside_a_plate_a_coil_is_slabs(kind):
    net = coil(kind, turns=1.25)
    net.add_plate("disc", fp.Circle(1), 0.01, conductivity=5e7, at=(0, 0, -1))
    _, *slabs = net._assembly().slabs
    volume = 0
    for slab in slabs:
        points = slab.outline[0].points
        volume += slab.thickness * (points[:-1].conj() * points[1:]).imag.sum() / 2
    radius = 2 if kind == "helix" else 2 + 0.25 * 1.25 / 2
    assert volume == pytest.approx(1.25 * math.hypot(math.tau * radius, 0.25) * BAR.area, rel=1e-3)


def wire_on_a_plate(section, foot=(0, 0, 0), top=(0, 0, 1), **options):
    net = fp.Network()
    net.add_node("unused", (9, 9, 9))
    net.add_plate("sheet", fp.Rectangle(2, 2), 0.01, conductivity=5e7)
    net.add_contact("foot", "sheet", foot)
    net.add_contact("edge", "sheet", (-1, -1, 0), to=(-1, 1, 0))
    net.add_node("top", top)
    net.add_segment("foot", "top", section, conductivity=5e7, **options)
    net.add_port("p", "top", "edge")
    return net


@pytest.mark.parametrize("divisions", [None, (1, 1)])
@pytest.mark.parametrize(("section", "radii"), [(WIRE, [0.1]), (fp.Tube(0.1, 0.03), [0.1, 0.07])])
def test_a_wire_stays_a_beam_and_ends_on_a_round_pad(section, radii, divisions):
    assembly = wire_on_a_plate(section, divisions=divisions)._assembly()
    (slab,), (beam,) = assembly.slabs, assembly.beams
    pad = slab.terminals[0]
    assert (len(assembly.layout), assembly.node_count, beam.section) == (0, 3, section)
    assert beam.nodes == (pad.node, assembly.layout.terminals[0, 0])
    for curve, radius in zip(pad.curves, radii, strict=True):
        assert_allclose(abs(curve.chords(np.full(len(curve.turns), 3))), radius)


def test_a_wire_that_ends_on_an_edge_covers_its_diameter():
    net = wire_on_a_plate(WIRE, (1, 0, 0), (2, 0, 0), width_direction=(0, 1, 1))
    (line,) = net._assembly().slabs[0].terminals[0].curves
    assert_allclose(np.sort_complex(line.points), [1 - 0.1j, 1 + 0.1j])


@pytest.mark.parametrize("plate", [False, True])
def test_wires_are_drawn(plate):
    from matplotlib.figure import Figure

    net = wire_on_a_plate(fp.Tube(0.1, 0.03)) if plate else coil("helix", WIRE)
    axes = fp.plot.network(net, ax=Figure(dpi=30).add_subplot(projection="3d"))
    axes.figure.savefig(io.BytesIO())
    points = axes.artists[0].faces.corners.reshape(-1, 3)
    radii = np.hypot(*points[points[:, 2] > 0.15, :2].T)
    assert_allclose([radii.min(), radii.max()], [0.07, 0.1] if plate else [1.9, 2.1], 1e-3)
