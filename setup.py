"""Builds the Cython kernels; pyproject.toml holds the rest."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("boostpm/_kernels")
# Holds Cython's memoryviews, which would otherwise be most of every kernel.
SHARED = "boostpm._kernels.shared"
CHECKED = bool(os.environ.get("BOOSTPM_CHECKED_BUILD"))


def avx2_flags() -> list[str]:
    """For the target's architecture, which need not be the host's."""
    target = sysconfig.get_platform()
    if sys.platform == "darwin":
        return ["-Xarch_x86_64", "-mavx2"]  # one command may compile for two
    if sys.platform == "win32":
        is_x64 = os.environ.get("VSCMD_ARG_TGT_ARCH", "x64") == "x64" and target == "win-amd64"
        return ["/arch:AVX2"] * is_x64
    return ["-mavx2"] * target.endswith("x86_64")


def kernel(name: str, sources: list[str]) -> Extension:
    # No fused multiply-add, so every CPU rounds alike. Without traps or errno the compiler
    # may vectorise a choice between floats, and a square root; no value changes.
    flags = ["-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
    flags += ["-g1" if CHECKED else "-g0", "-O1" if name == SHARED else "-O3"]
    # A tile may have no row to write. Only GCC warns of that, and clang lacks the option.
    flags += ["-Wno-maybe-uninitialized", "-Wno-unknown-warning-option"]
    if sys.platform == "win32":
        flags = ["/fp:precise"]
    return Extension(
        name,
        sources,
        depends=[header.as_posix() for header in KERNELS.rglob("*.pxd")],
        extra_compile_args=flags + (avx2_flags() if name.endswith("_avx2") else []),
    )


if __name__ == "__main__":  # Cython's processes may import this file
    kernels = [
        kernel(".".join(source.with_suffix("").parts), [source.as_posix()])
        for source in sorted(KERNELS.rglob("*.pyx"))
    ]
    setup(
        ext_modules=cythonize(
            [kernel(SHARED, [f"{KERNELS.as_posix()}/shared.c"]), *kernels],
            shared_utility_qualified_name=SHARED,
            build_dir="build/checked" if CHECKED else "build/c",
            nthreads=os.cpu_count(),
            compiler_directives={
                "language_level": 3,
                "binding": False,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
                "optimize.unpack_method_calls": False,  # which is much code, on no hot path
            },
        ),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
