"""An extension of another project that calls fastpeec's kernels on its own threads."""

from cython.parallel import prange

from fastpeec.cython_kernels cimport (
    F,
    F1,
    F2,
    inductance_block,
    mutual_inductance,
    self_inductance,
)

import numpy as np


cdef double loop(double width, double height, double length, double spacing) noexcept nogil:
    cdef double[6] go = [0, 0, 0, width, height, length]
    cdef double[6] back = [spacing, 0, 0, width, height, length]
    return 2 * (self_inductance(width, height, length) - mutual_inductance(go, back))


def loop_inductances(double width, double height, double length, const double[::1] spacings):
    """The inductance of a go and a return bar at each spacing; NaN where the input is bad."""
    cdef double[::1] out = np.empty(spacings.shape[0])
    cdef Py_ssize_t k
    for k in prange(spacings.shape[0], nogil=True):
        out[k] = loop(width, height, length, spacings[k])
    return np.asarray(out)


def matrix(const double[:, ::1] boxes):
    """The inductance matrix of (N, 6) boxes, a row to a task."""
    if boxes.shape[1] != 6:
        raise ValueError("boxes must have six columns")
    cdef Py_ssize_t count = boxes.shape[0], k
    cdef double[:, ::1] out = np.empty((count, count))
    cdef int failures = 0
    for k in prange(count, nogil=True):
        failures += inductance_block(&boxes[k, 0], 1, &boxes[0, 0], count, &out[k, 0], count) != 0
    if failures:
        raise ValueError("a box is not valid, or two filaments overlap")
    return np.asarray(out)


def closed_forms(double x, double y, double z):
    return F(x, y, z), F1(x, y, z), F2(x, y, z)
