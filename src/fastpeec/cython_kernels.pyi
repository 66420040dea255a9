"""The C-level API. It has no Python functions: see cython_kernels.pxd."""
