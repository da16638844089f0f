"""What should be known before a result is trusted."""

from quincunx.surge._model.extremes import Extremes
from quincunx.surge._model.model import Model
from quincunx.surge._units.systems import System
from quincunx.surge._warnings import devices, duration, fixed_flows, pressure, start, time_step
from quincunx.surge._elements.base.finding import merged

_CHECKS = (fixed_flows, pressure, duration, devices, time_step, start)


def warnings(model: Model, extremes: Extremes, units: System) -> list[str]:
    """One for each kind of concern, with the gravest first."""
    return merged(finding for check in _CHECKS for finding in check.findings(model, extremes, units))
