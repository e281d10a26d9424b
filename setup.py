"""Compile every module that has a .pxd beside it; pyproject.toml holds the rest of the packaging.

A compiled .py file is ordinary typed Python, and its .pxd gives the C types. Annotations are left
to mypy, so `int` never means a boxed integer here. PE_SANITIZE=1 builds only the .pyx
modules, which hold the parsers, and builds them with AddressSanitizer. PE_TRACE=1 builds modules
that report each line to coverage, as scripts/coverage.sh does. Use either in a copy of the tree.

A module may turn `nonecheck` off only if no object from a plug-in reaches it unchecked.
"""

import gc
import os
import re
import runpy
import sys
from multiprocessing import get_start_method
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = ["-fsanitize=address", "-g1"] if os.environ.get("PE_SANITIZE") else []
TRACE = bool(os.environ.get("PE_TRACE"))
MACROS = [("CYTHON_TRACE", "1"), ("CYTHON_USE_SYS_MONITORING", "0")] if TRACE else []
OPTIMISE = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O3"]
# Without contraction to fused multiply-add, a seed gives the same trades on every processor.
FLAGS = [*OPTIMISE, "-g0", "-fwrapv", "-fno-plt", "-ffp-contract=off", *SANITIZE]
CORES = len(os.sched_getaffinity(0))

compiled = runpy.run_path("pe_router/compiled.py")
RECORD = Path(compiled["RECORD"])
SOURCES, BINARIES = compiled["survey"]()


def changed_unseen() -> bool:
    """Cython goes by times, and so misses a changed file that is older than the last build."""
    return RECORD.exists() and any(
        path.exists() and path.stat().st_mtime <= RECORD.stat().st_mtime
        for path in map(Path, compiled["changed"](SOURCES))
    )


def pair_calls_with_returns(generated: Path) -> None:
    """Have a cpdef function report its own call to the tracer, in place of its Python wrapper.

    Cython reports the return of `Base.method(self)` but not its call, and so coverage loses the
    rest of the caller.
    """
    text = generated.read_text()
    mended = re.sub(r'(?m)^ *__Pyx_TraceStartFunc\("\w+ \(wrapper\)".*$', "", text)
    mended = re.sub(r"(__Pyx_TraceStartFunc\(.*)__pyx_skip_dispatch", r"\g<1>0", mended)
    if mended != text:
        generated.write_text(mended)


class BuildAndRecord(build_ext):
    """A build in place removes modules whose source has gone, and records what it was made from."""

    def finalize_options(self) -> None:
        # pip's editable install would compile everything again, in a temporary folder.
        if self.inplace or self.editable_mode:
            self.build_lib = "build/in-place"
        super().finalize_options()

    def run(self) -> None:
        if TRACE:
            for each in self.extensions:
                pair_calls_with_returns(Path(each.sources[0]))
        super().run()
        if not self.inplace or SANITIZE:
            return
        for binary in map(Path, BINARIES):
            module = ".".join(binary.relative_to(compiled["ROOT"]).parts).split(".cpython-")[0]
            if module not in (each.name for each in self.extensions):
                binary.unlink()
        RECORD.write_text("".join(f"{line}\n" for line in sorted(SOURCES)))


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


def translated(extensions: list[Extension]) -> list[Extension]:
    """The same modules, with their C generated."""
    from Cython.Build import cythonize

    gc.set_threshold(200_000)  # Cython makes many objects, and keeps most of them
    return cythonize(
        extensions,
        build_dir="build/cython",
        cache=os.environ.get("PE_CYTHON_CACHE"),  # a folder of generated C, kept by content
        force=changed_unseen(),
        quiet=True,
        nthreads=CORES if get_start_method() == "fork" else 0,
        compiler_directives={
            "language_level": 3,
            "annotation_typing": False,
            "infer_types": True,
            "nonecheck": True,
            "auto_pickle": False,
            "binding": False,
            "linetrace": TRACE,
        },
    )


MODULES = [
    extension(path)
    for path in sorted(Path().glob("pe_*/**/*.pxd"))
    if path.with_suffix(".pyx").exists() or (path.with_suffix(".py").exists() and not SANITIZE)
]
# An installer runs this file several times, and these steps need no C.
ONLY_DESCRIBES = sys.argv[1:2] in (["egg_info"], ["dist_info"], ["sdist"])

setup(
    ext_modules=MODULES if ONLY_DESCRIBES else translated(MODULES),
    cmdclass={"build_ext": BuildAndRecord},
    options={"build_ext": {"parallel": CORES}},
)
