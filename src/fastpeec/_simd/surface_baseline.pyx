# One instruction-set variant of the hot loops of plates; setup.py gives it its compiler flags.

include "surface.pxi"
