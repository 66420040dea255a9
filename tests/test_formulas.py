"""Closed forms, against the published tables and against the same formulas in high precision."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from exact_boxes import exact_mutual
from numpy.testing import assert_allclose
from scipy import integrate

import fastpeec as fp
from fastpeec import formulas

short_on_purpose = pytest.mark.filterwarnings("ignore::fastpeec.AccuracyWarning")

A, B = 0.08, 0.007
BAR_LENGTHS = A * np.array([1, 10, 100, 1000])
TAPE = 0.5e-6
TAPE_LENGTHS = TAPE * np.array([0.01, 0.1, 1, 10, 100, 1000])


@pytest.fixture(autouse=True)
def _high_precision():
    with mp.workdps(150):
        yield


def corners(offset, p, q):
    """The signed differences of the ends of two intervals whose centres are `offset` apart."""
    offset, p, q = mp.mpf(offset), mp.mpf(p), mp.mpf(q)
    return [(s * t, offset + (s * p + t * q) / 2) for s in (1, -1) for t in (1, -1)]


def log_gmd(a, b):
    """Of two rectangles, with 1e-40 for a zero size."""
    (w1, h1), (w2, h2) = ([mp.mpf(size or 1e-40) for size in r[2:]] for r in (a, b))
    along_x, along_y = corners(mp.mpf(b[0]) - a[0], w1, w2), corners(mp.mpf(b[1]) - a[1], h1, h2)
    total = 0
    for (s, x), (t, y) in itertools.product(along_x, along_y):
        g = (x**4 - 6 * x**2 * y**2 + y**4) * mp.log(x * x + y * y) if x or y else 0
        if x and y:
            g += 25 * (x * y) ** 2 - 8 * x * y * (y * y * mp.atan(x / y) + x * x * mp.atan(y / x))
        total += s * t * g / 48
    return -total / (w1 * h1 * w2 * h2)


def long_form(a, b, length):
    return float(2e-7 * length * (mp.log(2 * length) - 1 - log_gmd(a, b)))


def test_gmd_of_a_square_and_of_a_tape():
    assert_allclose(formulas.self_gmd(3, [3, 0]), [3 * 0.4470491559, 3 * np.exp(-1.5)], rtol=1e-10)


def test_gmd_of_unequal_rectangles_at_any_spacing_and_aspect():
    rng = np.random.default_rng(3)
    a, b = 10 ** rng.uniform(-7, 0, (2, 150, 4))
    a[:, :2] = 0
    b[:50, :2] *= 10 ** rng.uniform(0, 9, (50, 1))
    b[-50:, 0] = (a[-50:, 2] + b[-50:, 2]) / 2  # touching
    expected = [float(mp.exp(log_gmd(*pair))) for pair in zip(a, b, strict=True)]
    assert_allclose(formulas.mutual_gmd(a, b), expected, rtol=1e-10)
    expected = [float(mp.exp(log_gmd(section, section))) for section in a]
    assert_allclose(formulas.self_gmd(a[:, 2], a[:, 3]), expected, rtol=1e-10)


@short_on_purpose
def test_published_long_bars():
    own = formulas.long_bar_self(A, B, BAR_LENGTHS)
    assert_allclose(own * 1e9, [17.71656, 545.5792, 9139.928, 128240.6], rtol=5e-7)
    mutual = formulas.long_bar_mutual(A, B, BAR_LENGTHS, 2 * A)
    assert mutual[0] < 0
    assert_allclose(mutual[1:] * 1e9, [211.90116, 5803.1477, 94872.839], rtol=3e-8)


@pytest.mark.parametrize(
    ("dx", "dy", "published", "rtol"),
    [
        (0, 0, [22.47325, 550.9117, 9145.321, 128246.0], 5e-7),
        (2 * A, 0, [4.0850326, 242.24919, 5834.9864, 94904.828], 3e-8),
        (0, 2 * A, [3.8497864, 236.24901, 5769.1845, 94240.996], 3e-8),
    ],
)
def test_published_exact_bars(dx, dy, published, rtol):
    first = np.array([(0, 0, 0, A, B, length) for length in BAR_LENGTHS])
    second = first + np.array([dx, dy, 0, 0, 0, 0])
    assert_allclose(fp.mutual_inductance(first, second) * 1e9, published, rtol=rtol)


@pytest.mark.parametrize(("width", "height"), [(A, B), (1e-8, 1), (1, 1e-8), (1e-6, 1e-6)])
@pytest.mark.parametrize(("dx", "dy"), [(0, 0), (1, 0), (0, -1.5), (1e6, 3e5)])
def test_long_bars_in_high_precision(width, height, dx, dy):
    expected = long_form((0, 0, width, height), (dx, dy, width, height), 1e8)
    assert_allclose(formulas.long_bar_mutual(width, height, 1e8, dx, dy), expected, rtol=1e-10)


def test_published_single_phase_line():
    inductance = formulas.single_phase_line(7e-3, np.array([7, 16, 36, 60]) * 1e-3, 14e-3)
    assert_allclose(inductance * 1e9, [599.498, 430.637, 265.429, 182.376], rtol=0, atol=5e-4)


@pytest.mark.parametrize("dx", [1e-10, 1e-5, 0.01, 0.2499, 0.2501, 3, 1e9])
@pytest.mark.parametrize("fill", [1, 0.9, 1e-3, 0])
def test_single_phase_line_from_laminated_foils_to_far_apart(dx, fill):
    own, other = (0, 0, fill * dx, 1), (dx, 0, fill * dx, 1)
    expected = float(4e-7 * (log_gmd(own, other) - log_gmd(own, own)))
    assert_allclose(formulas.single_phase_line(fill * dx, 1, [dx, -dx]), expected, rtol=1e-10)


def test_three_phase_line_approaches_the_exact_matrix():
    exact = fp.inductance_matrix([(k * 0.03, 0, 0, B, A, 1e5) for k in range(3)])
    assert_allclose(formulas.three_phase_line(B, A, 1e5, 0.03), exact, rtol=1e-7)


def test_drops_of_a_flat_line_of_thin_bars():
    currents = 1000 * np.exp(-2j * np.pi / 3 * np.arange(3))
    drops = formulas.three_phase_drops(1e-4, 1e-4, 100, 1, [0, 50], currents)
    # The far bar of each outer one is twice as far away as the middle one.
    flux = np.log(1 / 0.4470491559e-4) * currents - np.log(2) * currents[::-1] * [1, 0, 1]
    assert_allclose(drops, np.outer([0, 50], 2j * np.pi * 2e-7 * 100 * flux), rtol=1e-10)


@short_on_purpose
def test_published_perpendicular_tapes():
    exact = formulas.perpendicular_tapes(TAPE, TAPE, TAPE_LENGTHS, 2 * TAPE)
    published = [3.2165474e-6, 3.2153276e-4, 0.031088429, 1.6915283, 38.559923, 614.41738]
    assert_allclose(exact * 1e12, published, rtol=4e-8)
    long = formulas.long_perpendicular_tapes(TAPE, TAPE, TAPE_LENGTHS, 2 * TAPE)
    assert (long[:3] < 0).all()
    assert_allclose(long[3:] * 1e12, [1.5373965, 38.399816, 614.25667], rtol=4e-8)


TAPE_PLACES = [(1, 2, 3, 0.5), (1, 1, 1, 0), (1, 2, 0.25, -1), (1, 1e-6, -2, 0), (1, 3, 1e6, -1e5)]


def tape_sections(a, b, d, h, parallel):
    a, b, d, h = map(mp.mpf, (a, b, d, h))
    return (a / 2, 0, a, 0), (d + b / 2, h, b, 0) if parallel else (d, h + b / 2, 0, b)


@pytest.mark.parametrize(("a", "b", "d", "h"), TAPE_PLACES)
@pytest.mark.parametrize("parallel", [False, True])
def test_long_tapes_in_high_precision(a, b, d, h, parallel):
    function = formulas.long_parallel_tapes if parallel else formulas.long_perpendicular_tapes
    expected = long_form(*tape_sections(a, b, d, h, parallel), 1e8)
    assert_allclose(function(a, b, 1e8, d, h), expected, rtol=1e-10)


@pytest.mark.parametrize(("a", "b", "d", "h"), TAPE_PLACES)
@pytest.mark.parametrize(("length", "second", "dz"), [(5, 2, -1), (1e-3, 1, 4), (1e6, 1e5, 1e6)])
@pytest.mark.parametrize("parallel", [False, True])
def test_exact_tapes_in_high_precision(a, b, d, h, length, second, dz, parallel):
    (x1, y1, w1, h1), (x2, y2, w2, h2) = tape_sections(a, b, d, h, parallel)
    expected = exact_mutual(
        (x1, y1, mp.mpf(length) / 2, w1, h1, length),
        (x2, y2, dz + mp.mpf(second) / 2, w2, h2, second),
    )
    function = formulas.parallel_tapes if parallel else formulas.perpendicular_tapes
    actual = function(a, b, length, d, h, second_length=second, dz=dz)
    assert_allclose(actual, expected, rtol=1e-10)


@pytest.mark.parametrize(("radius", "length"), [(1, 1), (0.3, 7), (2, 1e-9)])
def test_semicircle_against_neumanns_integral(radius, length):
    def integrand(angle):
        # The arc leaves the origin; the straight filament arrives there along +x.
        x, y = 2 * radius * np.sin(angle / 2) ** 2, radius * np.sin(angle)
        near, far = np.hypot(x, y), np.hypot(x + length, y)
        return 1e-7 * y * np.log1p(length * (1 + (2 * x + length) / (near + far)) / (x + near))

    breaks = np.geomspace(1e-11, 1, 12)
    expected, _ = integrate.quad(integrand, 0, np.pi, epsabs=0, epsrel=1e-12, points=breaks)
    assert_allclose(formulas.semicircle_straight(radius, length), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("call", "exact"),
    [
        (lambda length: formulas.long_bar_self(B, A, length), "self_inductance"),
        (lambda length: formulas.long_bar_mutual(A, B, length, 2 * A), "mutual_inductance"),
        (lambda length: formulas.long_bar_mutual(B, B, length, 0, 2 * A), "mutual_inductance"),
        (lambda length: formulas.three_phase_line(B, A, length, 2 * B), "inductance_matrix"),
        (lambda length: formulas.long_perpendicular_tapes(B, A, length, B), "perpendicular_tapes"),
        (lambda length: formulas.long_parallel_tapes(A, B, length, 0, B), "parallel_tapes"),
    ],
)
def test_long_forms_warn_only_when_short(call, exact):
    call(10 * A)
    with pytest.warns(fp.AccuracyWarning, match=rf"\.{exact} is exact") as caught:
        call([100 * A, 9.9 * A])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("function", "arguments", "tail"),
    [
        (formulas.self_gmd, (1, 2), ()),
        (formulas.long_bar_self, (1, 2, 99), ()),
        (formulas.long_bar_mutual, (1, 2, 99, 3, 1), ()),
        (formulas.single_phase_line, (1, 20, 3), ()),
        (formulas.three_phase_line, (1, 2, 99, 3), (3, 3)),
        (formulas.perpendicular_tapes, (1, 2, 99, 3, 1), ()),
        (formulas.parallel_tapes, (1, 2, 99, 3, 1), ()),
        (formulas.long_perpendicular_tapes, (1, 2, 99, 3, 1), ()),
        (formulas.long_parallel_tapes, (1, 2, 99, 3, 1), ()),
        (formulas.semicircle_straight, (1, 2), ()),
    ],
)
def test_every_argument_broadcasts_and_is_checked(function, arguments, tail):
    def replaced(k, value):
        return function(*arguments[:k], value, *arguments[k + 1 :])

    single = function(*arguments)
    assert tail or isinstance(single, float)
    for k, value in enumerate(arguments):
        many = replaced(k, [[value], [2 * value]])
        assert many.shape == (2, 1, *tail)
        assert_allclose(many[:, 0], [single, replaced(k, 2 * value)], rtol=1e-10)
        assert replaced(k, []).shape == (0, *tail)
        for bad in (np.nan, np.inf, 1e300, "1", None, 1j):
            with pytest.raises(fp.InputError):
                replaced(k, bad)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: formulas.self_gmd(0, 0), "width and height"),
        (lambda: formulas.long_bar_self([1, -1], 1, 99), r"width\[1\]"),
        (lambda: formulas.long_bar_self([1, 2], 1, [97, 98, 99]), r"width \(2,\), length \(3,\)"),
        (lambda: formulas.long_bar_mutual(0, 0, 1, 0), "largest of width, height"),
        (lambda: formulas.single_phase_line(2, 1, 1.9), "overlap"),
        (lambda: formulas.single_phase_line(0, 1, 0), "overlap"),
        (lambda: formulas.three_phase_line(2, 1, 99, 1.9), "overlap"),
        (lambda: formulas.three_phase_drops(1, 1, 99, 2, -50, [1, 1, 1]), "frequency"),
        (lambda: formulas.three_phase_drops(1, 1, 99, 2, 50, [1, 1]), "currents"),
        (lambda: formulas.three_phase_drops(1, 1, 99, 2, [1, 2], np.eye(3)), "broadcast"),
        (lambda: formulas.parallel_tapes(1, 1, 1, 2, second_length=0), "second_length"),
        (lambda: formulas.semicircle_straight(0, 1), "radius"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()
