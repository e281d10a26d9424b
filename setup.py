"""Compile every module that has a .pxd beside it; pyproject.toml holds the rest of the packaging.

A compiled .py file is ordinary typed Python, and its .pxd gives the C types. Annotations are left
to mypy, so `int` never means a boxed integer here. PE_SANITIZE=1 builds only the .pyx
modules, which hold the parsers, and builds them with AddressSanitizer. PE_TRACE=1 builds modules
that report each line to coverage, as scripts/coverage.sh does. Use either in a copy of the tree.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZE = ["-fsanitize=address", "-g"] if os.environ.get("PE_SANITIZE") else []
TRACE = bool(os.environ.get("PE_TRACE"))
MACROS = [("CYTHON_TRACE", "1"), ("CYTHON_USE_SYS_MONITORING", "0")] if TRACE else []
OPTIMISE = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O3"]
# Without contraction to fused multiply-add, a seed gives the same trades on every processor.
FLAGS = [*OPTIMISE, "-g0", "-fwrapv", "-fno-plt", "-ffp-contract=off", *SANITIZE]


def extension(declarations: Path) -> Extension:
    pyx = declarations.with_suffix(".pyx")
    source = pyx if pyx.exists() else declarations.with_suffix(".py")
    return Extension(
        ".".join(declarations.with_suffix("").parts),
        [str(source)],
        define_macros=[("_GNU_SOURCE", "1"), *MACROS],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZE,
    )


setup(
    ext_modules=cythonize(
        [
            extension(path)
            for path in sorted(Path().glob("pe_*/**/*.pxd"))
            if path.with_suffix(".pyx").exists()
            or (path.with_suffix(".py").exists() and not SANITIZE)
        ],
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "annotation_typing": False,
            "infer_types": True,
            "nonecheck": True,
            "auto_pickle": False,
            "binding": False,
            "linetrace": TRACE,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
