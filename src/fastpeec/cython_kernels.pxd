# fastpeec's kernels for other Cython extensions. All are safe in prange and start no threads.
#
# Lengths are in metres and inductances in henries. A box is six doubles: x, y, z of its centre,
# then width, height and length, with current along z. It is valid if its coordinates are within
# ±1e50 and its sizes between 1e-50 and 1e50; the width and the height may also be zero.

# The published closed forms. NaN for an argument that is NaN.
cdef double F(double x, double y, double z) noexcept nogil
cdef double F1(double x, double y, double z) noexcept nogil
cdef double F2(double x, double y, double z) noexcept nogil

# NaN if a box is not valid; +infinity for filaments that overlap, a filament with itself included.
cdef double self_inductance(double width, double height, double length) noexcept nogil
cdef double mutual_inductance(const double* a, const double* b) noexcept nogil

# Sets out[i * out_stride + j] for the boxes a[6 * i] and b[6 * j], and returns 0.
# Returns -1 and writes nothing if a box is not valid, a count is negative or out_stride < n_b.
# Returns 1 if an entry is +infinity.
cdef int inductance_block(
    const double* a, Py_ssize_t n_a, const double* b, Py_ssize_t n_b,
    double* out, Py_ssize_t out_stride
) noexcept nogil
