# distutils: define_macros=CYTHON_CCOMPLEX=0
"""−∬ f·g·ln ρ between current sheets on panels and circles: docs/theory/sections.md#the-sheets.

A panel is the curve centre + half·t, or the arc centre + half·exp(i·sweep·t), for |t| ≤ 1. It
carries polynomials of current per length. A circle carries 1, √2·cos nθ and √2·sin nθ, each as a
current per whole turn.
"""

from libc.math cimport M_PI, M_SQRT2, atan2, copysign, cos, fabs, log, sin, sinh, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from fastpeec._kernels cimport current_variant

import numpy as np

cdef enum:
    MOST_SHAPES = 16
    CHUNK = 6  # sums that stay in registers; the shapes of the usual degree
    WIDTH = 18  # whole chunks that hold the most shapes
    MOST_POINTS = 20
    RULES = 4

# Half lengths from a panel's centre beyond which each Gauss rule gives the potential of a smooth
# current to 1e-8, and of its highest degree to 1e-5. Nearer than the first it is found exactly.
cdef double[RULES] REACHES = [3.5, 6, 18, 60]
RULE_EXCESS = (3, 1, -1, -2)  # their points beyond the degree
# A target is cut until singular points lie outside the ellipse of this major axis about a piece,
# or the piece is this short. What is left of the x·ln x at a shared corner is then below 1e-8.
cdef double CLEAR_ELLIPSE = 1.65, SHORTEST_PIECE = 0.02
# Smaller entries would only become denormal numbers, which are slow.
cdef double NEGLIGIBLE = 1e-18

cdef double[2 * MOST_SHAPES] INVERSES = [1.0 / max(n, 1) for n in range(2 * MOST_SHAPES)]

ctypedef double complex point
ctypedef double Row[WIDTH]  # a value for each shape or polynomial, and then zeros

ctypedef struct Sheet:
    point centre
    point half
    double sweep
    double size  # a panel's half length, or a circle's radius
    double measure  # the same in metres; all other lengths are parts of `far`
    Py_ssize_t harmonics  # −1 for a panel
    Py_ssize_t first  # the row of the first shape
    Py_ssize_t step  # from one row to the next
    Py_ssize_t last  # the row of a panel's last shape, which the next panel shares
    point middle
    double x[RULES][MOST_POINTS]  # the nodes of each rule
    double y[RULES][MOST_POINTS]

ctypedef struct Gauss:
    int points
    int terms  # the Legendre polynomials that it resolves
    double nodes[MOST_POINTS]
    double weights[MOST_POINTS]
    Row weighted[MOST_POINTS]  # each polynomial at each node, times the weight
    Row shapes[MOST_POINTS]  # and what those polynomials hold of each shape

ctypedef struct Rule:
    int shapes
    Gauss gauss[RULES]
    Row legendre[MOST_SHAPES]  # [degree][shape]: the shapes' coefficients
    Row own[MOST_SHAPES]  # `integrate_panel` of a straight panel of size 1 with itself


cdef inline double norm2(point z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


cdef inline point quotient(point a, point b) noexcept nogil:
    return a * b.conjugate() * (1 / norm2(b))


cdef inline point position(const Sheet* panel, double t) noexcept nogil:
    if panel.sweep == 0:
        return panel.centre + panel.half * t
    return panel.centre + panel.half * (cos(panel.sweep * t) + 1j * sin(panel.sweep * t))


cdef inline point parameter(const Sheet* panel, point x) noexcept nogil:
    """The complex t at which the panel would pass through x."""
    cdef point z = quotient(x - panel.centre, panel.half)
    if panel.sweep == 0:
        return z
    return (atan2(z.imag, z.real) - 0.5j * log(norm2(z) + 1e-300)) * (1 / panel.sweep)


cdef inline Py_ssize_t row_of(const Sheet* panel, const Rule* rule, int shape) noexcept nogil:
    return panel.last if shape == rule.shapes - 1 else panel.first + shape


cdef inline void legendre_at(int terms, double t, double weight, double* out) noexcept nogil:
    cdef int n
    out[0], out[1] = weight, weight * t
    for n in range(1, terms - 1):
        out[n + 1] = (2 * t * out[n] - out[n - 1]) - (t * out[n] - out[n - 1]) * INVERSES[n + 1]


cdef inline void mix_rows(
    const double* factors, int stride, const Row* rows, int count, int width, bint add, double* out
) noexcept nogil:
    """Σ factors[k·stride]·rows[k], set or added, over the chunks that hold `width` columns."""
    cdef double[CHUNK] sums
    cdef int first, i, k
    for first from 0 <= first < width by CHUNK:
        for i in range(CHUNK):
            sums[i] = out[first + i] if add else 0
        for k in range(count):
            for i in range(CHUNK):
                sums[i] += factors[k * stride] * rows[k][first + i]
        for i in range(CHUNK):
            out[first + i] = sums[i]


cdef inline void to_shapes(const Rule* rule, const double* values, double* out) noexcept nogil:
    """From integrals of the Legendre polynomials to those of the shapes."""
    mix_rows(values, 1, rule.legendre, rule.shapes, rule.shapes, False, out)


cdef inline void gauss_potentials(
    const Sheet* panel, const Rule* rule, int order, const Row* weighted,
    const double* x, const double* y, int count, Row* out
) noexcept nogil:
    """∫f(t)·ln|x − y(t)|²dt at `count` points, for the f that are `weighted` at a rule's nodes."""
    cdef double[MOST_POINTS * MOST_POINTS] logs
    cdef int points = rule.gauss[order].points, j, k
    for k in range(count):
        for j in range(points):
            logs[k * points + j] = (x[k] - panel.x[order][j])**2 + (y[k] - panel.y[order][j])**2
    current_variant().logarithms(logs, count * points, logs)
    for k in range(count):
        mix_rows(&logs[k * points], 1, weighted, points, rule.shapes, False, out[k])


cdef inline void exact_potential(
    point z, double behind, double ahead, double angle, int terms, double* out
) noexcept nogil:
    """Of a straight panel, from the logarithms of the squared distances to its ends, and the angle
    between those. ∫Pₙ(t)·ln(z − t)dt = 2(Qₙ₊₁ − Qₙ₋₁)/(2n + 1), with Legendre's functions Q."""
    cdef point before = 0.25 * (behind - ahead) + 0.5j * angle
    cdef point current = z * before - 1, after
    cdef int n
    out[0] = 4 * current.real + behind + ahead
    for n in range(1, terms):
        after = z * current
        after = (after + after - before) - (after - before) * INVERSES[n + 1]
        out[n] = 4 * (after.real - before.real) * INVERSES[2 * n + 1]
        before, current = current, after


cdef void add_bend(const Sheet* arc, const Gauss* gauss, point z, double* out) noexcept nogil:
    """|x − y| is size·|z − t| times the smooth |sinc w|·exp(−Im w), with w = sweep·(z − t)/2."""
    cdef double[MOST_POINTS] logs
    cdef double along, across = arc.sweep * z.imag / 2, sinc2
    cdef int k
    for k in range(gauss.points):
        along = arc.sweep * (z.real - gauss.nodes[k]) / 2
        sinc2 = (sin(along)**2 + sinh(across)**2 + 1e-200) / (along**2 + across**2 + 1e-200)
        logs[k] = log(sinc2) - 2 * across
    mix_rows(logs, 1, gauss.weighted, gauss.points, gauss.terms, True, out)


cdef void near_potentials(
    const Sheet* panel, const Rule* rule, const double* x, const double* y, Row* out
) noexcept nogil:
    """∫Pₙ(t)·ln|x − y(t)|²dt for each Legendre polynomial, at as many points as the first rule."""
    cdef const Gauss* gauss = &rule.gauss[0]
    cdef point[MOST_POINTS] z
    cdef double[2 * MOST_POINTS] logs
    cdef double[MOST_POINTS] sines, cosines, angles
    cdef double area = panel.size * panel.size, angle
    cdef int k
    for k in range(gauss.points):
        z[k] = parameter(panel, x[k] + 1j * y[k])
        logs[2 * k] = area * norm2(z[k] + 1) + 1e-300
        logs[2 * k + 1] = area * norm2(z[k] - 1) + 1e-300
        sines[k], cosines[k] = fabs(2 * z[k].imag), fabs(norm2(z[k]) - 1)
    current_variant().logarithms(logs, 2 * gauss.points, logs)
    current_variant().arctangents(sines, cosines, gauss.points, angles)
    memset(out, 0, gauss.points * sizeof(Row))
    for k in range(gauss.points):
        if norm2(z[k]) >= REACHES[0] * REACHES[0]:
            gauss_potentials(panel, rule, 0, gauss.weighted, &x[k], &y[k], 1, &out[k])
            continue
        angle = copysign(M_PI - angles[k] if norm2(z[k]) < 1 else angles[k], -z[k].imag)
        exact_potential(z[k], logs[2 * k], logs[2 * k + 1], angle, gauss.terms, out[k])
        if panel.sweep != 0:
            add_bend(panel, gauss, z[k], out[k])


cdef void integrate_panel(
    const Sheet* target, const Sheet* source, const Rule* rule, const point* singular,
    double low, double high, Row* out
) noexcept nogil:
    """Add the target's piece from `low` to `high`. The potential is analytic but at `singular`."""
    cdef const Gauss* gauss = &rule.gauss[0]
    cdef double middle = (low + high) / 2, half = (high - low) / 2, to_low, to_high, cut, t
    cdef Row[MOST_POINTS] potentials, weights
    cdef double[MOST_POINTS] x, y
    cdef point place
    cdef int k
    for k in range(2 * (half > SHORTEST_PIECE)):
        to_low, to_high = sqrt(norm2(singular[k] - low)), sqrt(norm2(singular[k] - high))
        if to_low + to_high < 2 * CLEAR_ELLIPSE * half:
            cut = middle + (half / 2 if to_high < to_low else -half / 2)
            integrate_panel(target, source, rule, singular, low, cut, out)
            integrate_panel(target, source, rule, singular, cut, high, out)
            return
    for k in range(gauss.points):
        t = middle + half * gauss.nodes[k]
        place = position(target, t)
        x[k], y[k] = place.real, place.imag
        legendre_at(rule.shapes, t, half * gauss.weights[k], weights[k])
    near_potentials(source, rule, x, y, potentials)
    for k in range(rule.shapes):
        mix_rows(&weights[0][k], WIDTH, potentials, gauss.points, rule.shapes, True, out[k])


cdef void integrate_near(
    const Sheet* target, const Sheet* source, const Rule* rule, Row* out
) noexcept nogil:
    cdef point[2] singular
    cdef int k
    for k in range(2):
        singular[k] = parameter(target, position(source, 2 * k - 1))
    memset(out, 0, rule.shapes * sizeof(Row))
    integrate_panel(target, source, rule, singular, -1, 1, out)


cdef inline int rule_beyond(double distance, double size) noexcept nogil:
    """The shortest rule that serves a panel at this distance from its middle, or −1."""
    cdef int k = 0
    while k < RULES and distance > REACHES[k] * size:
        k += 1
    return k - 1


cdef inline void add_entry(
    double* matrix, Py_ssize_t stride, Py_ssize_t i, Py_ssize_t j, double value
) noexcept nogil:
    matrix[i * stride + j] += value
    matrix[j * stride + i] += value


cdef inline void add_shapes(
    const Sheet* panel, const Rule* rule, double factor, const double* values, int stride,
    double* row
) noexcept nogil:
    """Add a value for each of the panel's shapes to one row of the matrix."""
    cdef int k, last = rule.shapes - 1
    for k in range(last):
        row[panel.first + k] += factor * values[k * stride]
    row[panel.last] += factor * values[last * stride]


cdef void panel_and_panel(
    const Sheet* target, const Sheet* source, const Rule* rule, double* matrix, Py_ssize_t stride
) noexcept nogil:
    if target.size > source.size:
        target, source = source, target
    cdef double distance = sqrt(norm2(target.middle - source.middle))
    cdef int inner = rule_beyond(distance - target.size, source.size), outer, count, i
    cdef Row[MOST_SHAPES] block
    # The integrals of the source's shapes at each of `count` nodes, or against each polynomial;
    # and the factors that take those to the target's shapes.
    cdef Row[MOST_POINTS] halfway
    cdef const double* factors
    if inner >= 0:
        outer = max(0, rule_beyond(distance - source.size, target.size))
        count = rule.gauss[outer].points
        factors = &rule.gauss[outer].shapes[0][0]
        gauss_potentials(
            source, rule, inner, rule.gauss[inner].shapes, target.x[outer], target.y[outer], count,
            halfway
        )
    else:
        count = rule.shapes
        factors = &rule.legendre[0][0]
        if target == source and target.sweep == 0:
            memcpy(block, rule.own, count * sizeof(Row))
            block[0][0] += 8 * log(target.size)
        else:
            integrate_near(target, source, rule, block)
        for i in range(count):
            to_shapes(rule, block[i], halfway[i])

    cdef double factor = -target.measure * source.measure * (0.25 if target == source else 0.5)
    for i in range(rule.shapes):
        mix_rows(factors + i, WIDTH, halfway, count, rule.shapes, False, block[i])
        add_shapes(source, rule, factor, block[i], 1, matrix + row_of(target, rule, i) * stride)
    for i in range(rule.shapes):
        add_shapes(
            target, rule, factor, &block[0][i], WIDTH, matrix + row_of(source, rule, i) * stride
        )


cdef void panel_and_circle(
    const Sheet* panel, const Sheet* circle, const Rule* rule, double low, double high,
    double* matrix, Py_ssize_t stride
) noexcept nogil:
    """Harmonic n has the potential wⁿ/2n, where w is z/a inside the circle and a/z̄ outside."""
    cdef double middle = (low + high) / 2, half = (high - low) / 2, t, radius = circle.size
    cdef double distance = sqrt(norm2(position(panel, middle) - circle.centre))
    cdef double gap = max(fabs(distance - radius) - half * panel.size, 0.0)
    # Harmonics beyond these have fallen by e²⁰ on the way; the rest must not swing on the piece.
    cdef double alive = min(<double>circle.harmonics, 20 / (log(1 + gap / radius) + 1e-9))
    if half * panel.size * (alive + 3) > 1.5 * max(distance, radius):
        panel_and_circle(panel, circle, rule, low, middle, matrix, stride)
        panel_and_circle(panel, circle, rule, middle, high, matrix, stride)
        return
    cdef const Gauss* gauss = &rule.gauss[0]
    cdef Row weights, shapes
    cdef point z, w, power
    cdef Py_ssize_t n, row, column
    cdef int i, k
    for k in range(gauss.points):
        t = middle + half * gauss.nodes[k]
        legendre_at(rule.shapes, t, half * gauss.weights[k] * panel.measure, weights)
        to_shapes(rule, weights, shapes)
        z = position(panel, t) - circle.centre
        distance = max(norm2(z), radius * radius)
        w, power, distance = z * (radius / distance), 1, -0.5 * log(distance)
        for i in range(rule.shapes):
            add_entry(matrix, stride, row_of(panel, rule, i), circle.first, shapes[i] * distance)
        for n in range(1, <Py_ssize_t>alive + 1):
            power = power * w
            if norm2(power) < NEGLIGIBLE * NEGLIGIBLE:
                break
            z, column = power * (1 / (M_SQRT2 * n)), circle.first + 2 * n * circle.step
            for i in range(rule.shapes):
                row = row_of(panel, rule, i)
                add_entry(matrix, stride, row, column - circle.step, shapes[i] * z.real)
                add_entry(matrix, stride, row, column, shapes[i] * z.imag)


cdef inline void add_series(
    const Sheet* target, const point* series, point factor, Py_ssize_t column, double* matrix,
    Py_ssize_t stride
) noexcept nogil:
    """The column of a potential that is Re(factor·Σ series[k]·exp(ikθ)) on the target."""
    cdef point term
    cdef Py_ssize_t k, row
    add_entry(matrix, stride, target.first, column, (factor * series[0]).real)
    for k in range(1, target.harmonics + 1):
        term, row = factor * series[k] * (1 / M_SQRT2), target.first + 2 * k * target.step
        add_entry(matrix, stride, row - target.step, column, term.real)
        add_entry(matrix, stride, row, column, -term.imag)


cdef void circle_and_circle(
    const Sheet* target, const Sheet* source, point* series, double* matrix, Py_ssize_t stride
) noexcept nogil:
    """The binomial series of the source's powers about the target's centre, by Pascal's rule."""
    if target.size > source.size:
        target, source = source, target
    cdef point offset = target.centre - source.centre, outward, onward, power = 1, sine
    cdef bint inside = norm2(offset) < source.size * source.size
    cdef double scale, share = 0.5 if target == source else 1
    cdef Py_ssize_t n, k, column
    if inside:
        outward, onward, sine = offset * (1 / source.size), target.size / source.size, -1j
    else:
        outward, onward, sine = quotient(source.size, offset), quotient(-target.size, offset), 1j
    series[0] = -0.5 * log(max(norm2(offset), source.size * source.size))
    for k in range(1, target.harmonics + 1):
        power = 0 if inside or norm2(power) < NEGLIGIBLE * NEGLIGIBLE else power * onward
        series[k] = power * (1.0 / k)
    add_series(target, series, share, source.first, matrix, stride)

    for k in range(target.harmonics + 1):
        series[k] = k == 0
    for n in range(1, source.harmonics + 1):
        if inside:
            for k in range(target.harmonics, -1, -1):
                series[k] = outward * series[k] + (onward * series[k - 1] if k else 0)
        else:
            for k in range(target.harmonics + 1):
                series[k] = outward * series[k] + (onward * series[k - 1] if k else 0)
        for k in range(target.harmonics + 1):
            if norm2(series[k]) < NEGLIGIBLE * NEGLIGIBLE:
                series[k] = 0
        scale, column = share / (M_SQRT2 * n), source.first + 2 * n * source.step
        add_series(target, series, scale, column - source.step, matrix, stride)
        add_series(target, series, scale * sine, column, matrix, stride)


cdef class Sheets:
    """`curves` has a row (centre, half, sweep) and `rows` (harmonics, first, step, last) for each.

    `legendre` holds the Legendre coefficients of a panel's shapes, one shape to a column.
    `rules` are the Gauss nodes and weights for each of `RULE_EXCESS`. The logarithm is zero at the
    distance `far`.
    """

    cdef Sheet* sheets
    cdef Rule rule
    cdef Py_ssize_t most_harmonics

    def __cinit__(
        self, const double complex[:, :] curves, const Py_ssize_t[:, :] rows,
        const double[:, :] legendre, rules, double far=1
    ):
        cdef Rule* rule = &self.rule
        cdef Sheet* sheet
        cdef Py_ssize_t index
        cdef Gauss* gauss
        cdef point node
        cdef double scale = 1 / far
        cdef const double[:] nodes, weights
        cdef int i, k
        if legendre.shape[0] > MOST_SHAPES:
            raise ValueError(f"a panel must have at most {MOST_SHAPES} shapes")
        rule.shapes = legendre.shape[0]
        for k in range(rule.shapes):
            for i in range(rule.shapes):
                rule.legendre[k][i] = legendre[k, i]
        for i in range(RULES):
            gauss, (nodes, weights) = &rule.gauss[i], rules[i]
            gauss.points = nodes.shape[0]
            gauss.terms = min(gauss.points, rule.shapes)
            for k in range(gauss.points):
                gauss.nodes[k], gauss.weights[k] = nodes[k], weights[k]
                legendre_at(gauss.terms, nodes[k], weights[k], gauss.weighted[k])
                to_shapes(rule, gauss.weighted[k], gauss.shapes[k])
        cdef Sheet unit  # its own points are all near, so it needs no nodes
        unit.centre, unit.half, unit.sweep, unit.size = 0, 1, 0, 1
        integrate_near(&unit, &unit, rule, rule.own)
        self.sheets = <Sheet*>malloc(curves.shape[0] * sizeof(Sheet))
        if self.sheets == NULL:
            raise MemoryError
        for index in range(curves.shape[0]):
            sheet = &self.sheets[index]
            sheet.centre, sheet.half = curves[index, 0] * scale, curves[index, 1] * scale
            sheet.sweep = curves[index, 2].real
            sheet.size = sqrt(norm2(sheet.half)) * (fabs(sheet.sweep) or 1.0)
            sheet.measure = sheet.size * far
            sheet.harmonics, sheet.first = rows[index, 0], rows[index, 1]
            sheet.step, sheet.last = rows[index, 2], rows[index, 3]
            self.most_harmonics = max(self.most_harmonics, sheet.harmonics)
            sheet.middle = position(sheet, 0)
            for i in range(RULES):
                for k in range(rule.gauss[i].points):
                    node = position(sheet, rule.gauss[i].nodes[k])
                    sheet.x[i][k], sheet.y[i][k] = node.real, node.imag

    def __dealloc__(self):
        free(self.sheets)

    def add(self, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop):
        """Add the terms between a run of sheets and all sheets up to its end, both ways round.

        Runs that share no rows may be added at the same time.
        """
        cdef double complex[::1] series = np.empty(self.most_harmonics + 1, complex)
        cdef double* matrix = &out[0, 0]
        cdef Py_ssize_t i, j, stride = out.shape[1]
        cdef const Sheet* a
        cdef const Sheet* b
        with nogil:
            for i in range(start, stop):
                for j in range(i + 1):
                    a, b = &self.sheets[i], &self.sheets[j]
                    if a.harmonics > b.harmonics:
                        a, b = b, a
                    if b.harmonics < 0:
                        panel_and_panel(a, b, &self.rule, matrix, stride)
                    elif a.harmonics < 0:
                        panel_and_circle(a, b, &self.rule, -1, 1, matrix, stride)
                    else:
                        circle_and_circle(a, b, &series[0], matrix, stride)
