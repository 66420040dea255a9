"""Shapes, materials, conductors and busducts."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

import fastpeec as fp
from fastpeec._base import limits
from fastpeec.geometry.edges import to_xy
from fastpeec.geometry.outline import outline

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLE = [(1, 1), (2, 1), (2, 2), (1, 2)]
SHAPES = [
    fp.Rectangle(3, 2),
    fp.HollowRectangle(3, 2, 0.4),
    fp.Circle(2),
    fp.Tube(2, 0.3),
    fp.RoundedBar(3, 2, 0.5),
    fp.RoundedBar(3, 2, 1),
    fp.Channel(3, 2, 0.4),
    fp.Angle(3, 2, 0.4),
    fp.Polygon(SQUARE, holes=[HOLE]),
]


def conductor(shape, name="a", **options):
    return fp.Conductor(name, shape, conductivity=1e6, **options)


def shoelace(loop):
    x, y = np.transpose(loop)
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def regular(count):
    angles = np.linspace(0, 2 * np.pi, count + 1)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("shape", SHAPES, ids=repr)
def test_area_is_that_inside_the_outline(shape):
    loops = map(to_xy, outline(conductor(shape, at=(5, -7), rotation=0.4)))
    assert sum(map(shoelace, loops)) == pytest.approx(shape.area, rel=2e-4)


@pytest.mark.parametrize("shape", SHAPES[:-1], ids=repr)
def test_catalogue_shapes_are_centred(shape):
    loop = to_xy(outline(conductor(shape, at=(5, -7)))[0])
    assert (loop.min(axis=0) + loop.max(axis=0)) / 2 == pytest.approx([5, -7])


def test_rotation_is_anticlockwise_about_at():
    wedge = conductor(fp.Polygon([(0, 0), (2, 0), (0, 1)]), at=(10, 0), rotation=math.pi / 2)
    np.testing.assert_allclose(outline(wedge)[0], [10, 10 + 2j, 9], atol=1e-14)


@pytest.mark.parametrize("shape", SHAPES, ids=repr)
def test_models_are_frozen_comparable_and_picklable(shape):
    duct = fp.Busduct(iter([conductor(shape, at=np.array([1, 2]))]), length=2)
    copy = pickle.loads(pickle.dumps(duct))
    assert copy == duct
    assert hash(copy) == hash(duct)
    assert dataclasses.replace(duct, length=3) != duct
    with pytest.raises(dataclasses.FrozenInstanceError):
        duct.conductors[0].at = (0, 0)


@pytest.mark.parametrize("size", [0, -1, math.nan, math.inf, "1", None, True, 1j, 1e99])
def test_bad_sizes_are_named(size):
    with pytest.raises(fp.InputError, match="height"):
        fp.Channel(3, size, 0.1)


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        (fp.HollowRectangle, (4, 2, 1)),
        (fp.Tube, (1, 1.001)),
        (fp.Channel, (2, 5, 1)),
        (fp.Channel, (5, 1, 1)),
        (fp.Angle, (5, 1, 1)),
        (fp.RoundedBar, (5, 2, 1.001)),
    ],
)
def test_a_wall_or_radius_must_fit(kind, sizes):
    with pytest.raises(fp.InputError, match=r"(wall|radius) must be") as caught:
        kind(*sizes)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert kind(*sizes[:-1], 0.99).area > 0


def test_polygon_is_normalised():
    untidy = [(0, 0), (0, 4), (0, 4), (4, 4), (4, 0), (0, 0)]
    polygon = fp.Polygon(untidy, holes=np.array([HOLE]))
    assert polygon == fp.Polygon(SQUARE, holes=[HOLE])
    assert (shoelace(polygon.vertices), shoelace(polygon.holes[0])) == (16, -1)


def test_polygon_at_the_vertex_limit_may_close_to_rounding():
    count = limits.POLYGON_VERTICES
    polygon = fp.Polygon(regular(count - 1))
    assert len(polygon.vertices) == count - 1
    assert fp.Polygon(regular(count)[:-1]).area == pytest.approx(
        count / 2 * math.sin(2 * math.pi / count), rel=1e-13
    )


def test_polygon_far_from_its_origin_keeps_its_area():
    assert fp.Polygon(np.array(SQUARE) + 1e9).area == 16


@pytest.mark.parametrize(
    ("vertices", "holes", "cause"),
    [
        ([(0, 0), (1, 1), (1, 0), (0, 1)], [], "intersect or touch itself"),
        ([(0, 0), (4, 0), (4, 4), (2, 0), (0, 4)], [], "touch itself"),
        ([(0, 0), (4, 0), (2, 0), (2, 2)], [], "touch itself"),
        ([(0, 0), (0.1, 0.1), (0.3, 0.3)], [], "one line"),
        ([(1, 1)] * 3, [], "area"),
        ([(0, 0), (1, 1)], [], "three or more"),
        ([(0, 0), (1, 0), (0, math.nan)], [], "finite"),
        (regular(2001)[:-1], [], "at most 2,000"),
        (SQUARE, [np.add(HOLE, 9)], "inside the outline"),
        (HOLE, [SQUARE], "inside the outline"),
        (SQUARE, [np.add(HOLE, (2, 0))], "touch the outline"),
        (SQUARE, [HOLE, np.add(HOLE, 1)], r"touch holes\[0\]"),
        (SQUARE, [HOLE, np.multiply(HOLE, 0.5) + 0.75], r"inside holes\[0\]"),
        (SQUARE, HOLE, r"holes\[0\] must be a list"),
        (SQUARE, 3, "holes must be"),
    ],
)
def test_bad_polygons(vertices, holes, cause):
    with pytest.raises(fp.InputError, match=cause):
        fp.Polygon(vertices, holes=holes)


@pytest.mark.parametrize(
    "options",
    [
        {"at": (0, 0, 0)},
        {"at": (math.inf, 0)},
        {"rotation": "90"},
        {"conductivity": 0},
        {"shape": 1},
    ],
)
def test_bad_conductors_are_named(options):
    with pytest.raises(fp.InputError, match=f"conductor 'go': {next(iter(options))} must"):
        fp.Conductor("go", **{"shape": fp.Circle(1), "conductivity": 1, **options})


def test_bad_busducts():
    wire = conductor(fp.Circle(1))
    for conductors, cause in [
        ([], "one or more"),
        (wire, "a list"),
        ([wire, fp.Circle(1)], r"conductors\[1\]"),
        ([wire, dataclasses.replace(wire, at=(5, 0))], "'a' is repeated"),
        ([wire] * 1001, "at most 1,000"),
    ]:
        with pytest.raises(fp.InputError, match=cause):
            fp.Busduct(conductors)
    with pytest.raises(fp.InputError, match="length"):
        fp.Busduct([wire], length=0)


def test_materials_match_the_standard_resistivities():
    assert 1 / fp.conductivity("Copper") == pytest.approx(1.7241e-8, rel=1e-4)
    assert 1 / fp.conductivity("ALUMINUM") == pytest.approx(2.826e-8, rel=2e-4)
    # Engineers' rule: resistance is proportional to 234.5 + T for copper, 228.1 + T for aluminium.
    for metal, zero in (("copper", 234.5), ("aluminium", 228.1)):
        ratio = fp.conductivity(metal) / fp.conductivity(metal, temperature=90)
        assert ratio == pytest.approx((zero + 90) / (zero + 20), rel=1e-4)


def test_bad_materials():
    with pytest.raises(fp.InputError, match="did you mean 'copper'"):
        fp.conductivity("coper")
    with pytest.raises(fp.InputError, match="°C"):
        fp.conductivity("copper", temperature=293.15)
