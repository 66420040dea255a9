# Matrix-vector products. They are ours so that they run on our threads, and so that one pass
# over a block serves it and its transpose.


cdef inline void multiply_rows(
    const double* matrix, int rows, Py_ssize_t columns, const Product* product, Py_ssize_t top,
    int vectors, bint forward, bint backward
) noexcept nogil:
    cdef vec[2][4] sums
    cdef vec[2] x, y
    cdef vec entries
    cdef double[2][4] factors
    cdef const double* right = product.right
    cdef double* transposed = product.transposed
    cdef Py_ssize_t whole = columns - columns % LANES, stride = product.column_stride, j
    cdef double rest
    cdef int i, v
    for v in range(vectors):
        x[v] = y[v] = splat(0)
        for i in range(rows):
            sums[v][i] = splat(0)
            factors[v][i] = product.left[v * product.row_stride + top + i] if backward else 0.0
    for j from 0 <= j < whole by LANES:
        # Rows are too short for the processor to see that the next ones follow.
        for i in range(0, rows * LANES, 8):
            prefetch(matrix + rows * (columns + j) + i)
        for v in range(vectors):
            if forward:
                x[v] = load(right + v * stride + j)
            if backward:
                y[v] = load(transposed + v * stride + j)
        for i in range(rows):
            entries = load(matrix + i * columns + j)
            for v in range(vectors):
                sums[v][i] = sums[v][i] + entries * x[v]
                y[v] = y[v] + entries * factors[v][i]
        for v in range(vectors * backward):
            store(transposed + v * stride + j, y[v])
    for v in range(vectors):
        for i in range(rows):
            rest = 0
            for j in range(whole, columns):
                if forward:
                    rest += matrix[i * columns + j] * right[v * stride + j]
                if backward:
                    transposed[v * stride + j] += matrix[i * columns + j] * factors[v][i]
            if forward:
                product.straight[v * product.row_stride + top + i] += lane_sum(sums[v][i]) + rest


cdef inline void multiply_matrix(
    const double* matrix, Py_ssize_t rows, Py_ssize_t columns, const Product* product,
    int vectors, bint forward, bint backward
) noexcept nogil:
    cdef Py_ssize_t i, whole = rows - rows % 4
    for i in range(0, whole, 4):
        multiply_rows(matrix + i * columns, 4, columns, product, i, vectors, forward, backward)
    for i in range(whole, rows):
        multiply_rows(matrix + i * columns, 1, columns, product, i, vectors, forward, backward)


cdef inline void multiply_vectors(
    const double* matrix, Py_ssize_t rows, Py_ssize_t columns, const Product* product, int vectors
) noexcept nogil:
    if product.left == NULL:
        multiply_matrix(matrix, rows, columns, product, vectors, True, False)
    elif product.right == NULL:
        multiply_matrix(matrix, rows, columns, product, vectors, False, True)
    else:
        multiply_matrix(matrix, rows, columns, product, vectors, True, True)


cdef void multiply(
    const double* matrix, Py_ssize_t rows, Py_ssize_t columns, Product product
) noexcept nogil:
    if product.vectors == 2:
        multiply_vectors(matrix, rows, columns, &product, 2)
    else:
        multiply_vectors(matrix, rows, columns, &product, 1)
