/* The same kernels from plain C. */
#include "fastpeec.h"

static PyObject *bar(PyObject *self, PyObject *args) {
    double width, height, length;
    if (!PyArg_ParseTuple(args, "ddd", &width, &height, &length)) return NULL;
    return PyFloat_FromDouble(fastpeec_self_inductance(width, height, length));
}

static PyMethodDef methods[] = {{"bar", bar, METH_VARARGS, "A bar's inductance in H."}, {NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "plain", NULL, -1, methods};

PyMODINIT_FUNC PyInit_plain(void) {
    return fastpeec_import() < 0 ? NULL : PyModule_Create(&module);
}
