# The body of every variant module for plates. `_kernels.surface_variant` chooses among them.

from libc.math cimport INFINITY, M_PI, fabs, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy, memset

from fastpeec._kernels cimport from_index
from fastpeec._simd.table cimport Fields, Settings
from fastpeec.solver.blocks cimport (
    DENSE,
    LOW_RANK,
    MOST_RANK,
    Block,
    allocated,
    bytes_of,
    cross_approximation,
    entry_at,
    keep,
    stored,
)

import numpy as np

include "vectors.pxi"

<void>arctangents
<void>logarithms  # These two serve subbars alone, and compilers would warn of that.

LANE_COUNT = LANES


def aligned_empty(Py_ssize_t count):
    """Doubles that start on a cache line, so that no vector straddles two."""
    space = np.empty(count + 8)
    first = -space.__array_interface__["data"][0] % 64 // 8
    return space[first:first + count]


include "narrow.pxi"
include "cholesky.pxi"
include "sparse_products.pxi"
include "depth_products.pxi"
include "long_rows.pxi"
include "prism_grams.pxi"
include "triangles.pxi"
include "triangle_rules.pxi"
include "sheets.pxi"
include "sheet_blocks.pxi"
include "projection.pxi"
