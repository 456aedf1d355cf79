"""Builds each src/_name.pyx as cpedo._name. The rest is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("CPEDO_BOUNDS_CHECKS") == "1"

# A fused multiply-add rounds differently, which would make steps depend on the CPU.
# The other flags change no value; they let loops with sqrt, a select or an int index vectorise.
FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fstrict-overflow"]
if sys.platform == "win32":
    FLAGS = ["/O2", "/fp:precise"]
else:
    FLAGS.append("-O1" if CHECKED else "-g0")

extensions = [
    Extension(
        f"cpedo.{source.stem}",
        [source.as_posix()],
        include_dirs=["src"],
        depends=sorted(header.as_posix() for header in Path("src").glob("vector/*.h")),
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("src").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        include_path=["src"],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    )
)
