# The laws of a circuit's branches. Each has its twin, with the equations, in _reference/network/laws/.

include "laws/law.pxi"
include "laws/pump_curve.pxi"
include "laws/regulator.pxi"

include "laws/air_valve.pxi"
include "laws/air_vessel.pxi"
include "laws/control_valve.pxi"
include "laws/custom.pxi"
include "laws/feed_tank.pxi"
include "laws/four_quadrant_pump.pxi"
include "laws/orifice.pxi"
include "laws/pump.pxi"
include "laws/relief_valve.pxi"
include "laws/rigid_column.pxi"
include "laws/surge_tank.pxi"
include "laws/valve.pxi"

#: Every class above that is derived from Law, by its name.
LAWS = {name: law for name, law in globals().items() if isinstance(law, type) and Law in law.__mro__[1:]}
del LAWS["Regulator"], LAWS["Store"]
