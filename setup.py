"""Builds each pyx/NAME.pyx as quincunx._core.NAME, or quincunx.NAME if it is public. The rest is in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = sorted(Path("pyx").glob("*.pyx"))
if not KERNELS:
    sys.exit("pyx/ holds no kernels: this source tree is incomplete")

PUBLIC = {pxd.stem for pxd in Path("src", "quincunx").glob("*.pxd")}
NAMES = {kernel: f"quincunx{'' if kernel.stem in PUBLIC else '._core'}.{kernel.stem}" for kernel in KERNELS}

# Listing every file rebuilds the kernels when a header changes, and puts them all in the sdist.
DEPENDS = sorted(path.as_posix() for path in [*Path("pyx").iterdir(), *Path("src").rglob("*.pxd")])

# -O3 is repeated because a user's CFLAGS replaces Python's. Contraction is off so that a point is
# rounded alike wherever it falls in a loop: the kernels ask for each fused multiply-add by name.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]

CHECKED = os.environ.get("QUINCUNX_BOUNDSCHECK") == "1"
GENERATED = Path("build", "checked" if CHECKED else "cython")

# Cython does not notice a change in the .pxd files under src/.
STALE = any(
    pxd.stat().st_mtime > c.stat().st_mtime for pxd in Path("src").rglob("*.pxd") for c in GENERATED.rglob("*.c")
)

# Cython's support for memoryviews is most of each module's C. Sharing one copy makes the build several times shorter.
SHARED = "quincunx._core.shared"

KERNEL_OPTIONS = {
    "include_dirs": ["pyx", numpy.get_include()],
    "define_macros": [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
    "depends": DEPENDS,
    "extra_compile_args": FLAGS,
}
GENERATED.mkdir(parents=True, exist_ok=True)

setup(
    options={"build_ext": {"parallel": min(os.cpu_count() or 1, 8)}},
    ext_modules=cythonize(
        [
            *(Extension(name, [kernel.as_posix()], **KERNEL_OPTIONS) for kernel, name in NAMES.items()),
            Extension(SHARED, [(GENERATED / "shared.c").as_posix()], extra_compile_args=FLAGS),
        ],
        shared_utility_qualified_name=SHARED,
        build_dir=str(GENERATED),
        force=STALE,
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "autotestdict": False,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
