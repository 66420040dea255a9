# What the operator of plates shares with that of subbars.

from fastpeec._simd.table cimport Fields, Row, Settings

cdef enum:
    DENSE = 0
    LOW_RANK = 1
    UNDIRECTED = 2  # of low rank, without the cosines, and applied to three components
    MOST_RANK = 256

ctypedef struct Block:
    Py_ssize_t top
    Py_ssize_t rows
    Py_ssize_t left
    Py_ssize_t columns
    int form
    int rank
    void* values  # rows × columns; or rank × rows followed by rank × columns
    bint single  # whether they are floats
    bint owned


cdef inline Py_ssize_t stored(const Block* block) noexcept nogil:
    if block.form == DENSE:
        return block.rows * block.columns
    return block.rank * (block.rows + block.columns)


cdef inline void* entry_at(const Block* block, Py_ssize_t index) noexcept nogil:
    return <char*>block.values + index * (4 if block.single else 8)


cdef inline Py_ssize_t bytes_of(const Block* block) noexcept nogil:
    """Rounded up to whole doubles."""
    return 8 * ((stored(block) + 1) // 2 if block.single else stored(block))


cdef void keep(
    Block* block, Py_ssize_t index, const double* values, Py_ssize_t count
) noexcept nogil
cdef void* allocated(Py_ssize_t size) except NULL nogil
cdef int cross_approximation(
    Block* block, Fields fields, Row row, const Settings* settings, double tolerance,
    int most, double* us, double* vs, char* used
) noexcept nogil
