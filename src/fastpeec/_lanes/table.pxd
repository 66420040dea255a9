# What each instruction-set variant offers to the dispatcher in _kernels.pyx.

# Subbars are stored one field to a row: field f of subbar i is data[f * stride + i].
ctypedef struct Fields:
    const double* data
    Py_ssize_t stride

ctypedef struct Settings:
    double length  # of busduct cells; 0 for results per metre
    double separated  # relative tolerance for oblique bars with a gap between them
    double touching  # and for those without
    bint undirected  # leave out the cosine between two bars' currents

# Writes the entries between subbar 0 of `a` and the first `count` subbars of `b`.
ctypedef void (*Row)(
    Fields a, Fields b, Py_ssize_t count, const Settings* settings, double* out
) noexcept nogil

# Writes the entries between subbar i of `a` and subbar i of `b`, for i below `count`.
ctypedef void (*Pairs)(Fields a, Fields b, Py_ssize_t count, double* out) noexcept nogil

cdef enum:
    BOXES = 0
    CELLS = 1
    BARS = 2

ctypedef struct Variant:
    Row rows[3]
    Pairs box_pairs
    Pairs rectangle_pairs
    void (*flux)(
        Fields cells, Py_ssize_t n_cells, const double* currents, double length, bint averaged,
        Fields points, Py_ssize_t n_points, double* out
    ) noexcept nogil
    void (*multiply)(
        const double* matrix, Py_ssize_t rows, Py_ssize_t columns,
        const double* right, double* product, const double* left, double* transposed_product
    ) noexcept nogil
