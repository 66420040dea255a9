"""Where joined plates end, which welds they get, and which plates cannot be joined."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import fastpeec as fp
from fastpeec.geometry.edges import distances, edges_of
from fastpeec.geometry.free_plates import in_plane
from fastpeec.geometry.regions import metal_of

METAL = {"conductivity": 5e7}
T = 0.2
X, Y, Z = np.eye(3)
# How far a plate runs past the other's mid-plane, in half thicknesses.
ENDINGS = [-1, -0.4, 0, 1]


class Model:
    """A network moved rigidly by a seed's choice, with coordinates rounded if `digits` is given."""

    def __init__(self, seed=None, digits=None):
        self.net, self.digits = fp.Network(), digits
        self.turn, self.shift = np.eye(3), np.zeros(3)
        if seed is not None:
            rng = np.random.default_rng(seed)
            self.turn = Rotation.from_quat(rng.normal(size=4)).as_matrix()
            self.shift = rng.uniform(-1, 1, 3)

    def rounded(self, vector):
        return [float(f"{x:.{self.digits or 17}g}") for x in vector]

    def point(self, point):
        return self.rounded(self.turn @ point + self.shift)

    def plate(self, name, origin, x, y, spans, thickness=T, holes=()):
        """The rectangle that runs over `spans[0]` along x and `spans[1]` along y."""
        (left, right), (bottom, top) = spans
        corners = [(left, bottom), (right, bottom), (right, top)]
        points = [self.point(np.add(origin, a * x + b * y)) for a, b in corners]
        holes = [(shape, self.point(at)) for shape, at in holes]
        self.net.add_plate(name, points, thickness, holes=holes, **METAL)

    def polygon(self, name, vertices, origin, x, y, thickness=T):
        axes = [self.rounded(self.turn @ axis) for axis in (x, y)]
        outline, at = fp.Polygon(vertices), self.point(origin)
        self.net.add_plate(name, outline, thickness, at=at, axes=axes, **METAL)

    def assembly(self):
        """The assembly, once a bar far away gives it a port. Its welds are checked."""
        net = self.net
        net.add_node("x", (50, 0, 0))
        net.add_node("y", (51, 0, 0))
        net.add_segment("x", "y", fp.Rectangle(0.1, 0.1), divisions=(1, 1), **METAL)
        net.add_port("far", "x", "y")
        assembly = net._assembly()
        for weld in assembly.welds:
            for slab in (assembly.slabs[k] for k in weld.slabs):
                heights = (weld.ends - slab.origin) @ slab.axes[2]
                assert_allclose(heights, 0, atol=5e-4 if self.digits else 1e-12)
                # No end misses an outline by only a little.
                edges = edges_of([slab.outline[0].points[:-1]])
                gaps = distances(in_plane(slab, weld.ends)[:, None], edges).min(axis=1)
                assert ((gaps < 1e-8) | (gaps > 1e-3)).all()
        return assembly

    def welds(self, assembly):
        """Each weld's plates and ends, in the coordinates of the drawing."""
        found = []
        for weld in assembly.welds:
            names = "".join(sorted(assembly.slabs[k].what[7:-1] for k in weld.slabs))
            ends = ((weld.ends - self.shift) @ self.turn).round(2) + 0.0
            found.append((names, *sorted(map(tuple, ends.tolist()))))
        return sorted(found)


def areas(assembly):
    return [metal_of(slab).area for slab in assembly.slabs]


def corner_counts(assembly):
    return [len(slab.outline[0].turns) for slab in assembly.slabs]


PLACINGS = [(None, None), (1, None), (2, 5)]


@pytest.mark.parametrize("placing", PLACINGS)
@pytest.mark.parametrize("degrees", [20, 60, 90, 135, 170])
def test_a_fold_is_the_same_however_it_is_drawn(degrees, placing):
    angle = np.radians(degrees)
    leg = np.cos(angle) * Y + np.sin(angle) * Z
    for first, second in [(-1, -1), (-1, 1), (1, 1), (0, 0), (-0.4, 0)]:
        model, face = Model(*placing), T / 2 / np.sin(angle)
        model.plate("a", (0, 0, 0), X, Y, [(0, 2), (-first * face, 3)])
        model.plate("b", (0, 0, 0), X, leg, [(0, 2), (-second * face, 4)])
        model.net.join("a", "b")
        assembly = model.assembly()
        assert model.welds(assembly) == [("ab", (0, 0, 0), (2, 0, 0))]
        assert_allclose(areas(assembly), [6, 8], rtol=3e-4 if model.digits else 1e-12)
        assert corner_counts(assembly) == [4, 4]


@pytest.mark.parametrize("placing", PLACINGS)
@pytest.mark.parametrize("degrees", [3, 175, 179.5, 179.99, 180])
def test_hairpins_slight_folds_and_seams(degrees, placing):
    model, angle = Model(*placing), np.radians(degrees)
    model.plate("a", (0, 0, 0), X, Y, [(0, 2), (0, 3)])
    model.plate("b", (0, 0, 0), X, np.cos(angle) * Y + np.sin(angle) * Z, [(1, 4), (0, 4)], T / 3)
    model.net.join("a", "b")
    assembly = model.assembly()
    assert model.welds(assembly) == [("ab", (1, 0, 0), (2, 0, 0))]
    assert corner_counts(assembly) == [4, 4]


@pytest.mark.parametrize("placing", PLACINGS)
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_tab_moves_only_its_own_stretch_and_a_tee_only_its_stem(ending, placing):
    model, past = Model(*placing), ending * T / 2
    model.plate("a", (0, 0, 0), X, Y, [(0, 6), (-past, 3)])
    model.plate("b", (0, 0, 0), X, Z, [(1, 2), (-past, 4)])
    model.plate("c", (0, 2, 0), X, -Z, [(3, 5), (-past, 1)])
    model.net.join("a", "b", "c")
    assembly = model.assembly()
    assert model.welds(assembly) == [("ab", (1, 0, 0), (2, 0, 0)), ("ac", (3, 2, 0), (5, 2, 0))]
    assert_allclose(areas(assembly), [18 + 5 * past, 4, 2], rtol=3e-4)
    assert corner_counts(assembly) == [8 if ending else 4, 4, 4]


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_ear_that_reaches_out_to_its_tab(ending):
    model, y = Model(3), -0.3 - ending * T / 2
    outline = [(0, 0), (2, 0), (2, y), (3, y), (3, 0), (6, 0), (6, 3), (0, 3)]
    model.polygon("a", outline, (0, 0, 0), X, Y)
    model.plate("b", (0, -0.3, 0), X, -Z, [(2, 3), (ending * T / 2, 4)])
    model.net.join("a", "b")
    assembly = model.assembly()
    assert model.welds(assembly) == [("ab", (2, -0.3, 0), (3, -0.3, 0))]
    assert_allclose(areas(assembly), [18.3, 4])


@pytest.mark.parametrize("ending", ENDINGS)
def test_slanted_neighbours_keep_their_slope(ending):
    model, y = Model(4), -ending * T / 2
    model.polygon("a", [(y, y), (6 - y, y), (4, 2), (2, 2)], (0, 0, 0), X, Y)
    model.polygon("b", [(-y, -y), (6 + y, -y), (5, 1), (1, 1)], (0, 0, 0), X, Z)
    model.net.join("a", "b")
    assembly = model.assembly()
    assert model.welds(assembly) == [("ab", (0, 0, 0), (6, 0, 0))]
    assert_allclose(areas(assembly), [8, 5])


@pytest.mark.parametrize("seed", range(8))
def test_a_closed_box_with_any_endings(seed):
    rng, model = np.random.default_rng(seed), Model(seed, 5 if seed % 2 else None)
    sizes, axes, names = [2, 3, 4], np.eye(3), "abcdef"
    for k, name in enumerate(names):
        normal, first, second = (k // 2 + np.arange(3)) % 3
        past = rng.choice(ENDINGS, (2, 2)) * T / 2
        spans = [
            (-past[0, 0], sizes[first] + past[0, 1]),
            (-past[1, 0], sizes[second] + past[1, 1]),
        ]
        model.plate(name, k % 2 * sizes[normal] * axes[normal], axes[first], axes[second], spans)
    model.net.join(*rng.permutation(list(names)).tolist())
    assembly = model.assembly()
    assert corner_counts(assembly) == [4] * 6
    assert_allclose(areas(assembly), [12, 12, 8, 8, 6, 6], rtol=3e-4)
    assert len(assembly.welds) == 12
    assert len(np.unique(np.concatenate([w.ends for w in assembly.welds]), axis=0)) == 8


@pytest.mark.parametrize("seed", range(4))
def test_a_hopper_of_six_leaning_sides_on_a_floor(seed):
    rng, model = np.random.default_rng(seed), Model(seed, 6 if seed % 2 else None)
    turns, apothem = np.exp(1j * np.pi / 3 * np.arange(6)), 3**0.5
    for name, turn in zip("abcdef", turns, strict=True):
        out, along = np.array([turn.real, turn.imag, 0]), np.array([-turn.imag, turn.real, 0])
        bottom, left, right = rng.choice(ENDINGS, 3) * T / 2
        # Each side leans by 45°, so it is √6 long and grows from 2 to 4 wide.
        heights = np.array([-bottom, 6**0.5])
        half = 1 + heights / 6**0.5
        outline = np.column_stack(
            [[*(half + right), *(-half - left)[::-1]], [*heights, *heights[::-1]]]
        )
        model.polygon(name, outline, apothem * out, along, out + Z)
    corners = (2 + rng.choice(ENDINGS) * T / 2) * turns * np.exp(1j * np.pi / 6)
    model.polygon("g", np.column_stack([corners.real, corners.imag]), (0, 0, 0), X, Y)
    model.net.join(*"abcdefg")
    assembly = model.assembly()
    assert corner_counts(assembly) == [4] * 6 + [6]
    assert_allclose(areas(assembly), [3 * 6**0.5] * 6 + [6 * apothem], rtol=3e-4)
    assert len(assembly.welds) == 12


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_partition_in_a_channel(ending):
    model, past = Model(8), ending * T / 2
    model.plate("a", (0, 0, 0), X, Y, [(0, 6), (past, 2 - past)])
    model.plate("b", (0, 0, 0), X, Z, [(0, 6), (-past, 3)])
    model.plate("c", (0, 2, 0), X, Z, [(0, 6), (-past, 3)])
    model.plate("d", (3, 0, 0), Y, Z, [(-past, 2 + past), (T / 2, 2)])
    model.net.join(*"abcd")
    assembly = model.assembly()
    assert_allclose(areas(assembly), [12, 18, 18, 4])
    assert model.welds(assembly) == [
        ("ab", (0, 0, 0), (6, 0, 0)),
        ("ac", (0, 2, 0), (6, 2, 0)),
        ("ad", (3, 0, 0), (3, 2, 0)),
        ("bd", (3, 0, 0), (3, 0, 2)),
        ("cd", (3, 2, 0), (3, 2, 2)),
    ]


def test_the_order_and_grouping_of_joins_do_not_matter():
    results = []
    for joins in (["abcd"], ["dcba"], ["ab", "bc", "cd", "da"], ["ad", "dc", "ba", "cb", "ab"]):
        model = Model(5, 6)
        model.plate("a", (0, 0, 0), X, Y, [(0, 5), (-T / 2, 2 + T / 2)])
        model.plate("b", (0, 0, 0), X, Z, [(0, 5), (T / 2, 1 - T / 2)])
        model.plate("c", (0, 0, 1), X, Y, [(0, 5), (-T / 2, 2 + T / 2)])
        model.plate("d", (0, 2, 0), X, Z, [(0, 5), (T / 2, 1 - T / 2)])
        for names in joins:
            model.net.join(*names)
        assembly = model.assembly()
        assert_allclose(areas(assembly), [10, 5, 10, 5], rtol=3e-4)
        results.append([(weld.slabs, weld.ends.tolist()) for weld in assembly.welds])
    assert len(results[0]) == 4
    assert all(result == results[0] for result in results)


@pytest.mark.parametrize("placing", PLACINGS)
def test_plates_on_one_line_share_welds(placing):
    parts = {
        "a": (X, Y, [(0, 6), (-2, 2)]),
        "b": (X, Z, [(1, 4), (T / 2, 2)]),
        "c": (X, -Z, [(3, 5), (T / 2, 2)]),
    }
    for order in permutations(parts):
        model = Model(*placing)
        for name in order:
            model.plate(name, (0, 0, 0), *parts[name])
        model.net.join("a", "b")
        model.net.join("c", "a")
        assert model.welds(model.assembly()) == [
            ("ab", (1, 0, 0), (3, 0, 0)),
            ("abc", (3, 0, 0), (4, 0, 0)),
            ("ac", (4, 0, 0), (5, 0, 0)),
        ]


@pytest.mark.parametrize("placing", PLACINGS)
def test_a_stem_on_a_seam(placing):
    model = Model(*placing)
    model.plate("a", (0, 0, 0), X, Y, [(0, 6), (0, 2)])
    model.plate("b", (0, 0, 0), X, -Y, [(0, 6), (0, 2)], T / 2)
    model.plate("c", (0, 0, 0), X, Z, [(0, 4), (T / 4, 2)])
    model.net.join("a", "b", "c")
    expected = [("ab", (4, 0, 0), (6, 0, 0)), ("abc", (0, 0, 0), (4, 0, 0))]
    assert model.welds(model.assembly()) == expected


@pytest.mark.parametrize("placing", PLACINGS)
@pytest.mark.parametrize("hole", [fp.Circle(0.5), fp.Rectangle(1, 1), fp.Rectangle(1, T / 2)])
@pytest.mark.parametrize("start", [-2, -T / 2, 0])
def test_a_hole_on_the_line_interrupts_a_weld(start, hole, placing):
    model = Model(*placing)
    model.plate("a", (0, 0, 0), X, Y, [(0, 6), (start, 2)], holes=[(hole, (2, 0, 0))])
    model.plate("b", (0, 0, 0), X, Z, [(0, 6), (T / 2, 2)])
    model.net.join("a", "b")
    expected = [("ab", (0, 0, 0), (1.5, 0, 0)), ("ab", (2.5, 0, 0), (6, 0, 0))]
    assert model.welds(model.assembly()) == expected


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_tab_on_the_side_of_a_window(ending):
    model, past = Model(6), ending * T / 2
    window = fp.Rectangle(2, 2 - past), (3, 2 + past / 2, 0)
    model.plate("a", (0, 0, 0), X, Y, [(0, 6), (0, 4)], holes=[window])
    model.plate("b", (0, 1, 0), X, Z, [(2, 4), (0, 2)])
    model.net.join("a", "b")
    assembly = model.assembly()
    assert model.welds(assembly) == [("ab", (2, 1, 0), (4, 1, 0))]
    assert_allclose(areas(assembly), [20, 4])


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_rounded_plate_keeps_its_arcs(ending):
    model = Model()
    at = (0, 2 - ending * T / 2, 0)
    model.net.add_plate("a", fp.RoundedBar(6, 4, 1), T, at=at, **METAL)
    model.plate("b", (0, 0, 0), X, Z, [(-2, 2), (0, 2)])
    model.net.join("a", "b")
    assembly = model.assembly()
    assert model.welds(assembly) == [("ab", (-2, 0, 0), (2, 0, 0))]
    assert_allclose(assembly.slabs[0].outline[0].turns.sum(), 2 * np.pi)


@pytest.mark.parametrize("ending", ENDINGS)
def test_line_contacts_follow_a_side_that_moves(ending):
    model, y = Model(7), -ending * T / 2
    model.plate("a", (0, 0, 0), X, Y, [(0, 2), (y, 3)])
    model.plate("b", (0, 0, 0), X, Z, [(0, 2), (0, 4)])
    model.net.add_contact("left", "a", model.point((0, y, 0)), to=model.point((0, 3, 0)))
    model.net.add_contact("fold", "a", model.point((1, y, 0)), to=model.point((2, y, 0)))
    model.net.join("a", "b")
    lines = [each.curves[0].points + 1j * y for each in model.assembly().slabs[0].terminals]
    assert_allclose(lines, [[0, 3j], [1, 2]], atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_a_line_contact_stays_on_a_side_whose_corner_takes_up_rounding(seed):
    model = Model(seed, 5)
    for name, y in (("a", Y), ("b", Z)):
        model.plate(name, (0, 0, 0), X, y, [(0, 3), (0, 4)])
        model.net.add_contact(name, name, model.point(y), to=model.point(2 * y))
    model.net.join("a", "b")
    for slab in model.assembly().slabs:
        ends, sides = slab.terminals[0].curves[0].points, edges_of([slab.outline[0].points[:-1]])
        assert_allclose(distances(ends[:, None], sides).min(axis=1), 0, atol=1e-14)


@pytest.mark.parametrize("placing", PLACINGS)
@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (((0, 0, 0), X, Z, [(0, 2), (0.6, 2)]), "a gap of 0.5 m"),
        (((0, 0, 0), X, Y, [(2.25, 4), (0, 2)]), "a gap of 0.25 m"),
        (((0, 0, T), X, Y, [(0, 2), (0, 2)]), "stacked face to face"),
        (((0, 0, T / 4), X, Y, [(2, 4), (0, 2)], T / 2), "theirs are 0.0[45].* m apart"),
        (((0, 0, 0), X, Y, [(2, 4), (2, 4)]), "only at a point"),
    ],
)
def test_plates_that_cannot_be_welded(other, reason, placing):
    model = Model(*placing)
    model.plate("a", (0, 0, 0), X, Y, [(0, 2), (0, 2)])
    model.plate("b", *other)
    with pytest.raises(fp.InputError, match=f"plate 'a' cannot be joined to plate 'b': .*{reason}"):
        model.net.join("a", "b")


def test_stacked_foils_are_no_seam():
    model = Model()
    model.plate("a", (0, 0, 0), X, Y, [(0, 2), (0, 2)], 1e-5)
    model.plate("b", (0, 0, 1e-5), X, Y, [(0, 2), (0, 2)], 1e-5)
    with pytest.raises(fp.InputError, match="stacked face to face"):
        model.net.join("a", "b")


def test_a_disc_in_a_washer_is_a_curved_weld():
    net = fp.Network()
    net.add_plate("washer", fp.Tube(2, 1), T, **METAL)
    net.add_plate("disc", fp.Circle(1), T, axes=((2, 1, 0), (-1, 2, 0)), **METAL)
    with pytest.raises(fp.InputError, match="curved welds"):
        net.join("washer", "disc")


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("a", "two or more"),
        ("aba", "'a' is repeated"),
        ("az", "unknown plate 'z'"),
        ("ag", "plate 'g' has a grid"),
        ("abc", "plate 'c' cannot be joined to plate 'b', the nearest .* gap of 0.9 m"),
    ],
)
def test_a_refused_join_welds_nothing(names, message):
    model = Model()
    model.plate("a", (0, 0, 0), X, Y, [(0, 2), (0, 2)])
    model.plate("b", (0, 0, 0), X, Z, [(0, 2), (0, 2)])
    model.plate("c", (0, 0, 3), X, Y, [(0, 2), (0, 2)])
    model.net.add_plate("g", fp.Rectangle(1, 1), T, at=(9, 9, 9), grid=(1, 1), **METAL)
    with pytest.raises(fp.InputError, match=message):
        model.net.join(*names)
    assert model.assembly().welds == ()


@pytest.mark.parametrize("placing", PLACINGS)
@pytest.mark.parametrize(
    ("other", "slot", "fault"),
    [
        (((0, 0, 0), X, Y, [(3.9, 6), (0, 2)]), None, "overlaps"),
        (((0, 0, 0.9 * T), X, Y, [(1, 2), (1, 2)]), None, "overlaps"),
        (((0, 0, 0.1), X, Y + 0.01 * Z, [(0, 4), (0, 4)]), None, "overlaps"),
        (((0, 2, 0), X, Z, [(1, 3), (-1, 1)]), None, "and"),
        (((0, 2, 0), X, Z, [(1, 3), (-1, 1)]), (1.5, T), "and"),
        (((0, 2, 0), X, Z, [(1, 3), (-1, 1)]), (2, T / 2), "and"),
        (((0, 2, 0), X, Z, [(1, 3), (-1, 1)]), (2, T), None),
        (((0, 0, 0), X, Y, [(1, 3), (1, 3)]), (2, 2), None),
        (((0, 0, T), X, Y, [(1, 3), (1, 3)]), None, None),
    ],
)
def test_plates_may_touch_but_not_share_volume(other, slot, fault, placing):
    model, holes = Model(*placing), [(fp.Rectangle(*slot), (2, 2, 0))] if slot else []
    model.plate("a", (0, 0, 0), X, Y, [(0, 4), (0, 4)], holes=holes)
    if fault:
        with pytest.raises(fp.InputError, match=f"plate 'b' {fault} plate 'a'"):
            model.plate("b", *other)
    else:
        model.plate("b", *other)
    assembly = model.assembly()
    assert len(assembly.slabs) == len(assembly.layout.conductors) - 1 == (1 if fault else 2)


def test_plates_that_touch_need_a_join_to_conduct():
    model = Model()
    net = model.net
    model.plate("a", (0, 0, 0), X, Y, [(0, 2), (0, 2)])
    model.plate("b", (0, 0, 0), X, Z, [(0, 2), (0, 2)])
    net.add_contact("in", "a", (0, 2, 0), to=(2, 2, 0))
    net.add_contact("out", "b", (0, 0, 2), to=(2, 0, 2))
    net.add_port("p", "in", "out")
    with pytest.raises(fp.InputError, match=r"port 'p' .* plate 'a' and plate 'b' touch.* join"):
        net._assembly()
    net.join("a", "b")
    assert len(net._assembly().welds) == 1
