"""Builds the Cython extensions; everything else is in pyproject.toml."""

import multiprocessing
import os
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

PACKAGE = Path("src/fastpeec")
SIMD = PACKAGE / "_simd"
WORKERS = min(os.cpu_count() or 1, 4)
AVX2, AVX512 = ["-mavx2", "-mfma"], ["-mavx512f", "-mavx2", "-mfma"]
X86_VARIANTS = {
    "fastpeec._simd.avx2": AVX2,
    "fastpeec._simd.avx512": AVX512,
    "fastpeec._simd.surface_avx2": AVX2,
    "fastpeec._simd.surface_avx512": AVX512,
}
# Interleaves the formulas' long chains of dependent steps, which gains 3 to 7 % with 32 registers.
SCHEDULING = {"fastpeec._simd.avx512": ["-fschedule-insns", "-fsched-pressure"]}
# Each is used if the compiler takes it. None changes IEEE arithmetic or the floating-point mode.
OPTIMISATION = [
    ["-O3", "-fno-math-errno", "-fno-wrapv"],
    [] if "-g" in os.environ.get("CFLAGS", "").split() else ["-g0"],
    ["-Wno-psabi"],
    # The series rely on their short loops being unrolled whole.
    ["--param=max-completely-peeled-insns=4000", "--param=max-completely-peel-times=32"],
]


class BuildWithProbedFlags(build_ext):
    def accepts(self, flags, code="int probe(void) { return 0; }"):
        if self.compiler.compiler_type == "msvc":
            return False
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(f"int probe(void);\n{code}\n")
            try:
                objects = self.compiler.compile(
                    [str(source)], output_dir=folder, extra_postargs=[*flags, "-Werror"]
                )
                library = os.path.join(folder, "probe.so")
                self.compiler.link_shared_object(objects, library, extra_postargs=flags)
            except (CompileError, LinkError):
                return False
        return True

    def build_extensions(self):
        common = [flag for flags in OPTIMISATION if self.accepts(flags) for flag in flags]
        x86 = self.accepts(
            X86_VARIANTS["fastpeec._simd.avx512"],
            'int probe(void) { return __builtin_cpu_supports("avx512f"); }',
        )
        for extension in self.extensions:
            extension.extra_compile_args = list(common)
            if x86:
                extension.extra_compile_args += X86_VARIANTS.get(extension.name, [])
                extension.define_macros = [*extension.define_macros, ("FASTPEEC_X86_VARIANTS", "1")]
                if (flags := SCHEDULING.get(extension.name)) and self.accepts(flags):
                    extension.extra_compile_args += flags
        self.parallel = self.parallel or WORKERS
        super().build_extensions()


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts[1:]),
        [source.as_posix()],
        include_dirs=[SIMD.as_posix(), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        depends=[(SIMD / "lanes.h").as_posix()],
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]

setup(
    cmdclass={"build_ext": BuildWithProbedFlags},
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        include_path=["src"],
        # Workers that are spawned, not forked, would run this file again.
        nthreads=WORKERS if multiprocessing.get_start_method() == "fork" else 0,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "initializedcheck": False,
        },
    ),
)
