"""Helices, spirals and round sections, as a network describes them."""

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
