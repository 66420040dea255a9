"""With fastpeec, Cython and setuptools installed: python setup.py build_ext --inplace"""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import fastpeec

openmp = ["-fopenmp"] if sys.platform == "linux" else []
loops = Extension("loops", ["loops.pyx"], extra_compile_args=openmp, extra_link_args=openmp)
plain = Extension("plain", ["plain.c"], include_dirs=[str(Path(fastpeec.__file__).parent)])

setup(name="fastpeec-example", ext_modules=[*cythonize(loops, language_level=3), plain])
