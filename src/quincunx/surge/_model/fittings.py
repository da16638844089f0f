"""Each device as a branch, in the steady state."""

import math

from quincunx._errors import InputError
from quincunx._kernel_data.circuit import GROUND, Branch, Kind
from quincunx.surge._elements.air_vessel import AirValve, AirVessel, Fitting, Leak, ReliefValve, Store, SurgeTank
from quincunx.surge._elements.base.element import label
from quincunx.surge._elements.valve import orifice_size
from quincunx.surge._model.network import Network
from quincunx.surge._model.steady import Steady

#: What the first memory of a device's branch is called in the results.
HISTORY = {Kind.TANK: "level", Kind.VESSEL: "gas_volume", Kind.AIR_VALVE: "air_volume"}

# Choked air passes 0.6847 A p / sqrt(R T) of mass, which at 20 C is this speed times A p of pressure times volume.
_CHOKED_SPEED = 0.6847 * math.sqrt(287.05 * 293.15)
_SEEPAGE = 1e-9  # of the inflow area: what leaves an air valve that has no outflow area


def fitted(device: Fitting, node: int, network: Network, steady: Steady) -> Branch:
    head, elevation = float(steady.head[node]), float(network.elevation[node])
    vacuum, flow = elevation - network.atmosphere, steady.taken.get(device.id, 0.0)

    def require(met: bool, problem: str) -> None:
        if not met:
            raise InputError(f"{label(device)} {problem} in the steady state, whose head there is {head:.6g} m")

    if isinstance(device, Store):
        throttle = [0.0 if area is None else _drag(area) for area in (device.inflow_area, device.outflow_area)]
    if isinstance(device, SurgeTank):
        top = math.inf if device.top is None else device.top
        require(head >= elevation, f"would be empty, as it stands at {elevation:g} m,")
        require(head <= top, f"would spill over its top of {top:g} m")
        return Branch(device, Kind.TANK, node, constants=(device.area, elevation, top, *throttle), memory=(head, 0))
    if isinstance(device, AirVessel):
        require(head > vacuum + 1e-3, "would hold a vacuum")
        constants = (vacuum, (head - vacuum) * device.gas_volume**device.exponent, device.exponent, *throttle)
        return Branch(device, Kind.VESSEL, node, constants=constants, memory=(device.gas_volume, 0))
    if isinstance(device, ReliefValve):
        lifts = device.pressure / network.specific_weight
        require(head - elevation <= lifts, f"lifts at {device.pressure:g} Pa, and so would be open")
        return Branch(device, Kind.RELIEF, node, constants=(elevation, lifts, _drag(device.area)), one_way=True)
    if isinstance(device, AirValve):
        require(head >= elevation - 1e-9, f"stands at {elevation:g} m, and so would draw air")
        inflow = device.inflow_area
        outflow = inflow if device.outflow_area is None else max(device.outflow_area, _SEEPAGE * inflow)
        choked = (_CHOKED_SPEED * inflow, _CHOKED_SPEED * outflow)
        return Branch(
            device, Kind.AIR_VALVE, GROUND, node, constants=(vacuum, network.atmosphere, *choked), one_way=True
        )
    if isinstance(device, Leak):
        size = orifice_size(device.area)
        return Branch(device, Kind.ORIFICE, node, GROUND, flow, (elevation, device.exponent), size, one_way=True)
    return Branch(device, Kind.CUSTOM, node, GROUND, flow)


def _drag(area: float) -> float:
    return orifice_size(max(area, 1e-12)) ** -2
