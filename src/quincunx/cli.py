"""The `quincunx` command."""

import argparse
import io
import os
import sys
import tomllib
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from quincunx import InputError, QuincunxError, SolverError, __version__, surge
from quincunx._extras import installed, missing, require
from quincunx.surge._model.model import Model
from quincunx.surge._output.files import REPORT, REPORT_NEEDS, check_folder, save
from quincunx.surge._output.runs import Run
from quincunx.surge._output.size import bare_model, size_note
from quincunx.surge._output.summary import headlines
from quincunx.surge._read.case_file import read
from quincunx.surge._solve import run
from quincunx.surge._units.systems import unit_system

__all__ = ["main"]

_TEXT_KEYS = (".node", ".link", ".from", ".to")  # whose values are ids, even if they look like numbers


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0 when done, 2 for bad input, 1 if a solve failed, 130 if interrupted."""
    options = _parser().parse_args(arguments)
    status = 0
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id need not fit the terminal's encoding
    try:
        command = _run if options.command == "run" else _sweep
        status = command(options, progress=sys.stderr.isatty() and installed("tqdm"))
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
        hint = ": the same command goes on from here" if options.command == "sweep" else ""
        return _fail(130, f"interrupted{hint}")
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="quincunx", description="Water hammer in pipe networks.")
    parser.add_argument("--version", action="version", version=f"quincunx {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    case = "a case file (TOML), or an EPANET file (.inp)"

    about = "run a surge study, and write its histories, envelopes, summary and report"
    study = commands.add_parser("run", help=about, description=about)
    study.add_argument("case", type=Path, metavar="CASE", help=case)
    study.add_argument("--out", type=Path, metavar="DIR", help="the folder for the results (default: CASE-results)")

    about = "run many scenarios, and write one table of their extremes; run it again to resume"
    sweep = commands.add_parser("sweep", help=about, description=about)
    sweep.add_argument("cases", type=Path, nargs="+", metavar="CASE", help=case)
    sweep.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="PATH=VALUES",
        help="values to try, as in event.V.duration=2,5,10; given again, every combination is run",
    )
    sweep.add_argument("--out", type=Path, metavar="DIR", help="the folder for the table (default: CASE-sweep)")
    where = sweep.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="the number of threads (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster that has this scheduler")

    for command, default in ((study, "the case's, or SI"), (sweep, "SI")):
        command.add_argument(
            "--units", type=str.upper, choices=("SI", "US"), help=f"of the results (default: {default})"
        )
    return parser


def _run(options: argparse.Namespace, progress: bool) -> int:
    folder = options.out or Path(f"{options.case.stem}-results")
    case, inputs = read(options.case)
    check_folder(folder, [], inputs)
    try:
        if options.case.suffix.lower() == ".inp":
            model, note = bare_model(case)
        else:
            model = Model(case)
            note = size_note(model)
        if note:
            print(f"Note: {note}", flush=True)
        result = run(model, "fast", progress)
    except InputError as error:
        raise InputError(f"{options.case}: {error}") from None
    summary = result.summary(options.units)
    written = [file.name for file in save([Run("base", result, summary)], folder)]

    for name, text in headlines(summary).items():
        print(f"{name + ':':<22}{text}")
    for warning in summary["warnings"]:
        print(f"Warning: {warning}")
    print(f"Wrote {', '.join(written)} in {folder}")
    if REPORT not in written:
        print(missing(" and ".join(name for name in REPORT_NEEDS if not installed(name)), REPORT))
    return 0


def _sweep(options: argparse.Namespace, progress: bool) -> int:
    folder = options.out or Path(f"{options.cases[0].stem}-sweep")
    vary = dict(map(_values, options.vary))
    if len(vary) < len(options.vary):
        raise InputError("--vary names the same value twice: give all its values at once")
    with ExitStack() as stack:
        executor = options.workers
        if options.scheduler is not None:
            try:
                executor = stack.enter_context(require("distributed", "--scheduler").Client(options.scheduler))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach the scheduler {options.scheduler}: {error}") from None
        table = surge.sweep(options.cases, vary, executor=executor, folder=folder, progress=progress)
    units = options.units or "SI"
    table.save(folder / "scenarios.csv", units)
    print(table._text(unit_system(units)))
    failures = f": {len(table.failed)} of {len(table.rows)} failed" if table.failed else ""
    print(f"Wrote {folder / 'scenarios.csv'}{failures}")
    return 1 if table.failed else 0


def _values(option: str) -> tuple[str, list[Any]]:
    """PATH=VALUES, with the values as in a case file. Text needs no quotes unless some of them are lists."""
    path, equals, text = option.rpartition("=")
    if not equals or not text.strip():
        raise InputError(f"--vary takes PATH=VALUES, as in event.V.duration=2,5,10, not {option!r}")

    def read_as_toml(text: str) -> Any:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            try:
                return float(text)
            except ValueError:
                return text.strip()

    if "[" not in text:
        keep = path.lower().endswith(_TEXT_KEYS)
        return path.strip(), [each.strip() if keep else read_as_toml(each) for each in text.split(",")]
    if not isinstance(values := read_as_toml(f"[{text}]"), list):
        raise InputError(f"--vary {path}: cannot read {text!r} as lists, such as [[0,1],[2,0]],[[0,1],[5,0]]")
    return path.strip(), values


def _fail(status: int, message: str) -> int:
    print(f"quincunx: {message}", file=sys.stderr)
    return status
