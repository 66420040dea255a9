"""Where the Cholesky factor of a sparse matrix has entries.

After J. W. H. Liu, The role of elimination trees in sparse factorization (1990). A pattern is
given by rows: row i has the columns indices[starts[i]:starts[i + 1]], all below i.
"""

import numpy as np


def elimination_tree(const Py_ssize_t[::1] starts, const int[::1] indices):
    """The parent of each column; that of a root is the size."""
    cdef int size = starts.shape[0] - 1, row, column, above
    cdef int[::1] parents = np.full(size, size, np.intc), ancestors = np.full(size, size, np.intc)
    cdef Py_ssize_t k
    with nogil:
        for row in range(size):
            for k in range(starts[row], starts[row + 1]):
                column = indices[k]
                while column < row:
                    above, ancestors[column] = ancestors[column], row
                    if above == size:
                        parents[column] = row
                    column = above
    return np.asarray(parents)


def postorder(const int[::1] parents):
    """The new place of each column, such that every subtree is a run that ends in its root."""
    cdef int size = parents.shape[0], column
    cdef Py_ssize_t[::1] counts = np.ones(size + 1, np.intp), places = np.empty(size, np.intp)
    cdef Py_ssize_t[::1] ends = np.full(size + 1, size, np.intp)  # of the room left for children
    for column in range(size):
        counts[parents[column]] += counts[column]
    for column in range(size - 1, -1, -1):
        places[column] = ends[column] = ends[parents[column]] - 1
        ends[parents[column]] -= counts[column]
    return np.asarray(places)


cdef void climb(
    const Py_ssize_t[::1] starts, const int[::1] indices, const int[::1] parents, int[::1] seen,
    Py_ssize_t* ends, int* rows
) noexcept nogil:
    """Advance ends[j] for each entry of the factor's column j, and note its row unless NULL."""
    cdef int row, column
    cdef Py_ssize_t k
    for row in range(parents.shape[0]):
        seen[row] = row
        if rows:
            rows[ends[row]] = row
        ends[row] += 1
        for k in range(starts[row], starts[row + 1]):
            column = indices[k]
            while seen[column] != row:
                seen[column] = row
                if rows:
                    rows[ends[column]] = row
                ends[column] += 1
                column = parents[column]


def factor_pattern(const Py_ssize_t[::1] starts, const int[::1] indices):
    """The factor by columns, as starts and rows. The rows ascend from the diagonal."""
    cdef const int[::1] parents = elimination_tree(starts, indices)
    cdef int[::1] seen = np.empty(parents.shape[0], np.intc)
    cdef Py_ssize_t[::1] ends = np.zeros(starts.shape[0], np.intp)
    with nogil:
        climb(starts, indices, parents, seen, &ends[1], NULL)
    column_starts = np.cumsum(ends)
    ends = column_starts.copy()
    cdef int[::1] rows = np.empty(ends[parents.shape[0]], np.intc)
    with nogil:
        climb(starts, indices, parents, seen, &ends[0], &rows[0])
    return column_starts, np.asarray(rows)
