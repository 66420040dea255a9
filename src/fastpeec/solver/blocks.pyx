"""A symmetric matrix as blocks of its upper triangle, each dense or of low rank.

Theory: docs/theory/compression.md
"""

cimport cython
from libc.math cimport fabs, isfinite
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

from fastpeec._kernels cimport (
    Entries,
    current_variant,
    fill_tile,
    from_index,
    matrix_at,
    product_of,
    set_tolerances,
    square_sum,
)
from fastpeec._simd.table cimport (
    BARS,
    CACHE_SLOTS,
    Fields,
    CachedPair,
    Product,
    Row,
    Settings,
)

import numpy as np

cdef enum:
    CHECKED_ROWS = 3

# The root mean square of a float's relative rounding error, with a factor of three to spare.
cdef double FLOAT_ROUNDING = 1e-7

FORM_DENSE, FORM_LOW_RANK, FORM_UNDIRECTED = DENSE, LOW_RANK, UNDIRECTED

# What one run of a fill works with.
ctypedef struct Filling:
    Settings near  # of the kernel in dense blocks
    Settings far  # and in those of low rank
    double tolerance
    double* scratch
    Py_ssize_t scratch_size
    const bint* stopped  # tells of an interrupt in another thread


cdef void keep(
    Block* block, Py_ssize_t index, const double* values, Py_ssize_t count
) noexcept nogil:
    cdef float* floats = <float*>entry_at(block, index)
    cdef Py_ssize_t k
    if block.single:
        for k in range(count):
            floats[k] = <float>values[k]
    else:
        memcpy(entry_at(block, index), values, count * sizeof(double))


cdef void* allocated(Py_ssize_t size) except NULL nogil:
    cdef void* memory = malloc(size + 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef double* scratch_for(Filling* filling, Py_ssize_t size) except NULL nogil:
    if size >= filling.scratch_size:
        free(filling.scratch)
        filling.scratch, filling.scratch_size = NULL, 0
        filling.scratch = <double*>allocated((size + 1) * sizeof(double))
        filling.scratch_size = size + 1
    return filling.scratch


cdef int fill_dense(Block* block, Entries entries, Filling* filling) except -2 nogil:
    """Returns 1, or 0 for an entry that is not finite."""
    cdef double* out = <double*>block.values
    if block.single:
        out = scratch_for(filling, stored(block))
    cdef int status = fill_tile(
        entries, entries, &filling.near, block.top, block.left,
        matrix_at(out, block.rows, block.columns, block.columns),
        out if block.top == block.left else NULL, filling.stopped
    )
    if block.single:
        keep(block, 0, out, stored(block))
    return status


cdef void residual(
    Fields one, Fields many, Py_ssize_t count, Row row, const Settings* settings, int rank,
    const double* own, Py_ssize_t own_count, const double* others, double* out
) noexcept nogil:
    """One row or column less its approximation; own[k·own_count] are its factors."""
    cdef double[MOST_RANK] factors
    cdef int k
    row(one, many, count, settings, out)
    for k in range(rank):
        factors[k] = -own[k * own_count]
    current_variant().multiply(others, rank, count, product_of(NULL, NULL, factors, out, 1, 0, 0))


cdef Py_ssize_t largest(const double* values, Py_ssize_t count, const char* used) noexcept nogil:
    cdef Py_ssize_t k, best = 0
    cdef double size = -1
    for k in range(count):
        if fabs(values[k]) > size and not (used and used[k]):
            best, size = k, fabs(values[k])
    return best


cdef int cross_approximation(
    Block* block, Fields fields, Row row, const Settings* settings, double tolerance,
    int most, double* us, double* vs, char* used
) noexcept nogil:
    """Adaptive cross approximation with partial pivoting. Returns the rank, or −1 above `most`.

    The block is marked as single if rounding it to floats stays within the tolerance.
    """
    cdef Py_ssize_t m = block.rows, n = block.columns, i = m // 2, j, k
    cdef Fields rows = from_index(fields, block.top), columns = from_index(fields, block.left)
    cdef double first2 = 0, allowed2 = 0, size2, scale
    cdef int rank = 0, passed = 0, probes = 0
    cdef bint probing = False
    cdef double* u
    cdef double* v
    while passed < CHECKED_ROWS:
        if rank == most:
            return -1
        u, v = us + rank * m, vs + rank * n
        if probing:
            # Pivots can miss a part of the block, so rows spread evenly over it confirm the end.
            probes += 1
            i = <Py_ssize_t>(m * ((probes * 0.6180339887498949) % 1.0))
        residual(from_index(rows, i), columns, n, row, settings, rank, us + i, m, vs, v)
        size2 = square_sum(v, n)
        if not isfinite(size2):
            return -1
        if m * size2 <= (4 if probing else 1) * allowed2:
            probing, passed = True, passed + 1
            continue
        probing, passed, used[i] = False, 0, True
        j = largest(v, n, NULL)
        scale = 1 / v[j]
        residual(from_index(columns, j), rows, m, row, settings, rank, vs + j, n, us, u)
        for k in range(m):
            u[k] *= scale
        # The first cross is the kernel's mean, which closed loops cancel. However small the
        # second is, it carries their coupling, so it sets the tolerance too.
        if rank == 0:
            first2 = square_sum(u, m) * size2
            allowed2 = 1e-28 * first2
        elif rank == 1:
            size2 = min(first2, 1e4 * square_sum(u, m) * size2)
            allowed2 = max(allowed2, tolerance * tolerance * size2)
        rank += 1
        i = largest(u, m, used)
    block.single = FLOAT_ROUNDING * FLOAT_ROUNDING * first2 < allowed2 and first2 > 1e-50
    return rank


cdef int fill_low_rank(Block* block, Entries entries, Filling* filling) except -2 nogil:
    """Returns 1, or 0 for an entry that is not finite. A block of high rank is made dense."""
    cdef Py_ssize_t m = block.rows, n = block.columns
    cdef int most = <int>min(<Py_ssize_t>MOST_RANK, m * n // (m + n))
    cdef double* us = scratch_for(filling, (m + n) * most + m)
    cdef double* vs = us + m * most
    cdef char* used = <char*>(vs + n * most)
    memset(used, 0, m)
    filling.far.undirected = block.form == UNDIRECTED
    block.rank = cross_approximation(
        block, entries.fields, current_variant().rows[entries.kind], &filling.far,
        filling.tolerance, most, us, vs, used
    )
    if block.rank < 0:
        block.form = DENSE
    block.values = allocated(bytes_of(block))
    block.owned = True
    if block.rank < 0:
        return fill_dense(block, entries, filling)
    keep(block, 0, us, block.rank * m)
    keep(block, block.rank * m, vs, block.rank * n)
    return isfinite(square_sum(us, block.rank * m)) != 0


cdef inline bint any_current(
    const double* x, Py_ssize_t count, int vectors, Py_ssize_t stride
) noexcept nogil:
    cdef Py_ssize_t k
    cdef int v
    for v in range(vectors):
        for k in range(count):
            if x[v * stride + k] != 0:
                return True
    return False


cdef inline void multiply_part(
    const Block* block, Py_ssize_t index, Py_ssize_t rows, Py_ssize_t columns, Product product
) noexcept nogil:
    product.single = block.single
    current_variant().multiply(entry_at(block, index), rows, columns, product)


cdef void apply_block(
    const Block* block, const double* x, double* y, int vectors, Py_ssize_t stride
) noexcept nogil:
    """y += (B + Bᵀ)·x, or B·x on the diagonal, for up to three vectors `stride` apart."""
    cdef Py_ssize_t m = block.rows, n = block.columns, top = block.top, left = block.left
    # A port's direct current is zero in all other conductors.
    if not (any_current(x + top, m, vectors, stride) or any_current(x + left, n, vectors, stride)):
        return
    cdef Product product = product_of(x + left, y + top, x + top, y + left, vectors, stride, stride)
    if block.form == DENSE:
        if top == left:
            product.left = NULL
        multiply_part(block, 0, m, n, product)
        return
    cdef int rank = block.rank
    cdef double[6 * MOST_RANK] sums
    cdef double* forward = sums
    cdef double* backward = forward + vectors * rank
    memset(sums, 0, 2 * vectors * rank * sizeof(double))
    product = product_of(x + left, forward, NULL, NULL, vectors, rank, stride)
    multiply_part(block, rank * m, rank, n, product)
    product = product_of(x + top, backward, forward, y + top, vectors, rank, stride)
    multiply_part(block, 0, rank, m, product)
    product = product_of(NULL, NULL, backward, y + left, vectors, rank, stride)
    multiply_part(block, rank * m, rank, n, product)


cdef class Blocks:
    """`table` has a row (top, rows, left, columns, form) for each block.

    With `single`, dense blocks off the diagonal are rounded to floats.
    """

    cdef Block* blocks
    cdef Py_ssize_t count
    cdef Entries entries
    cdef Filling filling  # that each run starts from
    cdef cython.pymutex counter
    cdef bint stopped
    cdef readonly object dense_values  # the blocks that were dense from the start, in order

    def __cinit__(
        self, Entries entries, const Py_ssize_t[:, :] table, double tolerance, bint single
    ):
        self.entries = entries
        cdef Settings near = entries.settings
        self.filling.near = self.filling.far = near
        self.filling.tolerance, self.filling.stopped = tolerance, &self.stopped
        if tolerance:
            # Errors of the kernel would count as rank.
            set_tolerances(
                &self.filling.far, min(near.aligned, tolerance / 10),
                min(near.separated, tolerance / 2), near.touching
            )
        self.blocks = <Block*>calloc(table.shape[0] + 1, sizeof(Block))
        if self.blocks == NULL:
            raise MemoryError
        self.count = table.shape[0]
        cdef Py_ssize_t k, total = 0
        cdef Block* block
        for k in range(self.count):
            block = &self.blocks[k]
            block.top, block.rows, block.left = table[k, 0], table[k, 1], table[k, 2]
            block.columns, block.form = table[k, 3], <int>table[k, 4]
            block.single = single and block.top != block.left
            total += bytes_of(block) // 8
        # One NumPy array gets huge pages, which many small allocations would not.
        self.dense_values = np.empty(total + 1)
        cdef double[::1] values = self.dense_values
        total = 0
        for k in range(self.count):
            if self.blocks[k].form == DENSE:
                self.blocks[k].values = &values[total]
                total += bytes_of(&self.blocks[k]) // 8

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            if self.blocks[k].owned:
                free(self.blocks[k].values)
        free(self.blocks)

    def fill(self, Py_ssize_t start, Py_ssize_t stop):
        """Compute a run of blocks, and return how many bytes they hold."""
        cdef Py_ssize_t k, total = 0
        cdef Block* block
        cdef int status = 1
        cdef Filling filling = self.filling
        if self.entries.kind == BARS:
            filling.near.cache = <CachedPair*>calloc(CACHE_SLOTS, sizeof(CachedPair))
            filling.far.cache = filling.near.cache
        try:
            with nogil:
                for k in range(start, stop):
                    block = &self.blocks[k]
                    if block.form == DENSE:
                        status = fill_dense(block, self.entries, &filling)
                    else:
                        status = fill_low_rank(block, self.entries, &filling)
                    if status == 0 or self.stopped:
                        break
                    total += bytes_of(block)
        except BaseException:
            self.stopped = True
            raise
        finally:
            free(filling.near.cache)
            free(filling.scratch)
        if status == 0:
            raise FloatingPointError("a partial inductance is not finite")
        return total

    def multiply(
        self, const Py_ssize_t[::1] runs, Py_ssize_t[::1] taken, const double[:, :, ::1] x,
        const double[:, ::1] directions, double[:, :, ::1] parts
    ):
        """Set parts[k], (V, N), to the blocks from runs[k] to runs[k + 1] times the currents x[0].

        x[1 + c] is x[0] times directions[c], a component that undirected blocks are applied to.
        Threads share the runs through the counter taken[0], without the GIL between two runs.
        """
        cdef double[:, :, ::1] sums = np.empty_like(x)
        cdef Py_ssize_t run, k, vector, c, count = x.shape[2]
        with nogil:
            while True:
                with self.counter:
                    run = taken[0]
                    taken[0] += 1
                if run >= parts.shape[0]:
                    break
                memset(&sums[0, 0, 0], 0, x.shape[0] * x.shape[1] * count * sizeof(double))
                for k in range(runs[run], runs[run + 1]):
                    self.apply(&self.blocks[k], &x[0, 0, 0], &sums[0, 0, 0], x.shape)
                memcpy(&parts[run, 0, 0], &sums[0, 0, 0], x.shape[1] * count * sizeof(double))
                for c in range(directions.shape[0]):
                    for vector in range(x.shape[1]):
                        for k in range(count):
                            parts[run, vector, k] += directions[c, k] * sums[1 + c, vector, k]

    cdef void apply(
        self, const Block* block, const double* x, double* y, const Py_ssize_t* shape
    ) noexcept nogil:
        """One block times all its vectors, three at a time, while it stays in the cache."""
        cdef Py_ssize_t first = 0, last = shape[1], stride = shape[2]
        cdef int vectors
        if block.form == UNDIRECTED:
            first, last = shape[1], shape[0] * shape[1]
        while first < last:
            vectors = 2 if last - first == 4 else <int>min(3, last - first)
            apply_block(block, x + first * stride, y + first * stride, vectors, stride)
            first += vectors
