"""Builds each name.pyx under src/ as cpedo._kernels.name. The rest is in pyproject.toml."""

import os
import runpy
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

GENERATED = Path("build/generated")


def write_gait_shape() -> None:
    """Give Cython the numbers of gait_shape.py, room for each layer, and the judge's taps."""
    shape = runpy.run_path("cpedo/_kernels/gait_shape.py")
    lines = ["from libc.stdint cimport int32_t", "cdef enum:"]
    lines += [f"    {name} = {value}" for name, value in shape.items() if type(value) is int]
    lines.append("cdef struct Weights:")
    for name, (n_in, n_out) in shape["LAYERS"].items():
        if n_in % 8 or n_out not in ((32, 64) if name in shape["JUDGE"] else (16, 24)):
            raise ValueError(f"src/signal/products.pxd has no layer of the size of {name!r}")
        lines.append(f"    int32_t {name}[{n_out * (2 + 3 * n_in // 4)}]")
    for name, taps in shape["TAPS"].items():
        lines += ["cdef enum:", f"    N_{name.upper()}_TAPS = {len(taps)}"]
        lines.append(f"cdef inline int {name}_tap(int i) noexcept nogil:")
        lines += [f"    cdef int[{len(taps)}] taps = {list(taps)}", "    return taps[i]"]
    path, text = GENERATED / "gait_shape.pxd", "\n".join(lines) + "\n"
    if not path.exists() or path.read_text() != text:  # an untouched file forces no rebuild
        GENERATED.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


write_gait_shape()
extensions = [
    Extension(
        f"cpedo._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=["src"],
        depends=sorted(header.as_posix() for header in Path("src").glob("vector/*.h")),
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("src").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        include_path=["src", str(GENERATED)],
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
