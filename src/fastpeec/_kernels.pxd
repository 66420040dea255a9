# Internal. Extensions of other projects cimport fastpeec.cython_kernels.

from fastpeec._lanes.table cimport Fields, Settings, Variant

cdef const Variant* current_variant() noexcept nogil

cdef double closed_form(double x, double y, double z) noexcept nogil
cdef double closed_form_1(double x, double y, double z) noexcept nogil
cdef double closed_form_2(double x, double y, double z) noexcept nogil

cdef bint is_box(const double* box) noexcept nogil
cdef double box_pair(const double* a, const double* b) noexcept nogil


cdef inline Fields fields_at(const double* data, Py_ssize_t stride) noexcept nogil:
    cdef Fields fields
    fields.data, fields.stride = data, stride
    return fields


cdef inline Fields from_index(Fields fields, Py_ssize_t index) noexcept nogil:
    return fields_at(fields.data + index, fields.stride)


cdef class Entries:
    cdef readonly object data
    cdef readonly int kind
    cdef Fields fields
    cdef Settings settings
