"""The runs of a study, as its files and its report are given them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from quincunx.surge._assessment.verdict import Verdict, worst_verdict
from quincunx.surge._output.histories import Histories


class Run(NamedTuple):
    """The case itself, which comes first as "base", or one of its scenarios.

    Attributes
    ----------
    id : str
    result : Histories or None
        None if it could not be solved.
    summary : dict
        That of the result, in the units of the files. It is empty if there is no result.
    error : str or None
        Why it could not be solved.
    compare_only : bool
        Whether it is left out of the study's verdict.
    """

    id: str
    result: Histories | None
    summary: dict[str, Any]
    error: str | None = None
    compare_only: bool = False


def study_verdict(runs: Sequence[Run]) -> Verdict | None:
    """The worst of the runs that count. If there are limits, one that could not be solved is uncertain."""
    counted = [run for run in runs if not run.compare_only]
    verdicts = [run.summary.get("verdict") for run in counted]
    if any(run.summary.get("verdict") for run in runs) and any(run.result is None for run in counted):
        verdicts.append("uncertain")
    return worst_verdict(verdicts)
