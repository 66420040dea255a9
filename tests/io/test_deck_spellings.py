"""Spellings that FastHenry accepts, each against a plain one that gives the same result there."""

import numpy as np
import pytest

import fastpeec as fp
from fastpeec.io.deck.reader import parse_deck

DECK = """A plane and a bar
{default}
G1 x1=0 y1=0 z1=0 x2=4 y2=0 z2=0 x3=4 y3=4 z3=0 thick=.1 seg1=4 seg2=4
+ na (0,0,0) nb (4,4,0) {plane}
N1 x=0 y=0 z=1
N2 x=1 y=0 {node}
E1 N1 N2 {bar}
.external na nb
.external n1 n2
.freq fmin=1 fmax=1
.end
"""
PLAIN = {"default": "", "plane": "", "node": "z=1", "bar": "w=.1 h=.1"}


def impedance(**parts):
    return fp.solve(parse_deck(DECK.format(**PLAIN | parts), "d.inp").model, 1).z


@pytest.mark.parametrize(
    ("odd", "plain"),
    [
        ({"plane": "hole rectangle (1,1,0,2,2,0)"}, {"plane": "hole rect (1,1,0,2,2,0)"}),
        ({"plane": "hole circles (2,2,0,1.2)"}, {"plane": "hole circle (2,2,0,1.2)"}),
        ({"plane": "segwid1=.5 segwid2=.5 segwid1=-1"}, {"plane": "segwid2=.5"}),
        ({"default": ".default w=0 h=-1 z=1e99"}, {}),
        ({"default": ".default nwinc=0\n.default nwinc=1"}, {}),
        (
            {"default": ".default rho=0", "plane": "sigma=5.8e7", "bar": "w=.1 h=.1sigma=5.8e7"},
            {},
        ),
    ],
)
def test_odd_spellings(odd, plain):
    assert np.array_equal(impedance(**odd), impedance(**plain))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"default": ".default\n+ nwinc=0"}, "line 8: segment 'e1' uses .* line 3, where nwinc"),
        ({"default": ".default w=1 w=0", "bar": "h=1"}, "segment 'e1' .* w must be positive"),
        ({"default": ".default rh=.5"}, "line 3: plane 'g1' uses .* rh must be at least 1"),
        ({"default": ".default z=1e99", "node": ""}, "node 'n2' uses .* z must be at most"),
        ({"default": ".default q=1"}, "line 2: unknown parameter 'q'"),
        ({"plane": "segwid1=0"}, "segwid1 must be positive"),
        ({"plane": "hole rec (1,1,0,2,2,0)"}, "unknown kind of hole 'rec'"),
    ],
)
def test_bad_values_that_are_used(parts, message):
    with pytest.raises(fp.InputError, match=message):
        impedance(**parts)
