"""A pipe: its wall, and the valve that it may have at its start. Its waves and its friction are the grid's."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial

from quincunx._errors import InputError
from quincunx._inputs.checks import choice
from quincunx.surge._elements.base.assumption import Assumption, defaults_of
from quincunx.surge._elements.base.branch import Branch, SteadyLaw
from quincunx.surge._elements.base.check_valve import CHECK_RIVALS, CheckedLink
from quincunx.surge._elements.base.context import Outcome, Start, SteadyState
from quincunx.surge._elements.base.element import exactly_one, label
from quincunx.surge._elements.base.finding import Finding, Gravity
from quincunx.surge._elements.base.values import Pairs, measured, tabulated
from quincunx.surge._elements.profile import CHAINAGE, ELEVATION, checked_profile
from quincunx.surge._elements.valves.curve import valve_drag
from quincunx.surge._elements.valves.valve import steady_valve, valve_branch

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


@dataclass(frozen=True)
class Pipe(CheckedLink):
    """A pipe of one bore and one wall.

    Parameters
    ----------
    id : str
        Its name, which no other link may have.
    from_node, to_node : str
        The ids of its nodes. Flow is positive from the first to the second.
    length, diameter : float
        In m. The diameter is that of the bore.
    wave_speed : float, optional
        In m/s. Give this or `wall_thickness`.
    wall_thickness : float, optional
        In m. It needs a `material` or a `youngs_modulus`.
    material : str, optional
        Steel, ductile iron, cast iron, copper, aluminium, concrete, asbestos cement, PVC or HDPE.
    youngs_modulus : float, optional
        Of the wall, in Pa.
    poisson_ratio : float, optional
        Of the wall. By default it is that of the material, or 0.3.
    friction_factor : float, optional
        Darcy's. Give this, `roughness` or `hazen_williams`.
    roughness : float, optional
        The height of the wall's roughness, in m. The factor is then found from the steady flow.
    minor_loss : float, default 0
        The velocity heads lost in its fittings. They are spread along it.
    check_valve : bool, default False
        Whether a valve at its `from` end shuts as the flow turns.
    check_delay : float, optional
        The time for which its check valve stays open after the flow turns, in s. 0 declares the valve ideal.
    check_curve : list of [deceleration, reverse velocity], optional
        In place of that, the maker's figures for the velocity at which the check valve shuts, in m/s2 and m/s.
    opening : float, optional
        Of a valve at its `from` end, which is there only if this or an event asks for it. 0 is shut.
    hazen_williams : float, optional
        The coefficient C, such as 130. Darcy's factor is then the one that gives its loss at the steady flow.
    profile : list of [chainage, elevation], optional
        Its levels from its `from` end to its `to` end, in m. The chainage may start anywhere, and be written as
        "1+250". The ends must agree with its `length` and with its nodes. Left out, the pipe is straight.
    max_pressure, min_pressure : float, optional
        The gauge pressures that it must keep within, in Pa, in place of those of the case's `Limits`.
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
    opening: float | None = measured("", "non-negative", None)
    hazen_williams: float | None = measured("", "positive", None)
    profile: Pairs | None = tabulated(CHAINAGE, ELEVATION)
    max_pressure: float | None = measured("Pa", "positive", None)
    min_pressure: float | None = measured("Pa", "finite", None)

    _events = ("opening",)
    _rivals = (
        ({"wave_speed"}, {"wall_thickness", "material", "youngs_modulus", "poisson_ratio"}),
        ({"material"}, {"youngs_modulus"}),
        ({"friction_factor"}, {"roughness"}),
        ({"hazen_williams"}, {"friction_factor", "roughness"}),
        CHECK_RIVALS,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        exactly_one(self, "wave_speed", "wall_thickness")
        if self.wall_thickness is not None:
            self._check_wall(self.wall_thickness)
        elif any(each is not None for each in (self.material, self.youngs_modulus, self.poisson_ratio)):
            raise InputError(f"{label(self)} has a wave_speed and also a wall's material or elasticity: give one")
        if len(given := self._friction_keys()) > 1:
            raise InputError(f"{label(self)} has both {given[0]} and {given[1]}: give one")
        if self.hazen_williams is not None and not 10 <= self.hazen_williams <= 1000:
            raise InputError(
                f"{label(self)}: hazen_williams is the coefficient C, usually 60 to 150, not {self.hazen_williams:g}"
            )
        if self.roughness is not None and self.roughness > self.diameter / 4:
            raise InputError(
                f"{label(self)}: a roughness of {self.roughness:g} m is too large for a diameter of "
                f'{self.diameter:g} m. It is a height, as in "0.1 mm"'
            )
        if self.profile is not None:
            object.__setattr__(self, "profile", checked_profile(label(self), self.profile, self.length))

    def _friction_keys(self) -> list[str]:
        return [key for key in ("friction_factor", "roughness", "hazen_williams") if getattr(self, key) is not None]

    def _check_wall(self, thickness: float) -> None:
        exactly_one(self, "material", "youngs_modulus")
        modulus, ratio = self._elasticity()
        if thickness > self.diameter:
            raise InputError(f'{label(self)}: its wall is thicker than its bore. A plain number is in m: try "8 mm"')
        if modulus < 1e5:
            raise InputError(f'{label(self)}: a youngs_modulus of {modulus:g} Pa is too small. Try "{modulus:g} GPa"')
        if ratio > 0.5:
            raise InputError(f"{label(self)}: poisson_ratio cannot be above 0.5")

    def _elasticity(self) -> tuple[float, float]:
        """Young's modulus and Poisson's ratio."""
        modulus = self.youngs_modulus or 0.0
        ratio = 0.3
        if self.material is not None:
            try:
                modulus, ratio = choice("material", self.material, MATERIALS)
            except InputError as error:
                raise InputError(f"{label(self)}: {error}; or give youngs_modulus") from None
        return modulus, ratio if self.poisson_ratio is None else self.poisson_ratio

    def _wave_speed(self, bulk_modulus: float, density: float) -> float:
        """As given, or by Korteweg's formula for a thin wall that is anchored against moving lengthwise."""
        if self.wall_thickness is None:
            return self.wave_speed or 0.0
        modulus, ratio = self._elasticity()
        stretch = (1 - ratio**2) * self.diameter / (modulus * self.wall_thickness)
        return float((density * (1 / bulk_modulus + stretch)) ** -0.5)

    def _has_valve(self, start: Start) -> bool:
        return self.check_valve or self.opening is not None or ("link", self.id, "opening") in start.changes

    def _steady_law(self, start: Start) -> SteadyLaw | None:
        """That of its valve."""
        if not self._has_valve(start):
            return None
        drag = valve_drag(self.diameter, 0.0, start.changes.start(self, "opening"))
        return steady_valve(self.diameter, drag, self.check_valve)

    def _branches(self, steady: SteadyState) -> list[Branch]:
        """That of its valve."""
        if not self._has_valve(steady):
            return []
        return [valve_branch(self, steady, partial(valve_drag, self.diameter, 0.0), self.check_valve)]

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        yield from super()._assumed(steady)
        yield from defaults_of(self, "minor_loss")
        if self.profile is None:
            yield Assumption("profile", "straight", "", "none is given")
        if self.wall_thickness is not None:
            modulus, ratio = self._elasticity()
            basis = "usual for its material" if self.material else "the default"
            if self.youngs_modulus is None:
                yield Assumption("youngs_modulus", modulus, "Pa", basis)
            if self.poisson_ratio is None:
                yield Assumption("poisson_ratio", ratio, "", basis)
        if steady.changes.of(self, "opening"):
            yield Assumption("valve", "closes as a gate valve", "", "a pipe's valve has no curve")

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        if not self._friction_keys():
            text = f"No friction_factor or roughness is given for {label(self)}, so it has no friction."
            yield Finding(Gravity.ESTIMATE, "no friction", text, label(self))


def rigid_column(flow: float, inertance: float, resistance: float, drag: float, half_storage: float) -> Branch:
    """A pipe that is too short to carry waves."""
    parameters = {"inertance": inertance, "resistance": resistance, "drag": drag, "half_storage": half_storage}
    return Branch("RigidColumn", flow, parameters, state={"start_flow": flow, "end_flow": flow})
