"""The laws of a circuit's branches, by name. pyx/network/laws/ has the same."""

from quincunx._reference.network.laws.air_valve import AirValve
from quincunx._reference.network.laws.air_vessel import AirVessel, BladderVessel
from quincunx._reference.network.laws.control_valve import ControlValve
from quincunx._reference.network.laws.custom import Custom
from quincunx._reference.network.laws.feed_tank import FeedTank
from quincunx._reference.network.laws.four_quadrant_pump import FourQuadrantPump
from quincunx._reference.network.laws.law import Law
from quincunx._reference.network.laws.orifice import Orifice
from quincunx._reference.network.laws.pump import Pump
from quincunx._reference.network.laws.relief_valve import ReliefValve, TimedReliefValve
from quincunx._reference.network.laws.rigid_column import RigidColumn
from quincunx._reference.network.laws.surge_tank import SurgeTank
from quincunx._reference.network.laws.valve import Valve

LAWS: dict[str, type[Law]] = {
    law.__name__: law
    for law in (
        AirValve,
        AirVessel,
        BladderVessel,
        ControlValve,
        Custom,
        FeedTank,
        FourQuadrantPump,
        Orifice,
        Pump,
        ReliefValve,
        RigidColumn,
        SurgeTank,
        TimedReliefValve,
        Valve,
    )
}
