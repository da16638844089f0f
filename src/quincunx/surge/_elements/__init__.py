"""The parts of a network, a file for each kind. A kind that is listed here is a table of the case file."""

from quincunx.surge._elements.air_valve import AirValve
from quincunx.surge._elements.air_vessel import AirVessel
from quincunx.surge._elements.device import Device
from quincunx.surge._elements.feed_tank import FeedTank
from quincunx.surge._elements.junction import Junction
from quincunx.surge._elements.leak import Leak
from quincunx.surge._elements.outlet import Outlet
from quincunx.surge._elements.pipe import Pipe
from quincunx.surge._elements.pumps.pump import Pump
from quincunx.surge._elements.relief_valve import ReliefValve
from quincunx.surge._elements.reservoir import Reservoir
from quincunx.surge._elements.surge_tank import SurgeTank
from quincunx.surge._elements.valves.valve import Valve

NODES = (Reservoir, Junction, Outlet)
LINKS = (Pipe, Valve, Pump)
DEVICES = (SurgeTank, AirVessel, ReliefValve, AirValve, Leak, FeedTank, Device)
