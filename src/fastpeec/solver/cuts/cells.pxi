# A segment's section as a few cells, and the eddy currents that a potential drives in them.

cdef enum:
    # A section's filaments are gathered into at most so many cells along its two sides.
    ALONG_LONGER = 5
    ALONG_SHORTER = 3
    MOST_CELLS = 15

# A rectangle's geometric mean distance from itself, over the sum of its sides (Rosa, 1908).
cdef double OWN_DISTANCE = 0.2235


cdef inline Py_ssize_t band(Py_ssize_t layer, Py_ssize_t count, Py_ssize_t most) noexcept nogil:
    """The outer layers stay alone, since they carry a skin current."""
    if count <= most or layer == 0:
        return layer
    if layer == count - 1:
        return most - 1
    return 1 + (2 * layer - 1) * (most - 2) // (2 * (count - 2))


def gather(
    const double[:, ::1] axes,
    const Py_ssize_t[:, :] divisions,
    const unsigned char[:] are_wide,
    const double[:, :] offsets,
    const double[:] widths,
    const double[:] heights,
):
    """From the N filaments of S segments: `counts`, (S,), `areas`, (S, C), and `cells`, (S, C, 3).

    The fourth result is each filament's place in the flattened `areas`, (N,).
    """
    cdef Py_ssize_t s, i, j, d, c, columns, rows, n = 0, count = axes.shape[0]
    cdef Py_ssize_t most = min(np.max(np.prod(divisions, axis=1)), MOST_CELLS)
    results = (
        np.empty(count, np.intp),
        np.zeros((count, most)),
        np.zeros((count, most, 3)),
        np.empty(widths.shape[0], np.intp),
    )
    cdef Py_ssize_t[::1] counts = results[0], places = results[3]
    cdef double[:, ::1] areas = results[1]
    cdef double[:, :, ::1] cells = results[2]
    cdef double[3] apart
    cdef double area
    for s in range(count):
        columns = min(divisions[s, 0], ALONG_LONGER if are_wide[s] else ALONG_SHORTER)
        rows = min(divisions[s, 1], ALONG_SHORTER if are_wide[s] else ALONG_LONGER)
        counts[s] = columns * rows
        for i in range(divisions[s, 0]):
            for j in range(divisions[s, 1]):
                c = band(i, divisions[s, 0], columns) * rows + band(j, divisions[s, 1], rows)
                places[n], area = s * most + c, widths[n] * heights[n]
                for d in range(3):
                    apart[d] = offsets[n, d] - axes[s, START + d]
                areas[s, c] += area
                cells[s, c, 0] += area * dot(apart, &axes[s, WIDTH])
                cells[s, c, 1] += area * dot(apart, &axes[s, HEIGHT])
                # A cell's width is that of its first row, and its height that of its first column.
                if j == 0 or band(j - 1, divisions[s, 1], rows) != c % rows:
                    cells[s, c, 2] += OWN_DISTANCE * widths[n]
                if i == 0 or band(i - 1, divisions[s, 0], columns) != c // rows:
                    cells[s, c, 2] += OWN_DISTANCE * heights[n]
                n += 1
        for c in range(counts[s]):
            cells[s, c, 0] /= areas[s, c]
            cells[s, c, 1] /= areas[s, c]
    return results


cdef void factor_loops(
    const double* cells, const double complex* series, Py_ssize_t count, double complex* factors
) noexcept nogil:
    """L·D·Lᵀ for a long bar's loops through each cell and the last. The diagonal holds 1/D."""
    cdef double[MOST_CELLS][MOST_CELLS] mutual
    cdef Py_ssize_t i, j, k, last = count - 1
    cdef double y, z, own
    cdef double complex value
    cdef double complex[MOST_CELLS] scaled
    for i in range(count):
        for j in range(i + 1):
            y, z = cells[3 * i] - cells[3 * j], cells[3 * i + 1] - cells[3 * j + 1]
            own = (cells[3 * i + 2] + cells[3 * j + 2]) / 2
            # In units of the first cell's size, which keeps single precision in range.
            mutual[i][j] = -log(softened(y / cells[2], z / cells[2], own / cells[2]))
    for i in range(last):
        for j in range(i + 1):
            value = series[last] + mutual[i][j] - mutual[last][i]
            value += mutual[last][last] - mutual[last][j]
            for k in range(j):
                value -= scaled[k] * factors[j * MOST_CELLS + k]
            if j < i:
                scaled[j] = value
                factors[i * MOST_CELLS + j] = value * factors[j * MOST_CELLS + j]
            else:
                factors[i * MOST_CELLS + i] = 1 / (value + series[i])


cdef void drive_loops(
    const double complex* factors, Py_ssize_t count, double complex* values
) noexcept nogil:
    """Turn the cells' potentials into their eddy currents, which sum to zero."""
    cdef Py_ssize_t i, k, last = count - 1
    for i in range(last):
        values[i] = values[last] - values[i]
        for k in range(i):
            values[i] -= factors[i * MOST_CELLS + k] * values[k]
    values[last] = 0
    for i in range(last - 1, -1, -1):
        values[i] *= factors[i * MOST_CELLS + i]
        for k in range(i + 1, last):
            values[i] -= factors[k * MOST_CELLS + i] * values[k]
        values[last] -= values[i]


def respond(
    const double[:, :, ::1] cells,
    const Py_ssize_t[::1] counts,
    const Py_ssize_t[::1] targets,
    const Py_ssize_t[::1] firsts,
    const double complex[:, ::1] series,
    double complex[:, :, ::1] potentials,
    double complex[:, :, ::1] eddies,
):
    """Take from `potentials`, (M, C, P), their mean along each target, and fill in `eddies`.

    `series`, (T, C), is the cells' own Z/jω a metre, in units of μ0/4π.
    """
    cdef double complex[MOST_CELLS * MOST_CELLS] factors
    cdef double complex[MOST_CELLS] means, values
    cdef Py_ssize_t k, p, m, c, count
    with nogil:
        for k in range(targets.shape[0]):
            count = counts[targets[k]]
            factor_loops(&cells[targets[k], 0, 0], &series[k, 0], count, factors)
            for p in range(potentials.shape[2]):
                # An uncut segment answers to the mean already.
                for c in range(count):
                    means[c] = 0
                    for m in range(firsts[k], firsts[k + 1]):
                        means[c] += potentials[m, c, p]
                    means[c] *= 1.0 / (firsts[k + 1] - firsts[k])
                for m in range(firsts[k], firsts[k + 1]):
                    for c in range(count):
                        values[c] = potentials[m, c, p] - means[c]
                        potentials[m, c, p] = values[c]
                    drive_loops(factors, count, values)
                    for c in range(count):
                        eddies[m, c, p] = values[c]
