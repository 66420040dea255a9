"""The closed forms F, F1 and F2, the matrix fill, and the choice of instruction set.

Every dense matrix or block in the library is filled by `fill_tile`, and every sum of F over the
corners of two boxes comes from `closed_forms`. docs/theory/boxes.md has the theory.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, NAN, asinh, atan, fabs, hypot, isfinite, sqrt

from fastpeec._simd.table cimport (
    AXIS_NODES,
    BARS,
    BOXES,
    CELLS,
    CORNERS,
    DIFFERENCE_NODES,
    Row,
    submatrix,
)

from importlib import import_module

import numpy as np

cdef extern from *:
    """
    #if defined(FASTPEEC_X86_VARIANTS)
    static int fp_has_avx2(void) {
        __builtin_cpu_init();
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    }
    #define fp_has_avx512() (fp_has_avx2() && __builtin_cpu_supports("avx512f"))
    #else
    #define fp_has_avx2() 0
    #define fp_has_avx512() 0
    #endif
    """
    bint has_avx2 "fp_has_avx2"()
    bint has_avx512 "fp_has_avx512"()

KIND_BOXES, KIND_CELLS, KIND_BARS = BOXES, CELLS, BARS

# Within this range no intermediate of the box kernel overflows.
cdef double SMALLEST = 1e-50, LARGEST = 1e50
SIZE_RANGE = (SMALLEST, LARGEST)

cdef const Variant* variant = NULL
cdef str variant_name


def variants():
    """The instruction sets that this build and this processor share, best last."""
    return ["baseline"] + ["avx2"] * has_avx2() + ["avx512"] * has_avx512()


def use_variant(name):
    global variant, variant_name
    if name not in variants():
        raise ValueError(f"the instruction set must be one of {variants()}, but is {name!r}")
    capsule = import_module(f"fastpeec._simd.{name}").table
    cdef Variant* table = <Variant*>PyCapsule_GetPointer(capsule, "fastpeec.variant")
    table.closed_forms = closed_forms
    variant, variant_name = table, name


def surface_variant():
    """The hot loops of plates for the instruction set in use. Only plates import them."""
    return import_module(f"fastpeec._simd.surface_{variant_name}")


use_variant(variants().pop())


cdef const Variant* current_variant() noexcept nogil:
    return variant


cdef double square_sum(const double* values, Py_ssize_t count) noexcept nogil:
    cdef double total = 0
    variant.multiply(values, 1, count, product_of(values, &total, NULL, NULL, 1, 0, 0))
    return total


cdef inline void add_closed_forms_1(
    const double* xs, const double* ys, const double* zs, const double* radii, int count,
    double* out
) noexcept nogil:
    """out += F1 at up to CORNERS points, whose distances from the origin are `radii`.

    The arctangents and logarithms, which are most of the cost, are taken in vector registers.
    """
    cdef double[CORNERS] opposite, adjacent, sums, angles, logarithms
    cdef double x, y, z, r
    cdef int k
    if count < 1:
        return
    for k in range(count):
        x, y, z, r = xs[k], ys[k], zs[k], radii[k]
        opposite[k], adjacent[k] = fabs(y * z), fabs(x) * r
        # x + r cancels for negative x. This form does not, and has no branch.
        sums[k] = (y * y + z * z) / (r + fabs(x) + 1e-300) + (x + fabs(x))
    variant.arctangents(opposite, adjacent, count, angles)
    variant.logarithms(sums, count, logarithms)
    for k in range(count):
        x, y, z, r = xs[k], ys[k], zs[k], radii[k]
        out[k] += (
            1.2 * x * x * (x * x - 3 * y * y) * r
            - 12 * x * x * fabs(x * y * z) * angles[k]
            - 3 * x * ((y * y - z * z) * (y * y - z * z) - 4 * y * y * z * z) * logarithms[k]
        )


cdef void closed_forms(
    const double* x, const double* y, const double* z, int count, double* out
) noexcept nogil:
    """F at up to CORNERS points."""
    cdef double[CORNERS] r
    cdef int k
    for k in range(count):
        r[k], out[k] = sqrt(x[k] * x[k] + y[k] * y[k] + z[k] * z[k]), 0
    add_closed_forms_1(x, y, z, r, count, out)
    add_closed_forms_1(y, z, x, r, count, out)
    add_closed_forms_1(z, x, y, r, count, out)
    for k in range(count):
        out[k] *= 1.0 / 72


cdef double closed_form(double x, double y, double z) noexcept nogil:
    cdef double value
    closed_forms(&x, &y, &z, 1, &value)
    return value


cdef double closed_form_1(double x, double y, double z) noexcept nogil:
    cdef double r = sqrt(x * x + y * y + z * z), value = 0
    add_closed_forms_1(&x, &y, &z, &r, 1, &value)
    return value


cdef inline double edge_logarithm(double x, double y, double across) noexcept nogil:
    """y⁴·ln((r + x)(p − x)/((r − x)(p + x)))"""
    if y * y * y * y == 0:
        return 0
    return 2 * y * y * y * y * (asinh(x / across) - asinh(x / fabs(y)))


cdef double closed_form_2(double x, double y, double z) noexcept nogil:
    cdef double p = hypot(x, y), across = hypot(y, z), r = hypot(p, z), x2 = x * x, y2 = y * y
    cdef double total = 4 * x2 * x2 * x - 4 * (x2 * x2 - 3 * x2 * y2 + y2 * y2) * p
    total += 4 * x2 * (x2 - 3 * y2) * r
    if x * y * z != 0:
        total += 60 * x2 * y2 * z * asinh(z / p) - 40 * x2 * x * y * z * atan(y / r * z / x)
    return total - 5 * x * (edge_logarithm(x, y, across) + edge_logarithm(x, z, across))


@cython.ufunc
cdef double F(double x, double y, double z) noexcept nogil:
    """The primitive whose 64-term sum gives the mutual inductance of two parallel boxes.

    ::

        F = [F1(x, y, z) + F1(y, z, x) + F1(z, x, y)] / 72
        M = mu0/(4 pi A1 A2) * sum over i, j, k of si sj sk F(xi, yj, zk)

    For sizes p and q along an axis, with lower faces d apart, the four arguments are d - p,
    d + q - p, d + q and d, with the signs s = +, -, +, -. A1 and A2 are the cross-sections.
    The sum cancels for slender or distant boxes; `mutual_inductance` does not.

    Parameters
    ----------
    x, y, z : array_like
        Differences between corners in m, of shapes that broadcast.

    Returns
    -------
    ndarray
        In m^5. It is NaN where an argument is NaN.

    Examples
    --------
    The self inductance of a cube of 1 m, in nH:

    >>> import fastpeec as fp, numpy as np
    >>> d, s = np.array([-1, 0, 1, 0]), np.array([1, -1, 1, -1])
    >>> round(float(100 * fp.kernels.F(*np.ix_(d, d, d)) @ s @ s @ s), 4)
    188.2313
    """
    return closed_form(x, y, z)


@cython.ufunc
cdef double F1(double x, double y, double z) noexcept nogil:
    """The term whose three cyclic permutations add up to 72 times `F`.

    ::

        F1 = 6/5 x^2 (x^2 - 3 y^2) r - 12 x^3 y z atan(y z / (x r))
             - 3 x (y^4 - 6 y^2 z^2 + z^4) ln(x + r)

    where r = sqrt(x^2 + y^2 + z^2). A term whose coefficient vanishes is zero.

    Parameters
    ----------
    x, y, z : array_like
        Differences between corners in m, of shapes that broadcast.

    Returns
    -------
    ndarray
        In m^5. It is NaN where an argument is NaN.

    Examples
    --------
    >>> import fastpeec as fp
    >>> round(float(fp.kernels.F1(1, 0, 0)), 12)
    1.2
    """
    return closed_form_1(x, y, z)


@cython.ufunc
cdef double F2(double x, double y, double z) noexcept nogil:
    """The term whose three cyclic permutations give the self inductance of a box.

    ::

        F2 = 4 x^5 - 4 (x^4 - 3 x^2 y^2 + y^4) p + 4 x^2 (x^2 - 3 y^2) r
             - 40 x^3 y z atan(y z / (x r)) + 30 x^2 y^2 z ln((r + z)/(r - z))
             - 5 x y^4 ln((r + x)(p - x) / ((r - x)(p + x)))
             - 5 x z^4 ln((r + x)(q - x) / ((r - x)(q + x)))
        L = mu0/(120 pi w^2 h^2) * [F2(w, h, l) + F2(h, l, w) + F2(l, w, h)]

    where p = sqrt(x^2 + y^2), q = sqrt(x^2 + z^2) and r = sqrt(x^2 + y^2 + z^2). The second term
    is misprinted with a plus sign in the paper. The sum cancels for slender boxes;
    `self_inductance` does not.

    Parameters
    ----------
    x, y, z : array_like
        The sizes of the box in m, of shapes that broadcast.

    Returns
    -------
    ndarray
        In m^5. It is NaN where an argument is NaN.

    Examples
    --------
    The self inductance of a cube of 1 m, in nH:

    >>> import fastpeec as fp
    >>> round(float(400 / 120 * 3 * fp.kernels.F2(1, 1, 1)), 4)
    188.2313
    """
    return closed_form_2(x, y, z)


cdef bint is_box(const double* box) noexcept nogil:
    cdef int k
    for k in range(3):
        if not fabs(box[k]) <= LARGEST:
            return False
        if not (SMALLEST <= box[3 + k] <= LARGEST or (k < 2 and box[3 + k] == 0)):
            return False
    return True


cdef double box_pair(const double* a, const double* b) noexcept nogil:
    """The mutual inductance; NaN unless both are boxes, infinite for filaments that overlap."""
    cdef double value
    if not (is_box(a) and is_box(b)):
        return NAN
    variant.box_pairs(fields_at(a, 1), fields_at(b, 1), 1, &value)
    return value


cdef bint read_box(values, double* box) except -1:
    """Read one plain box. Anything else is left to the checked path."""
    cdef int k
    if type(values) is np.ndarray and values.shape == (6,):
        values = values.tolist()
    if not (type(values) is tuple or type(values) is list) or len(values) != 6:
        return False
    for k in range(6):
        value = values[k]
        if not (isinstance(value, float) or (type(value) is int and value.bit_length() < 64)):
            return False
        box[k] = value
    return True


def one_pair(a, b):
    """The mutual inductance of two plain, valid boxes without array overhead, or else None."""
    cdef double[6] first, second
    cdef double value = INFINITY
    if read_box(a, first) and read_box(b, second):
        with nogil:
            value = box_pair(first, second)
    return value if isfinite(value) else None


def pairs(const double[:, :] a, const double[:, :] b, double[::1] out):
    """Pair rows of six (boxes) or four (rectangles) numbers. Returns whether all were valid."""
    cdef double[6][256] first, second
    cdef double[2][6] boxes = [[0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 1]]
    cdef Py_ssize_t start, count, i, width = a.shape[1]
    cdef int k, place
    cdef bint valid = True
    with nogil:
        for start in range(0, out.shape[0], 256):
            count = min(256, out.shape[0] - start)
            for i in range(count):
                for k in range(width):
                    place = k + (width == 4 and k >= 2)
                    first[k][i] = boxes[0][place] = a[start + i, k]
                    second[k][i] = boxes[1][place] = b[start + i, k]
                valid = valid and is_box(boxes[0]) and is_box(boxes[1])
            if not valid:
                break
            (variant.box_pairs if width == 6 else variant.rectangle_pairs)(
                fields_at(first[0], 256), fields_at(second[0], 256), count, &out[start]
            )
    return valid


cdef void find_ellipses(double tolerance, int count, double* out) noexcept nogil:
    """The error of n Gauss points is 2/√n over the 2n-th power of the sum of the half axes."""
    cdef double half_axes
    cdef int n
    for n in range(1, count + 1):
        half_axes = (2 / sqrt(n) / tolerance) ** (0.5 / n)
        out[n - 1] = (half_axes + 1 / half_axes) ** 2 / 4


cdef void set_tolerances(
    Settings* settings, double aligned, double separated, double touching
) noexcept nogil:
    cdef double* ellipses = settings.aligned_ellipses
    cdef int longest = DIFFERENCE_NODES - 1
    settings.aligned, settings.separated, settings.touching = aligned, separated, touching
    if not separated:
        return
    # The bound is reached only in special positions, which a loose tolerance may ignore.
    separated *= 0.5 if separated < 1e-7 else 3
    find_ellipses(separated, AXIS_NODES, settings.separated_ellipses)
    find_ellipses(aligned * (1 if aligned < 1e-7 else 10), DIFFERENCE_NODES, ellipses)
    if aligned >= 1e-7:
        # Past the longest rule, aligned pairs are no longer cheap enough to keep extra digits.
        ellipses[longest] = min(ellipses[longest], settings.separated_ellipses[longest])


cdef class Entries:
    """Subbars of one kind, one field to a row, and the settings of their kernel."""

    def __init__(self, int kind, data, double length=0, tolerances=(0, 0, 0)):
        fields, count = data.shape
        # Rows a power of two apart would all compete for one set of the cache.
        cdef double[:, ::1] padded = np.empty((fields, (count + 7) // 8 * 8 | 8))
        self.data = padded.base[:, :count]
        self.data[...] = data
        self.kind = kind
        self.fields.data, self.fields.stride = &padded[0, 0], padded.shape[1]
        self.settings.length = length
        aligned, separated, touching = tolerances
        set_tolerances(&self.settings, aligned, separated, touching)

    def __len__(self):
        return self.data.shape[1]

    def take(self, order):
        """The same subbars in another order."""
        cdef Entries taken = Entries(self.kind, self.data.take(order, axis=1))
        taken.settings = self.settings
        return taken


cdef int fill_tile(
    Entries a, Entries b, const Settings* settings, Py_ssize_t top, Py_ssize_t left, Matrix tile,
    double* mirror, const bint* stopped
) except -2 nogil:
    """The fill: sets `tile` to the entries between `a` from `top` on and `b` from `left` on.

    With a `mirror`, `a` and `b` are the same subbars. Only entries from the diagonal on are then
    computed, and are copied, transposed, to the tile that starts there. Another thread can end
    a slow fill through `stopped`. Returns 1, or 0 if an entry is not finite.
    """
    cdef Row row = variant.rows[a.kind]
    cdef Py_ssize_t i, j, start, strip, end
    cdef double squares = 0
    cdef double* out
    # A strip's subbars and entries stay in the cache until they are mirrored.
    for strip in range(0, tile.columns, 256):
        end = min(strip + 256, tile.columns)
        for i in range(tile.rows):
            if 0 < settings.touching < 2e-6:
                # At full accuracy one tile of oblique bars can take seconds.
                with gil:
                    PyErr_CheckSignals()
                if stopped and stopped[0]:
                    return 1
            start = max(strip, top + i - left) if mirror else strip
            if start < end:
                out = tile.data + i * tile.down + start
                row(
                    from_index(a.fields, top + i), from_index(b.fields, left + start),
                    end - start, settings, out
                )
                squares += square_sum(out, end - start)
        for j in range(strip, end if mirror else strip):
            for i in range(min(tile.rows, left + j - top)):
                mirror[j * tile.down + i] = tile.data[i * tile.down + j]
    return isfinite(squares) != 0


def fill(
    Entries a, Entries b, double[:, :] out, Py_ssize_t top, Py_ssize_t bottom,
    Py_ssize_t left, Py_ssize_t right, bint symmetric
):
    """`fill_tile` on out[top:bottom, left:right], whose rows are contiguous."""
    cdef Matrix whole = matrix_at(&out[0, 0], out.shape[0], out.shape[1], out.strides[0] // 8)
    cdef Matrix tile = submatrix(whole, top, left, bottom - top, right - left)
    cdef double* mirror = &out[left, top] if symmetric else NULL
    cdef bint finite
    with nogil:
        finite = fill_tile(a, b, &a.settings, top, left, tile, mirror, NULL)
    return finite


def flux(
    Entries cells, const double complex[::1] currents, bint averaged,
    const double[:, ::1] points, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop
):
    """Flux density at points[:, start:stop], as the rows Re Bx, Im Bx, Re By, Im By of `out`."""
    cdef Py_ssize_t count = len(cells)
    with nogil:
        variant.flux(
            cells.fields, count, <const double*>&currents[0], cells.settings.length,
            averaged, fields_at(&points[0, start], points.shape[1]), stop - start, &out[0, start]
        )
