# Matrix-vector products. They are ours so that BLAS threads never compete with the fill's threads,
# and so that one pass over a block serves it and its transpose.


cdef inline void multiply_rows(
    const double* matrix, int rows, Py_ssize_t columns, const double* right, double* product,
    const double* left, double* transposed_product, bint forward, bint backward
) noexcept nogil:
    cdef vec[4] sums, factors
    cdef vec x = splat(0), y = splat(0), entries
    cdef Py_ssize_t whole = columns - columns % LANES, j
    cdef double rest
    cdef int i
    for i in range(rows):
        sums[i] = splat(0)
        factors[i] = splat(left[i] if backward else 0.0)
    for j from 0 <= j < whole by LANES:
        if forward:
            x = load(right + j)
        if backward:
            y = load(transposed_product + j)
        for i in range(rows):
            entries = load(matrix + i * columns + j)
            sums[i] = sums[i] + entries * x
            y = y + entries * factors[i]
        if backward:
            store(transposed_product + j, y)
    for i in range(rows):
        rest = 0
        for j in range(whole, columns):
            if forward:
                rest += matrix[i * columns + j] * right[j]
            if backward:
                transposed_product[j] += matrix[i * columns + j] * left[i]
        if forward:
            product[i] += lane_sum(sums[i]) + rest


cdef inline void multiply_matrix(
    const double* matrix, Py_ssize_t rows, Py_ssize_t columns, const double* right,
    double* product, const double* left, double* transposed_product, bint forward, bint backward
) noexcept nogil:
    cdef Py_ssize_t i = 0
    while i < rows:
        if i + 4 <= rows:
            multiply_rows(
                matrix + i * columns, 4, columns, right, product + i * forward,
                left + i * backward, transposed_product, forward, backward
            )
            i += 4
        else:
            multiply_rows(
                matrix + i * columns, 1, columns, right, product + i * forward,
                left + i * backward, transposed_product, forward, backward
            )
            i += 1


cdef void multiply(
    const double* matrix, Py_ssize_t rows, Py_ssize_t columns,
    const double* right, double* product, const double* left, double* transposed_product
) noexcept nogil:
    """product += matrix·right and transposed_product += matrixᵀ·left; NULL leaves one out."""
    if left == NULL:
        multiply_matrix(matrix, rows, columns, right, product, NULL, NULL, True, False)
    elif right == NULL:
        multiply_matrix(matrix, rows, columns, NULL, NULL, left, transposed_product, False, True)
    else:
        multiply_matrix(matrix, rows, columns, right, product, left, transposed_product, True, True)
