"""Builds pyx/FAMILY/NAME.pyx as quincunx._core.FAMILY.NAME, and the public pyx/capi.pyx as quincunx.capi."""

import multiprocessing
import os
import sys
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = sorted(Path("pyx").rglob("*.pyx"))
if not KERNELS:
    sys.exit("pyx/ holds no kernels: this source tree is incomplete")

PUBLIC = {pxd.stem for pxd in Path("src", "quincunx").glob("*.pxd")}
NAMES = {
    kernel: ".".join(("quincunx" if kernel.stem in PUBLIC else "quincunx._core", *kernel.with_suffix("").parts[1:]))
    for kernel in KERNELS
}

# Listing every file rebuilds the kernels when a header changes, and puts them all in the sdist.
DEPENDS = sorted(path.as_posix() for path in [*Path("pyx").rglob("*.*"), *Path("src").rglob("*.pxd")])

CHECKED = os.environ.get("QUINCUNX_BOUNDSCHECK") == "1"
GENERATED = Path("build", "checked" if CHECKED else "cython")

# -O3 is repeated because a user's CFLAGS replaces Python's. Contraction is off so that a point is
# rounded alike wherever it falls in a loop: the kernels ask for each fused multiply-add by name.
FLAGS = [*(["-O1", "-g1"] if CHECKED else ["-O3", "-g0"]), "-ffp-contract=off", "-fno-math-errno"]
if sys.platform == "win32":
    FLAGS = ["/O2", "/fp:precise"]

# One wheel for every Python from 3.12 on. The stable interface of 3.11 lacks fast calls, which slows an ODE with a
# Python function by a tenth or more, and free-threaded builds have none.
HAS_STABLE_CALLS = sys.version_info >= (3, 12) and not sysconfig.get_config_var("Py_GIL_DISABLED")
ABI3 = HAS_STABLE_CALLS and os.environ.get("QUINCUNX_ABI3") == "1"

# Cython does not notice a change in the .pxd files under src/.
STALE = any(
    pxd.stat().st_mtime > c.stat().st_mtime for pxd in Path("src").rglob("*.pxd") for c in GENERATED.rglob("*.c")
)

# Cython's support for memoryviews is most of each module's C. Sharing one copy makes the build several times shorter.
SHARED = "quincunx._core.shared"

MACROS = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")]
if ABI3:
    MACROS.append(("Py_LIMITED_API", "0x030C0000"))

OPTIONS = {
    "include_dirs": ["pyx", numpy.get_include()],
    "define_macros": MACROS,
    "py_limited_api": ABI3,
    "depends": DEPENDS,
    "extra_compile_args": FLAGS,
}

JOBS = min(os.cpu_count() or 1, 8)
# A worker that is not forked would run this file again.
FORKS = multiprocessing.get_start_method() == "fork"

GENERATED.mkdir(parents=True, exist_ok=True)

setup(
    options={
        "build_ext": {"parallel": JOBS},
        "bdist_wheel": {"py_limited_api": "cp312"} if ABI3 else {},
    },
    ext_modules=cythonize(
        [
            *(Extension(name, [kernel.as_posix()], **OPTIONS) for kernel, name in NAMES.items()),
            Extension(SHARED, [(GENERATED / "shared.c").as_posix()], **OPTIONS),
        ],
        shared_utility_qualified_name=SHARED,
        build_dir=str(GENERATED),
        force=STALE,
        nthreads=JOBS if FORKS else 0,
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
