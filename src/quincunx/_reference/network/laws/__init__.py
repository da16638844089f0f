"""The laws of a circuit's branches, by name. pyx/network/laws/ has the same."""

from quincunx._reference.network.laws.air_valve import AirValve
from quincunx._reference.network.laws.air_vessel import AirVessel
from quincunx._reference.network.laws.custom import Custom
from quincunx._reference.network.laws.law import Law
from quincunx._reference.network.laws.orifice import Orifice
from quincunx._reference.network.laws.pump import Pump
from quincunx._reference.network.laws.relief_valve import ReliefValve
from quincunx._reference.network.laws.rigid_column import RigidColumn
from quincunx._reference.network.laws.surge_tank import SurgeTank
from quincunx._reference.network.laws.valve import Valve

LAWS: dict[str, type[Law]] = {
    law.__name__: law
    for law in (AirValve, AirVessel, Custom, Orifice, Pump, ReliefValve, RigidColumn, SurgeTank, Valve)
}
