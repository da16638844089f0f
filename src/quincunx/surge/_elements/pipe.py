"""What joins two nodes: pipes, valves and pumps. Flow is positive from `from_node` to `to_node`."""

import itertools
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from quincunx._errors import InputError
from quincunx._inputs.checks import choice
from quincunx.surge._elements.base.element import Element, Pairs, exactly_one, identifier, label, measured, pairs

#: Young's modulus in Pa, and Poisson's ratio: usual values, for the plastics those under a brief load.
MATERIALS = {
    "steel": (207e9, 0.30),
    "ductile-iron": (172e9, 0.28),
    "cast-iron": (110e9, 0.25),
    "copper": (120e9, 0.34),
    "aluminium": (70e9, 0.33),
    "concrete": (25e9, 0.15),
    "asbestos-cement": (24e9, 0.30),
    "pvc": (3.0e9, 0.45),
    "hdpe": (0.8e9, 0.46),
}

#: The key that holds the setting of each kind of control valve.
_SETTINGS = {"reducing": "set_pressure", "sustaining": "set_pressure", "flow": "set_flow", "none": None}


@dataclass(frozen=True)
class Link(Element):
    from_node: str
    to_node: str

    def __post_init__(self) -> None:
        super().__post_init__()
        for end in ("from", "to"):
            object.__setattr__(self, f"{end}_node", identifier(f"{label(self)}: {end}", getattr(self, f"{end}_node")))
        if self.from_node == self.to_node:
            raise InputError(f"{label(self)} starts and ends at {self.to_node!r}: a loop needs a second node")


@dataclass(frozen=True)
class Pipe(Link):
    """A straight pipe.

    Parameters
    ----------
    length, diameter : float
    wave_speed : float
        Or give `wall_thickness`, with a `material` or with `youngs_modulus` and `poisson_ratio` (0.3).
    friction_factor : float
        Darcy's. Or give the wall's `roughness`, to have one found from the steady flow.
    minor_loss : float
        The velocity heads lost in its fittings. They are spread along it.
    check_valve : bool
    opening : float, optional
        Of a valve at its `from` end, which is there only if this or an event asks for it. 0 is shut.
    """

    _: KW_ONLY
    length: float = measured("m", "positive")
    diameter: float = measured("m", "positive")
    wave_speed: float | None = measured("m/s", "positive", None)
    wall_thickness: float | None = measured("m", "positive", None)
    material: str | None = None
    youngs_modulus: float | None = measured("Pa", "positive", None)
    poisson_ratio: float | None = measured("", "non-negative", None)
    friction_factor: float | None = measured("", "non-negative", None)
    roughness: float | None = measured("m", "non-negative", None)
    minor_loss: float = measured("", "non-negative", 0.0)
    check_valve: bool = False
    opening: float | None = measured("", "non-negative", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        exactly_one(self, "wave_speed", "wall_thickness")
        if self.wall_thickness is not None:
            self._check_wall(self.wall_thickness)
        elif any(each is not None for each in (self.material, self.youngs_modulus, self.poisson_ratio)):
            raise InputError(f"{label(self)} has a wave_speed and also a wall's material or elasticity: give one")
        if self.friction_factor is not None and self.roughness is not None:
            raise InputError(f"{label(self)} has both friction_factor and roughness: give one")
        if self.roughness is not None and self.roughness > self.diameter / 4:
            raise InputError(
                f"{label(self)}: a roughness of {self.roughness:g} m is too large for a diameter of "
                f'{self.diameter:g} m. It is a height, as in "0.1 mm"'
            )

    def _check_wall(self, thickness: float) -> None:
        exactly_one(self, "material", "youngs_modulus")
        modulus, ratio = elasticity(self)
        if thickness > self.diameter:
            raise InputError(f'{label(self)}: its wall is thicker than its bore. A plain number is in m: try "8 mm"')
        if modulus < 1e5:
            raise InputError(f'{label(self)}: a youngs_modulus of {modulus:g} Pa is too small. Try "{modulus:g} GPa"')
        if ratio > 0.5:
            raise InputError(f"{label(self)}: poisson_ratio cannot be above 0.5")


def elasticity(pipe: Pipe) -> tuple[float, float]:
    modulus, ratio = pipe.youngs_modulus or 0.0, 0.3
    if pipe.material is not None:
        try:
            modulus, ratio = choice("material", pipe.material, MATERIALS)
        except InputError as error:
            raise InputError(f"{label(pipe)}: {error}; or give youngs_modulus") from None
    return modulus, ratio if pipe.poisson_ratio is None else pipe.poisson_ratio


def wave_speed(pipe: Pipe, bulk_modulus: float, density: float) -> float:
    """As given, or by Korteweg's formula for a thin wall that is anchored against moving lengthwise."""
    if pipe.wall_thickness is None:
        return pipe.wave_speed or 0.0
    modulus, ratio = elasticity(pipe)
    return float(
        (density * (1 / bulk_modulus + (1 - ratio**2) * pipe.diameter / (modulus * pipe.wall_thickness))) ** -0.5
    )


@dataclass(frozen=True)
class Valve(Link):
    """A valve in the line. It loses K velocity heads, at the velocity in its `diameter`.

    Parameters
    ----------
    diameter : float
    loss_coefficient : float
        K at opening 1. The opening scales the area, so that K goes as its inverse square.
    curve : list of [opening, K]
        In place of that. The area, K ** -0.5, is linear between the points, and from zero at opening 0.
    opening : float, optional
        At the start: by default the first of its schedule, or 1.
    check_valve : bool
        Whether it shuts as the flow turns.
    control : {"reducing", "sustaining", "flow", "none"}, optional
        What the real valve holds: the pressure at its `to` node, that at its `from` node, or its flow. Here the valve
        keeps its opening, and a warning says if it leaves its setting. A reducing or a sustaining valve passes no
        flow backwards.
    set_pressure : float, optional
        The gauge pressure that a reducing or a sustaining valve holds, in Pa.
    set_flow : float, optional
        The flow that a flow control valve holds, in m3/s.
    """

    _: KW_ONLY
    diameter: float = measured("m", "positive")
    loss_coefficient: float | None = measured("", "non-negative", None)
    curve: Pairs | None = None
    opening: float | None = measured("", "non-negative", None)
    check_valve: bool = False
    control: str | None = None
    set_pressure: float | None = measured("Pa", default=None)
    set_flow: float | None = measured("m**3/s", "non-negative", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_control()
        if self.curve is None:
            return
        exactly_one(self, "loss_coefficient", "curve")
        curve = tuple(sorted(pairs(f"the curve of {label(self)}", self.curve, ("", ""))))
        object.__setattr__(self, "curve", curve)
        if min(map(min, curve)) <= 0 or any(a[0] == b[0] or a[1] < b[1] for a, b in itertools.pairwise(curve)):
            raise InputError(
                f"the curve of {label(self)} must be [opening, K] pairs above zero, in which K falls as the opening "
                "rises. Leave out opening 0, where the valve is always shut"
            )
        if curve[-1][0] > 10:
            raise InputError(f"the curve of {label(self)} reaches {curve[-1][0]:g}: an opening is not a percentage")

    def _check_control(self) -> None:
        given = [name for name in ("set_pressure", "set_flow") if getattr(self, name) is not None]
        if self.control is None:
            if given:
                raise InputError(f'{label(self)} has a {given[0]}, so it needs a control, such as "reducing"')
            return
        try:
            control = choice("control", self.control, {name: name for name in _SETTINGS})
        except InputError as error:
            raise InputError(f"{label(self)}: {error}") from None
        object.__setattr__(self, "control", control)
        if control != "none" and given != [_SETTINGS[control]]:
            raise InputError(f'{label(self)}: control = "{control}" needs a {_SETTINGS[control]}, and no other setting')


def is_one_way(link: Pipe | Valve) -> bool:
    """Whether the link shuts as its flow turns."""
    return link.check_valve or getattr(link, "control", None) in ("reducing", "sustaining")


@dataclass(frozen=True)
class Pump(Link):
    """A pump, with a check valve: nothing flows back through it.

    Parameters
    ----------
    curve : list of [flow, head]
        At speed 1. As in EPANET, one point is the duty of a parabola that shuts off at 4/3 of its head, three from
        zero flow lie on a power law, and others are joined by straight lines. It may be level or droop
        near shut-off, if the duty is on the falling part.
    power : float
        In place of a curve, the power that it gives the liquid. In a transient it has the parabola of its duty.
    speed : float, optional
        At the start: by default the first of its schedule, or 1. One that starts at 0 is shut while it stands.
    inertia : float, optional
        Of all that turns, in kg m2. Left out, it is estimated for a trip.
    rpm : float
        The revolutions a minute at speed 1. For a pump of an EPANET file they are those at EPANET's speed 1: one
        that runs there at 0.7 starts here at speed 1, and turns at 0.7 of `rpm`.
    efficiency : float
        At its duty.
    """

    _: KW_ONLY
    curve: Pairs | None = None
    power: float | None = measured("W", "positive", None)
    speed: float | None = measured("", "non-negative", None)
    inertia: float | None = measured("kg*m**2", "non-negative", None)
    rpm: float = measured("rpm", "positive", 1450.0)
    efficiency: float = measured("", "positive", 0.75)
    _share_of_rpm: float = field(default=1.0, repr=False)  # at which it turns at speed 1; only an import sets it

    def __post_init__(self) -> None:
        super().__post_init__()
        exactly_one(self, "curve", "power")
        if self.speed is not None and self.speed > 10:
            raise InputError(f"{label(self)}: speed is 1 on its curve, so {self.speed:g} is too high. Is that the rpm?")
        if self.efficiency > 1:
            raise InputError(f'{label(self)}: efficiency is a fraction, as in 0.8 or "80 %", not {self.efficiency:g}')
        if self.curve is None:
            return
        curve = tuple(sorted(pairs(f"the curve of {label(self)}", self.curve, ("m**3/s", "m"))))
        object.__setattr__(self, "curve", curve)
        rising_flow = all(a[0] < b[0] for a, b in itertools.pairwise(curve))
        ends_falling = len(curve) == 1 or curve[-2][1] > curve[-1][1]
        if not (rising_flow and ends_falling and curve[0][0] >= 0 and curve[0][1] > 1e-9 and curve[-1][0] > 1e-20):
            raise InputError(
                f"the curve of {label(self)} must be [flow, head] pairs with different flows, in which the head starts "
                "above zero and falls at the end. One that ends by rising, or level, gives no single duty"
            )


LINKS = (Pipe, Valve, Pump)

_WALL = ("wall_thickness", "material", "youngs_modulus", "poisson_ratio")
#: Two ways to say one thing.
_RIVALS = (
    (("wave_speed",), _WALL),
    (("material",), ("youngs_modulus",)),
    (("friction_factor",), ("roughness",)),
    (("curve",), ("power", "loss_coefficient")),
    (("flow",), ("area",)),
    (("set_pressure",), ("set_flow",)),
)


def overridden(given: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """An element's arguments with some changed, and without those that the new ones stand in place of."""
    dropped = {name for pair in _RIVALS for one, other in (pair, pair[::-1]) if changes.keys() & one for name in other}
    return {name: value for name, value in given.items() if name not in dropped} | changes
