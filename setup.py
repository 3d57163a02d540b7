"""Builds the Cython kernels; pyproject.toml holds the rest."""

import os
import platform
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("boostpm/_kernels")
CHECKED = bool(os.environ.get("BOOSTPM_CHECKED_BUILD"))


def compiler_flags(source: Path) -> list[str]:
    if sys.platform == "win32":
        return []
    # No fused multiply-add, so every CPU rounds alike. Without traps the compiler
    # may vectorise a choice between floats; no value changes.
    flags = ["-O3", "-ffp-contract=off", "-fno-trapping-math"]
    if source.stem.endswith("_avx2") and platform.machine() == "x86_64":
        flags.append("-mavx2")
    return flags


setup(
    ext_modules=cythonize(
        [
            Extension(
                ".".join(source.with_suffix("").parts),
                [source.as_posix()],
                depends=[header.as_posix() for header in KERNELS.glob("*.pxd")],
                extra_compile_args=compiler_flags(source),
            )
            for source in sorted(KERNELS.glob("*.pyx"))
        ],
        build_dir="build/checked" if CHECKED else "build/c",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
