"""Keeping what the command writes to a size that people can open."""

import math
from dataclasses import replace

from quincunx.surge._case import Case
from quincunx.surge._model.model import Model
from quincunx.surge._output.histories import Kept

_BYTES_A_VALUE = 13
_BYTES_A_POINT = 120  # a row of envelope.csv
_LARGE = 200e6  # bytes
_MOST_BARE_VALUES = 1e6
_MOST_BARE_WORK = 1e8  # steps times points


def bare_model(case: Case) -> tuple[Model, str | None]:
    """A network with no event only has to hold still, so it gets few steps and rows. Also returns a note of that."""
    model = Model(case, most_work=_MOST_BARE_WORK)
    every = math.ceil(_values(model) / _MOST_BARE_VALUES)
    if every == 1:
        return model, None
    model.case = replace(case, output=replace(case.output, interval=every * model.time_step))
    note = (
        f"To keep the files small, the histories are thinned to one row in {every} steps, every "
        f"{every * model.time_step:.6g} s. The extremes cover every step. A case file keeps every row."
    )
    return model, note


def size_note(model: Model) -> str | None:
    """A note if the files will be large."""
    histories = _BYTES_A_VALUE * _values(model)
    size = histories + _BYTES_A_POINT * len(model.grid.pipe)
    if size < _LARGE:
        return None
    remedy = "" if 2 * histories > size else " A longer reach_length cuts the envelopes."
    return (
        f"The files will take about {size / 1e6:,.0f} MB. To cut the histories, give a longer interval under [output], "
        f"or list the nodes and links to keep there. The extremes cover every step either way.{remedy}"
    )


def _values(model: Model) -> float:
    """How many numbers the files of histories will hold."""
    kept = Kept(model)
    rows = model.steps() * model.time_step / max(model.case.output.interval or 0, model.time_step) + 1
    return rows * (2 + len(kept.head) + len(kept.flow) + sum(map(len, kept.devices.values())))
