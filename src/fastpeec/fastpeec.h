/* fastpeec's kernels for Python extensions written in C or C++. cython_kernels.pxd, beside this
   file, documents the arguments and the failure values. None of the kernels needs the GIL.

   Call fastpeec_import() once in each file that uses them, holding the GIL. It returns 0, or -1
   with a Python exception set. */
#ifndef FASTPEEC_H
#define FASTPEEC_H

#include <Python.h>
#include <string.h>

static double (*fastpeec_F)(double x, double y, double z);
static double (*fastpeec_F1)(double x, double y, double z);
static double (*fastpeec_F2)(double x, double y, double z);
static double (*fastpeec_self_inductance)(double width, double height, double length);
static double (*fastpeec_mutual_inductance)(const double *a, const double *b);
static int (*fastpeec_inductance_block)(const double *a, Py_ssize_t n_a, const double *b,
                                        Py_ssize_t n_b, double *out, Py_ssize_t out_stride);

static int fastpeec_find(PyObject *table, const char *name, void *function) {
    PyObject *capsule = PyMapping_GetItemString(table, name);
    void *address = capsule ? PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)) : NULL;
    Py_XDECREF(capsule);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

static int fastpeec_import(void) {
    PyObject *module = PyImport_ImportModule("fastpeec.cython_kernels");
    PyObject *table = module ? PyObject_GetAttrString(module, "__pyx_capi__") : NULL;
    int found = table && fastpeec_find(table, "F", &fastpeec_F) &&
                fastpeec_find(table, "F1", &fastpeec_F1) &&
                fastpeec_find(table, "F2", &fastpeec_F2) &&
                fastpeec_find(table, "self_inductance", &fastpeec_self_inductance) &&
                fastpeec_find(table, "mutual_inductance", &fastpeec_mutual_inductance) &&
                fastpeec_find(table, "inductance_block", &fastpeec_inductance_block);
    Py_XDECREF(table);
    Py_XDECREF(module);
    return found ? 0 : -1;
}

#endif
