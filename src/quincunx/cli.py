"""The `quincunx` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from quincunx import InputError, QuincunxError, SolverError, __version__, surge
from quincunx._extras import installed, missing
from quincunx.surge._case_file import read
from quincunx.surge._files import REPORT, check_folder
from quincunx.surge._summary import headlines

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0 when done, 2 for bad input, 1 if the solver failed, 130 if interrupted."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id need not fit the terminal's encoding
    try:
        _run(options.case, options.out or Path(f"{options.case.stem}-results"), options.units)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader of the summary has gone, and the files are written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except SolverError as error:
        return _fail(1, f"the solver failed: {error}")
    except QuincunxError as error:
        return _fail(2, str(error))
    except MemoryError:
        return _fail(2, "the run is too large for the memory: use a longer time_step, or keep less under [output]")
    except KeyboardInterrupt:
        return _fail(130, "interrupted")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="quincunx", description="Water hammer in pipe networks.")
    parser.add_argument("--version", action="version", version=f"quincunx {__version__}")
    about = "run a surge study, and write its histories, envelopes, summary and report"
    run = parser.add_subparsers(dest="command", required=True).add_parser("run", help=about, description=about)
    run.add_argument("case", type=Path, metavar="CASE", help="a case file (TOML), or an EPANET file (.inp)")
    run.add_argument("--out", type=Path, metavar="DIR", help="the folder for the results (default: CASE-results)")
    run.add_argument(
        "--units", type=str.upper, choices=("SI", "US"), help="of the results (default: the case's, or SI)"
    )
    return parser


def _run(path: Path, folder: Path, units: str | None) -> None:
    case, inputs = read(path)
    check_folder(folder, inputs)
    try:
        result = surge.solve(case, progress=sys.stderr.isatty() and installed("tqdm"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    written = [file.name for file in result.save(folder, units)]

    summary = result.summary(units)
    for name, text in headlines(summary).items():
        print(f"{name + ':':<22}{text}")
    for warning in summary["warnings"]:
        print(f"Warning: {warning}")
    print(f"Wrote {', '.join(written)} in {folder}")
    if REPORT not in written:
        print(missing("matplotlib", REPORT))


def _fail(status: int, message: str) -> int:
    print(f"quincunx: {message}", file=sys.stderr)
    return status
