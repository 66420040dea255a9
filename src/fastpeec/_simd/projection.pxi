# A strip of a dense matrix between two sparse ones, for `kernels.sheets.loop_matrix`.

cdef enum:
    GATHERED = 4  # registers across the strip


cdef inline void gather_rows(
    const double* strip, Py_ssize_t width, const Py_ssize_t* rows, const double* values,
    Py_ssize_t count, Py_ssize_t first_row, double* out
) noexcept nogil:
    """One lane of `out` gets Σ values[k]·strip[rows[k] − first_row]."""
    cdef vec[GATHERED] sums
    cdef double[GATHERED * 8] spilled
    cdef const double* row
    cdef Py_ssize_t j, k
    cdef int v
    for j from 0 <= j < width by GATHERED * LANES:
        for v in range(GATHERED):
            sums[v] = splat(0)
        for k in range(count):
            row = strip + (rows[k] - first_row) * width + j
            for v in range(GATHERED):
                sums[v] = sums[v] + values[k] * load(row + v * LANES)
        for v in range(GATHERED):
            store(&spilled[v * LANES], sums[v])
        for v in range(GATHERED * LANES):
            out[(j + v) * LANES] = spilled[v]


STRIP_MULTIPLE = GATHERED * LANES


def project_strip(
    const double[:, ::1] strip, Py_ssize_t first_row, right, left, double[:, ::1] out
):
    """out = Σ_c left_cᵀ·stripᵀ·right_c. The strip's width is a multiple of STRIP_MULTIPLE.

    `right` is (starts, rows, values) of the matrices side by side, by sorted columns; rows before
    `first_row` are left out. `left` is (starts, places, values) by rows of `out`, where the place
    of row i of matrix c is c·width + i.
    """
    cdef const Py_ssize_t[::1] starts = right[0], rows = right[1]
    cdef const Py_ssize_t[::1] own_starts = left[0], places = left[1]
    cdef const double[::1] values = right[2], own_values = left[2]
    cdef Py_ssize_t n = out.shape[1], width = strip.shape[1], parts = (starts.shape[0] - 1) // n
    # The products for as many columns as there are lanes, transposed.
    cdef double[::1] fluxes = aligned_empty(parts * width * LANES)
    cdef Py_ssize_t first, column, c, i, k, stop
    cdef bint reached = True
    cdef vec total
    with nogil:
        for first from 0 <= first < n by LANES:
            if reached:
                memset(&fluxes[0], 0, fluxes.shape[0] * sizeof(double))
            reached = False
            for c in range(parts):
                for column in range(first, min(first + LANES, n)):
                    k, stop = starts[c * n + column], starts[c * n + column + 1]
                    while k < stop and rows[k] < first_row:
                        k += 1
                    if k < stop:
                        reached = True
                        gather_rows(
                            &strip[0, 0], width, &rows[k], &values[k], stop - k, first_row,
                            &fluxes[c * width * LANES + column - first]
                        )
            for i in range(out.shape[0]):
                total = splat(0)
                for k in range(own_starts[i], own_starts[i + 1] if reached else 0):
                    total = total + own_values[k] * load(&fluxes[places[k] * LANES])
                scatter(&out[i, 0], first, n, total)


def add_transpose(double[:, ::1] matrix):
    """matrix += matrixᵀ, by tiles that stay in the cache."""
    cdef Py_ssize_t n = matrix.shape[0], top, left, i, j
    with nogil:
        for top from 0 <= top < n by 32:
            for left from 0 <= left <= top by 32:
                for i in range(top, min(top + 32, n)):
                    for j in range(left, min(left + 32, i + 1)):
                        matrix[i, j] += matrix[j, i]
                        matrix[j, i] = matrix[i, j]
