"""The deck format: what is read, refused and warned about."""

import contextlib
import random
import re
import warnings
from dataclasses import asdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import fastpeec as fp
from fastpeec.io.deck.reader import parse_deck
from fastpeec.io.text import decode

pytestmark = pytest.mark.filterwarnings("error::fastpeec.InputWarning")

BAR = """A bar
.units mm
N1 x=0 y=0 z=0
N2 x=10 y=0 z=0
E1 N1 N2 w=2 h=1
.external N1 N2 Port
.freq fmin=1e3 fmax=1e3
.end
"""
# Grid node (i, j) lies at (8 - 2i, j).
PLANE = """A plane
G1 x1=0 y1=0 z1=0 x2=8 y2=0 z2=0 x3=8 y3=4 z3=0
+ thick=0.1 seg1=4 seg2=4
* the terminals
+ Na (0,0,0) Nb (8,4,0)
+ nhinc=1
.external Na Nb
.freq fmin=1 fmax=1
.end
"""


def read(deck, old="", new=""):
    assert old in deck
    return parse_deck(deck.replace(old, new, 1), "d.inp")


def layout(deck, old="", new=""):
    return read(deck, old, new).model._layout()


def places(found, node):
    """The points at which bars touch an electrical node."""
    points = np.stack([found.starts, found.ends], axis=1)[found.nodes == node]
    return set(map(tuple, points.round(9).tolist()))


def test_a_bar_has_fasthenrys_defaults():
    found = layout(BAR)
    assert_allclose(found.ends, [(0.01, 0, 0)])
    assert_allclose([found.widths, found.heights, found.conductivities], [[2e-3], [1e-3], [5.8e7]])
    assert_equal([found.divisions, found.gradings], [[(1, 1)], [(2, 2)]])
    assert_equal(found.width_directions, [(0, 1, 0)])
    assert found.ports == ("port",)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A bar", "\n \t\nEight nested nets\n+ and more title"),
        ("A bar", ".title A bar"),
        ("A bar", ".units m"),
        (".units mm", ".title again\n\t.UNIT MM per side\n.defaults"),
        ("N1 x=0 y=0 z=0", "   n1\tz = 0 y= -0. x =+.0E1  "),
        ("w=2 h=1", "w=7h=1w=2"),
        ("w=2 h=1", "w=\n\n* comment\n+\n  +2 h=1 nwinc=1.0 lambda=0"),
        ("w=2 h=1", "w=2 * 2 mm wide\n+ h=1 # thin\n; comment\n  * comment"),
        ("w=2 h=1", "w=2" + " " * 2000 + "h=1"),
        ("w=2 h=1", "w=2 h=1 wx=1e-3 wy=5 wz=\N{MINUS SIGN}0"),
        ("E1 N1 N2 w=2 h=1", ".default w=2\n.default h=1\n.units in\nE1 N1 N2\n.default w=3"),
        ("E1 N1 N2", ".equiv Nalias N2\n.equiv N1\nE1 N1 Nalias"),
        ("Port", "PORT and more * words"),
        (".end", ".ends\nanything = at all"),
    ],
)
def test_other_spellings_give_the_same_model(old, new):
    assert_equal(asdict(layout(BAR, old, new)), asdict(layout(BAR)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_deck_saved_on_windows(tmp_path, encoding):
    text = BAR.replace("Port", "Größe").replace("N1", "Nß").replace("\n", "\r\n")
    (tmp_path / "A B.INP").write_bytes(text.encode(encoding))
    found = fp.read(tmp_path / "A B.INP").model._layout()
    assert_equal(asdict(found), asdict(layout(BAR)) | {"ports": ("größe",)})


@pytest.mark.parametrize(
    ("name", "metres"),
    [("km", 1e3), ("Meters", 1), ("cm", 0.01), ("µm", 1e-6), ("inches", 0.0254), ("MILS", 25.4e-6)],
)
def test_units_scale_lengths_and_conductivities(name, metres):
    deck = BAR.replace("mm", name)
    assert_allclose(layout(deck).widths, 2 * metres)
    assert_allclose(layout(deck).conductivities, 5.8e7)
    assert_allclose(layout(deck, "h=1", "h=1 rho=4 sigma=50").conductivities, 50 / metres)
    assert_allclose(layout(deck, "h=1", "h=1 sigma=50 rho=4").conductivities, 0.25 / metres)


def test_the_same_words_follow_later_units_and_defaults():
    again = "\nE1 N1 N2 w=2 h=1\n"
    found = layout(BAR, ".external", f".units cm{again}.default nwinc=3{again}.external")
    assert_allclose(found.widths, [0.002, 0.02, 0.02])
    assert found.divisions[:, 0].tolist() == [1, 1, 3]


@pytest.mark.parametrize(
    ("lines", "x"),
    [
        (".equiv N1 Na N3", 3),
        (".equiv N1 N3\n.equiv Na N1", 3),
        (".equiv Na N1\n.equiv N1 N3", 0),
    ],
)
def test_an_alias_lies_at_the_representative_of_its_time(lines, x):
    found = layout(BAR, "E1 N1", f"N3 x=3 y=0 z=0\n{lines}\nE1 Na")
    assert_allclose(found.starts, [(x * 1e-3, 0, 0)])


def test_ports_without_names_are_named_after_their_nodes():
    assert layout(BAR, " Port", " * no name").ports == ("n1-n2",)
    with pytest.warns(fp.InputWarning, match="line 7: port 'n1-n2' duplicates"):
        assert layout(BAR, " Port", "\n.external N2 N1 n1-n2").ports == ("n1-n2_1", "n1-n2")


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("fmin=3 fmax=100 ndec=2", 3 * 10 ** np.array([0, 0.5, 1, 1.5])),
        ("fmin=1 fmax=999.1", [1, 10, 100, 1000]),
        ("fmin=1 fmax=999", [1, 10, 100]),
        ("fmin=0.1 fmax=1e19 ndec=0.05", [0.1, 1e19]),
        ("fmin=5 fmax=1e9 ndec=0", [5]),
        ("fmin=0 fmax=0", [0]),
        ("fmin=9 fmax=1 ndec=4\n.frequency fmax=10 fmin=1", [1, 10]),
    ],
)
def test_frequencies(parameters, expected):
    assert_allclose(read(BAR, "fmin=1e3 fmax=1e3", parameters).frequencies, expected)


def test_a_plane_has_full_width_bars_on_its_border():
    found = layout(PLANE, "G1", ".default nhinc=5 rh=3 sigma=7\nG1")
    along_x = found.starts[:, 1] == found.ends[:, 1]
    assert (along_x.sum(), len(found)) == (20, 40)
    assert_equal(found.widths, np.where(along_x, 1, 2))
    assert set(found.starts[along_x, 1]) == {0, 1, 2, 3, 4}
    assert (found.divisions == 1).all()
    assert (found.gradings[:, 1] == 3).all()
    assert (found.conductivities == 7).all()
    narrow = layout(PLANE, "nhinc=1", "segwid1=0.3 segwid2=9 nhinc=3")
    assert_equal(narrow.widths, np.where(along_x, 0.3, 2))
    assert (narrow.divisions == (1, 3)).all()


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("Nb (8,4,0)", "Nb (5,1.5,0)", (4, 2, 0)),
        ("Nb (8,4,0)", "Nb (10.9,-1.4,0)", (8, 0, 0)),
        ("Nb (8,4,0)", "Nb( 2, 3 )", (2, 3, 0)),
        ("Nb (8,4,0)", "Nb (8,4,0) Nb (,3,0)", (0, 3, 0)),
        ("Nb (8,4,0)", "Nb (2,1,0) relx=2 rely=1", (4, 2, 0)),
        (".external Na Nb", ".external Na Ng11_3", (6, 3, 0)),
    ],
)
def test_plane_nodes_snap_to_the_grid(old, new, place):
    found = layout(PLANE, old, new)
    assert places(found, found.terminals[0, 1]) == {place}


@pytest.mark.parametrize(
    ("hole", "removed"),
    [
        ("hole point (4.4,2,0)", {(4, 2)}),
        ("hole rect ( 4,1,0, 2,2,0 )", {(2, 1), (2, 2), (4, 1), (4, 2)}),
        ("hole circle (4,2,0,1.9)", {(4, 1), (4, 2), (4, 3)}),
        ("hole circle (0,5,0,2.1)", {(0, 3), (0, 4)}),
        ("rely=0.4 hole point (4,1.2,0)", {(4, 2)}),
    ],
)
def test_holes_remove_grid_nodes(hole, removed):
    found = layout(PLANE, "nhinc=1", hole)
    left = {(x, y) for x, y, _ in np.vstack([found.starts, found.ends]).tolist()}
    assert {(x, y) for x in range(0, 9, 2) for y in range(5)} - left == removed


def test_a_deck_can_be_extended_in_python():
    net = read(PLANE).model
    net.add_node("top", (8, 4, 1))
    net.add_segment("nb", "top", fp.Rectangle(0.1, 0.1), conductivity=1e7)
    assert_equal(net._layout().starts[-1], (8, 4, 0))


BAR_FAULTS = [
    ("mm", "millimeters", 2, "'millimeters' is refused.* as mils"),
    ("mm", "microns", 2, "'microns' is refused.* as metres"),
    ("mm", "furlongs", 2, "unknown unit 'furlongs'"),
    (".units mm", ".include other.inp", 2, "unknown command '.include'"),
    (".units mm", "R1 N1 N2 5", 2, "must begin with .* 'r1'"),
    ("N2 x=10", "N1 x=10", 4, "'n1' is defined twice"),
    ("N2 x=10", ".equiv N1 N2\nN2 x=10", 5, "defined twice; an earlier .equiv"),
    ("N2 x=10", "N2", 4, "node 'n2' lacks x="),
    ("x=10", "x=1,5", 4, "'1,5'.*decimal comma"),
    ("x=10", "x=10,", 4, "not commas"),
    ("x=10", "x=10mm", 4, "'10mm'; write no unit"),
    ("x=10", "x=10 mm", 4, "no unit after it.*'mm'"),
    ("x=10", "x=5 * 2", 4, "no arithmetic"),
    ("x=10", "x=1d0", 4, "x must be a number, but is '1d0'"),
    ("x=10", "x=nan", 4, "x must be a number"),
    ("x=10", "x=1e999", 4, "x must be finite"),
    ("x=10", "x=0", 5, "segment 'e1' has zero length"),
    ("N2 w=2 h=1", "", 5, "must name two nodes"),
    ("N2 w", "N22 w", 5, "unknown node 'n22'; did you mean 'n2'"),
    ("w=2", "w=-2", 5, "w must be positive, but is -2"),
    ("w=2", "", 5, "'e1' lacks w="),
    ("h=1", "h=1\n\n*\n+ sigm=5", 8, "'sigm'; did you mean 'sigma'"),
    ("h=1", "h=1 rho=0", 5, "rho must be positive"),
    ("h=1", "h=1 rw=0.5", 5, "rw must be at least 1"),
    ("h=1", "h=1 nwinc=2.5", 5, "nwinc must be a whole number"),
    ("h=1", "h=1 nwinc=99999 nhinc=99999", 5, "at most 2,000,000, but is 9,999,800,001"),
    ("h=1", "h=1 nwinc=500", 5, "ratio nearer 1"),
    ("h=1", "h=1 wx=1", 5, "lacks wy=, wz="),
    ("h=1", "h=1 wx=1 wy=0 wz=0", 5, "width direction of segment 'e1'"),
    ("h=1", "h=1\n+ lambda=-0.1", 6, "lambda must be 0 or positive"),
    ("E1 N1 N2 w=2 h=1", "", 6, "port 'port' has no conducting path"),
    (".end", ".equiv N1 N2\n.end", 6, "port 'port' is shorted"),
    (".end", ".equiv Na Nb\n.end", 8, "unknown node 'na'"),
    (".end", ".equiv N1 ground\n.end", 8, "must begin with N"),
    (".end", ".external N2 N1 PORT\n.end", 8, "'port' is repeated"),
    (".end", ".external N1 N2\n" * 1000, 1007, "ports must be at most 1,000"),
    (".external N1 N2 Port", "", 8, "must have a port"),
    (".freq fmin=1e3 fmax=1e3", "", 8, r"must have a line \.freq"),
    ("fmax=1e3", "", 7, "lacks fmax="),
    ("fmax=1e3", "fmax=1", 7, "fmax must be at least fmin"),
    ("fmax=1e3", "fmax=1e6 ndec=1e9", 7, "frequencies must be at most 100,000"),
    ("fmax=1e3", "fmax=1e6 ndec=-1", 7, "ndec must be at least 0"),
    (".end", "", 7, r"must finish with \.end"),
    (BAR, " \n", 1, "empty"),
]
PLANE_FAULTS = [
    ("nhinc=1", "file=NONE", 3, "either file= or seg1="),
    ("seg1=4", "seg1=1000000", 2, "subbars must be at most 2,000,000"),
    ("thick=0.1", "", 2, "lacks thick="),
    ("nhinc=1", "nwinc=2", 6, "unknown parameter 'nwinc'"),
    ("x3=8", "x3=0", 2, "right angle"),
    ("x3=8 y3=4", "x3=16 y3=0", 2, "right angle"),
    ("(8,4,0)", "(8,4.6,0)", 5, "node 'nb' must lie within plane 'g1'"),
    ("(8,4,0)", "(7,5,3,5,0)", 5, "3 numbers.*not a comma"),
    ("(8,4,0)", "(8 mm,4,0)", 5, "write no unit"),
    ("nhinc=1", "hole point (8,4,0)", 7, "'nb' lies in a hole"),
    ("nhinc=1", "hole rect (4,0,0,4,4,0)", 7, "no conducting path"),
    ("nhinc=1", "hole rect (4,0,0,4,9,0)", 6, "hole rect must lie within"),
    ("nhinc=1", "hole circel (4,2,0,1)", 6, "did you mean 'circle'"),
    ("nhinc=1", "hole circle (4,2,0,-1)", 6, "radius"),
    ("nhinc=1", "hole circle (4,2,0,99)", 2, "no metal"),
    ("nhinc=1", "\nE1 Na Nb w=1 h=1", 7, "cannot end on 'na'"),
    ("nhinc=1", "\nNa x=0 y=0 z=0", 7, "'na' is defined twice"),
    ("Na Nb\n", "Na Ng15_0\n", 7, "unknown node 'ng15_0'"),
]


@pytest.mark.parametrize(
    ("deck", "old", "new", "line", "message"),
    [(BAR, *fault) for fault in BAR_FAULTS] + [(PLANE, *fault) for fault in PLANE_FAULTS],
    ids=[fault[-1] for fault in BAR_FAULTS + PLANE_FAULTS],
)
def test_errors_give_file_line_and_cause(deck, old, new, line, message):
    with pytest.raises(fp.InputError, match=rf"^d\.inp, line {line}: .*{message}"):
        read(deck, old, new)


def test_units_lost_as_the_title_mean_metres():
    with pytest.warns(fp.InputWarning, match=r"line 2: .*title.*'\.units mm'.*metres"):
        assert_equal(layout(BAR, "A bar", "").widths, 2)


def test_a_lost_node_is_explained_before_the_error_it_causes():
    lost = pytest.warns(fp.InputWarning, match="the node is not defined")
    with lost, pytest.raises(fp.InputError, match="unknown node 'n1'"):
        read(BAR, "A bar\n.units mm\n")


@pytest.mark.parametrize(
    ("deck", "old", "new", "message"),
    [
        (BAR, "A bar", ".default sigma=1", "line 1: .*defaults do not apply"),
        (BAR, "fmin=1e3", "fmin=0", "line 7: fmin=0 gives DC only"),
        (BAR, "x=10 y=0 z=0", "x=1e-9 y=0 z=10", "line 5: .*off vertical"),
        (BAR, "h=1", "h=1 wx=1 wy=1 wz=0", "line 5: .*made perpendicular"),
        (BAR, ".end", ".equiv N1 N3 N4\n.end", "line 8: 'n3' is no node.*1 more"),
        (PLANE, "x3=8", "x3=8.2", "line 2: .*off a right angle"),
        (PLANE, "(8,4,0)", "(8,4,5)", "line 5: node 'nb' lies 5 off"),
        (PLANE, "nhinc=1", "contact point (1,1,0,1,1)", "line 6: .*no effect"),
        (PLANE, "nhinc=1", "hole user1 (1,2)", "line 6: .*no effect"),
        (PLANE, "nhinc=1", "hole circle (3,2,0,0.1)", "line 6: .*no effect"),
        (PLANE, "nhinc=1", "hole circle (4,2,0,1)", "line 6: .*exactly on the rim"),
        (PLANE, "nhinc=1", "hole point (4,2,0) relx=0.1", "line 6: .*not this hole"),
    ],
    ids=lambda value: value[:20],
)
def test_doubtful_input_draws_one_warning(deck, old, new, message):
    with pytest.warns(fp.InputWarning, match=message) as caught:
        read(deck, old, new)
    assert len(caught) == 1


ODD_NUMBERS = "0 -1 1 2 3 0.5 1e-14 1e-320 1e11 -1e12 1e308 1e999 2000000 " + "9" * 400
ODD_WORDS = (
    "= ( ) , * # + . \0 ß ٣ ² e n g Na N1 ng10_0 ng11_9999999 .equiv .external .default .units "
    ".freq .end hole file= km um rw= rh= rho= sigma= nwinc=9 nhinc=9 ndec= relx= segwid1= wx= z="
)


def mutant(rng):
    """A sound deck with a few words, numbers, lines or bytes changed."""
    bar = BAR.replace("h=1", "h=1 nwinc=3 rw=2 rho=1 wx=0 wy=1 wz=0").replace(".end", "")
    plane = PLANE.replace("nhinc=1", "hole circle (4,2,0,1.2) hole rect (2,1,0,2,2,0) rely=0")
    text = rng.choice([bar + ".end", plane, bar + plane.replace("A plane", ".equiv N1 Nc")])
    tokens = re.findall(r"[\w.]+|.|\n", text)
    numbers = [k for k, token in enumerate(tokens) if token[0].isdigit()]
    for _ in range(rng.randint(1, 4)):
        k, kind = rng.randrange(len(tokens)), rng.random()
        if kind < 0.6:
            tokens[rng.choice(numbers)] = rng.choice(ODD_NUMBERS.split())
        elif kind < 0.8:
            tokens[k] += rng.choice(["", " ", "\n"]) + rng.choice(ODD_WORDS.split())
        else:
            tokens[k] = rng.choice(["", rng.choice(tokens), "\n" + rng.choice(text.split("\n"))])
    data = bytearray("".join(tokens).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "utf-16-be"])))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def sound_or_refused(data):
    """Whether the deck is read; fails unless it gives a sound model or an InputError."""
    with warnings.catch_warnings(), contextlib.suppress(fp.InputError):
        warnings.simplefilter("ignore", fp.InputWarning)
        job = parse_deck(decode(data, "d.inp"), "d.inp")
        found = job.model._layout()
        axes = found.ends - found.starts
        sizes = [np.linalg.norm(axes, axis=1), found.widths, found.heights, found.conductivities]
        assert np.isfinite(job.frequencies).all()
        assert np.isfinite(sizes).all()
        assert np.min(sizes) > 0
        assert_allclose(np.linalg.norm(found.width_directions, axis=1), 1)
        rounding = 1e-11 * np.abs([found.starts, found.ends]).max()
        assert np.abs((found.width_directions * axes).sum(axis=1)).max() < rounding
        return True
    return False


def test_any_input_gives_a_model_or_an_input_error():
    rng = random.Random(0)
    accepted = sum(sound_or_refused(mutant(rng)) for _ in range(2000))
    assert 100 < accepted < 1900
    assert not any(sound_or_refused(rng.randbytes(size)) for size in range(200))


def with_directions(*tails):
    segments = "".join(f"E{k} N1 N2 w=2 h=1 {tail}\n" for k, tail in enumerate(tails))
    return BAR.replace("E1 N1 N2 w=2 h=1\n", segments)


def test_segments_that_differ_only_in_their_width_direction_keep_their_own():
    up, level = "wx=0 wy=0 wz=1", "wx=0 wy=1 wz=0"
    deck = with_directions(up, level, "", f"{up} wy=1 wz=0", "wx=0 wy=0 wz=2 wy=1 wz=0")
    assert_allclose(abs(layout(deck).width_directions), [(0, 0, 1)] + 4 * [(0, 1, 0)])
    with pytest.raises(fp.InputError, match="line 6: wz must be at most"):
        read(with_directions(up, "wx=0 wy=0 wz=1e200"))
