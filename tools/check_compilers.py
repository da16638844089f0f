"""Builds the kernels with other compilers, on x86-64 Linux, and tests those builds that can run there.

Name some of the compilers, or none for all of them. On Debian they come from the packages clang, musl-tools,
gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and gcc-mingw-w64-x86-64.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TESTS = (
    "tests/kernels",
    "tests/differences/test_tridiagonal.py",
    "tests/ode/test_known_answers.py",
)

#: What MSVC lacks: vector types, C99's complex numbers and arrays of variable length.
LIKE_MSVC = "-DQX_SCALAR -DCYTHON_CCOMPLEX=0 -Werror=vla -Werror=pointer-arith"


def run(*command: str | Path, **variables: str) -> str:
    if not shutil.which(needed := variables.get("CC", command[0])):
        sys.exit(f"FAILED: {needed} is not installed\n\n{__doc__}")
    done = subprocess.run(command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"FAILED: {' '.join(map(str, command))}\n{done.stdout}\n{done.stderr}")
    return done.stdout


def build(compiler: str, flags: str, folder: Path) -> None:
    command = (sys.executable, "setup.py", "build", "--build-base", folder, "--build-lib", folder / "lib")
    run(*command, CC=compiler, LDSHARED=f"{compiler} -shared", CFLAGS=f"-Werror=implicit-function-declaration {flags}")


def build_and_test(compiler: str, flags: str, folder: Path) -> None:
    build(compiler, flags, folder)
    print(" ", run(sys.executable, "-m", "pytest", "-q", *TESTS, PYTHONPATH=str(folder / "lib")).splitlines()[-1])


def cross_build(compiler: str, folder: Path) -> None:
    """Against this Python's headers, which suit any 64-bit Linux. musl's loader has no indirect functions."""
    build(compiler, "", folder)
    binaries = list(folder.glob("lib/**/*.so"))
    if not binaries or re.search("IRELATIVE|IFUNC", run("readelf", "--wide", "--relocs", "--dyn-syms", *binaries)):
        sys.exit("FAILED: the modules are missing, or need indirect functions")
    print(f"  {len(binaries)} modules built, and not run")


def headers_for_windows(folder: Path) -> None:
    """Python's Windows headers are not here, so only our own C is compiled: as ISO C, with no extension of GNU's."""
    headers = {path.relative_to(ROOT / "pyx").as_posix(): path.read_text() for path in ROOT.glob("pyx/**/*.h")}
    outermost = [name for name in headers if not any(f'"{name}"' in text for text in headers.values())]
    for name in outermost:
        include = f'#include "{name}"'
        if "_loops" in name:  # its kernel has the lines that include it
            kernel = (ROOT / "pyx" / name.replace("_loops.h", ".pyx")).read_text()
            include = "\n".join(re.findall(r"#(?:define|include) .*", kernel))
        (folder / "one.c").write_text(f"#include <math.h>\n#undef __GNUC__\n{include}\n")
        options = ("-std=c11", "-pedantic-errors", "-Wvla", "-Werror", "-fsyntax-only", "-DQX_SCALAR", "-Ipyx")
        run("x86_64-w64-mingw32-gcc", "-include", "immintrin.h", "-include", "string.h", *options, folder / "one.c")
    print(f"  {len(headers)} headers compiled, and not run")


CHECKS: dict[str, Callable[[Path], None]] = {
    "clang": partial(build_and_test, "clang", ""),
    "scalar": partial(build_and_test, "gcc", LIKE_MSVC),
    "aarch64": partial(cross_build, "aarch64-linux-gnu-gcc"),
    "musl": partial(cross_build, "musl-gcc"),
    "mingw": headers_for_windows,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(CHECKS):
        sys.exit(f"unknown compiler {unknown.pop()!r}: choose from {', '.join(CHECKS)}")
    for name in names or CHECKS:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            CHECKS[name](Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
