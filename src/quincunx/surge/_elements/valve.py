"""A valve in the line."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._types import Floats
from quincunx.surge._elements.base.assumption import Assumption
from quincunx.surge._elements.base.branch import USUAL_SPEED, Branch, SteadyLaw
from quincunx.surge._elements.base.check_valve import CHECK_RIVALS, CheckedLink
from quincunx.surge._elements.base.context import Outcome, Start, SteadyState
from quincunx.surge._elements.base.element import Link, exactly_one, label
from quincunx.surge._elements.base.finding import Finding, Gravity
from quincunx.surge._elements.base.values import Column, Pairs, measured, one_of, pairs, tabulated
from quincunx.surge._elements.valve_curve import GATE, TYPES, Characteristic, in_bore, rated_coefficient, valve_drag

_MOST_RATED_COEFFICIENT = 1e20
_OFF_SETTING = 0.05  # of the setting
_LEAST_OFF_SETTING = 1.0  # m of head
_SLIGHT_MOVE = 0.1  # of the opening
_TRICKLE = 1e-6  # m3/s

#: The key that holds the setting of each kind of control valve.
_SETTINGS = {"reducing": "set_pressure", "sustaining": "set_pressure", "flow": "set_flow", "none": None}
_CURVE_COLUMNS = (
    Column("opening", "", ("opening|open|travel|stroke|position",)),
    Column("K", "", ("k|loss",)),
)


@dataclass(frozen=True)
class Valve(CheckedLink):
    """A valve in the line. It loses K velocity heads, at the velocity in its `diameter`.

    Parameters
    ----------
    id : str
        Its name, which no other link may have.
    from_node, to_node : str
        The ids of its nodes. Flow is positive from the first to the second.
    diameter : float
        In m.
    loss_coefficient : float, optional
        K at opening 1. The opening scales the area, so that K goes as its inverse square.
    curve : list of [opening, K], optional
        In place of that. The area, K ** -0.5, is linear between the points, and from zero at opening 0.
    opening : float, optional
        At the start: by default the first of its schedule, or 1.
    check_valve : bool, default False
        Whether it shuts as the flow turns.
    check_delay : float, optional
        The time for which its check valve stays open after the flow turns, in s. 0 declares the valve ideal.
    check_curve : list of [deceleration, reverse velocity], optional
        In place of that, the maker's figures for the velocity at which the check valve shuts, in m/s2 and m/s.
    control : {"reducing", "sustaining", "flow", "none"}, optional
        What the real valve holds: the pressure at its `to` node, that at its `from` node, or its flow. Here the valve
        keeps its opening, and a warning says if it leaves its setting. A reducing or a sustaining valve passes no
        flow backwards.
    set_pressure : float, optional
        The gauge pressure that a reducing or a sustaining valve holds, in Pa.
    set_flow : float, optional
        The flow that a flow control valve holds, in m3/s.
    type : {"gate", "butterfly", "ball", "globe"}, optional
        In place of a `curve`: a published one of K against travel, which the opening then is. It is fitted to the
        `loss_coefficient`, `kv` or `cv`, if one is given.
    kv, cv : float, optional
        In place of the `loss_coefficient`: the flow of water when wide open, in m3/h at a drop of 1 bar, or in US
        gallons a minute at 1 psi.
    """

    _: KW_ONLY
    diameter: float = measured("m", "positive")
    loss_coefficient: float | None = measured("", "non-negative", None)
    curve: Pairs | None = tabulated(*_CURVE_COLUMNS)
    opening: float | None = measured("", "non-negative", None)
    control: str | None = None
    set_pressure: float | None = measured("Pa", default=None)
    set_flow: float | None = measured("m**3/s", "non-negative", None)
    type: str | None = None
    kv: float | None = measured("", "positive", None)
    cv: float | None = measured("", "positive", None)

    _events = ("opening",)
    _rivals = (
        CHECK_RIVALS,
        ({"curve"}, {"loss_coefficient", "type", "kv", "cv"}),
        ({"loss_coefficient"}, {"kv", "cv"}),
        ({"kv"}, {"cv"}),
        ({"set_pressure"}, {"set_flow"}),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_control()
        if sizes := [name for name in ("loss_coefficient", "curve", "kv", "cv") if getattr(self, name) is not None]:
            exactly_one(self, *sizes)
        if self.type is not None:
            object.__setattr__(self, "type", one_of(label(self), "type", self.type, TYPES))
            exactly_one(self, "type", "curve")
        if self.curve is not None:
            self._check_curve()
        elif sizes and self.loss_coefficient is None and not (self._coefficient() or 0) < _MOST_RATED_COEFFICIENT:
            raise InputError(f"{label(self)}: its {sizes[0]} is out of all scale with its diameter. Check the units")

    def _check_curve(self) -> None:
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
        control = one_of(label(self), "control", self.control, _SETTINGS)
        object.__setattr__(self, "control", control)
        if control != "none" and given != [_SETTINGS[control]]:
            raise InputError(f'{label(self)}: control = "{control}" needs a {_SETTINGS[control]}, and no other setting')

    def _is_one_way(self) -> bool:
        return self.check_valve or self.control in ("reducing", "sustaining")

    def _coefficient(self) -> float | None:
        """K at opening 1, if a single number gives it."""
        for key, rating in (("kv", self.kv), ("cv", self.cv)):
            if rating is not None:
                return rated_coefficient(self.diameter, key, rating)
        return self.loss_coefficient

    def _characteristic(self, coefficient: float | None) -> Characteristic | None:
        """That of its curve, or that of its type with this K at opening 1."""
        if self.type is None:
            return None if self.curve is None else Characteristic.through(self.curve)
        published = Characteristic.through(TYPES[self.type])
        return published if coefficient is None else published.with_open_coefficient(coefficient)

    def _drag(self, opening: Floats | float) -> Floats:
        coefficient = self._coefficient()
        if characteristic := self._characteristic(coefficient):
            return in_bore(self.diameter, characteristic.coefficient(opening))
        return valve_drag(self.diameter, coefficient or 0.0, opening)

    def _steady_law(self, start: Start) -> SteadyLaw:
        if not 1e-8 < self.diameter < 1e8:
            raise InputError(f"{label(self)}: its diameter is out of all scale. Check the units")
        return steady_valve(self.diameter, self._drag(start.changes.start(self, "opening")), self._is_one_way())

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        yield valve_branch(self, steady, self._drag, self._is_one_way())

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        yield from super()._assumed(steady)
        coefficient = self._coefficient()
        if self.type is not None:
            yield Assumption("curve", f"that of a {self.type} valve", "", "a published one for its type")
        elif self.curve is None:
            if coefficient is None:
                yield Assumption("loss_coefficient", 0.0, "", "none is given")
            if steady.changes.of(self, "opening"):
                shape = "closes as a gate valve" if (coefficient or 0) < GATE else "area in proportion to the opening"
                yield Assumption("curve", shape, "", "none is given")

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        yield from self._off_setting(outcome)
        has_curve = self.curve is not None or self.type is not None
        if outcome.steady.changes.of(self, "opening") and not has_curve and (self._coefficient() or 0) < GATE:
            yield Finding(
                Gravity.ESTIMATE,
                "assumed valve curve",
                f"The {label(self)} loses next to nothing when open, so it is closed as a gate valve with "
                f'K = {GATE:g} would be. Give its curve, or its type, such as "gate": that decides the surge.',
                label(self),
            )

    def _off_setting(self, outcome: Outcome) -> Iterator[Finding]:
        """A real control valve would have closed, if it was passing flow, or opened, if it was not wide open."""
        steady = outcome.steady
        if self.control == "flow":
            held = "its flow"
            unit = outcome.units.flow
            setting = self.set_flow or 0.0
            span = outcome.span(self, "flow")
            start, *extremes = steady.flow(self), span.highest, span.lowest
            margin = max(_OFF_SETTING * setting, _TRICKLE)
        elif self.control in ("reducing", "sustaining"):
            node = self.to_node if self.control == "reducing" else self.from_node
            held = f"the pressure at {node!r}"
            unit = outcome.units.gauge
            setting = self.set_pressure or 0.0
            span = outcome.head_span(node)
            heads = np.array([steady.head[node], span.highest, span.lowest])
            start, *extremes = steady.specific_weight * (heads - steady.elevation[node])
            margin = max(_OFF_SETTING * abs(setting), _LEAST_OFF_SETTING * steady.specific_weight)
        else:
            return

        closing = -1 if self.control == "sustaining" else 1  # the side of the setting on which the valve closes
        excess = closing * (np.array(extremes) - setting)
        could_close = outcome.span(self, "flow").highest > _TRICKLE
        is_driven = outcome.head_span(self.from_node).highest > outcome.head_span(self.to_node).lowest
        could_open = is_driven and closing * (start - setting) > -margin
        excess = abs(excess) * np.where(excess > 0, could_close, could_open)
        if change := steady.changes.of(self, "opening"):  # what comes once it has moved far is meant
            times = np.linspace(0, [span.time_of_highest, span.time_of_lowest], 50)
            moved = abs(change.signal(times.ravel()) - change.start).reshape(times.shape).max(axis=0)
            excess *= moved <= _SLIGHT_MOVE * change.start
        if excess.max() > margin:
            yield Finding(
                Gravity.INCOMPLETE,
                "frozen valve",
                f"The {label(self)} does not regulate, so {held} reaches "
                f"{unit.show(extremes[excess.argmax()], 4)} against a {_SETTINGS[self.control]} of "
                f"{unit.show(setting, 4)}. The real valve would move. Give it an opening event that does so, or "
                'control = "none" if it is meant to stay.',
                label(self),
                excess.max() / margin,
            )


def steady_valve(diameter: float, drag: Floats, one_way: bool) -> SteadyLaw:
    return SteadyLaw(USUAL_SPEED * np.pi / 4 * diameter**2, float(drag), one_way=one_way)


def valve_branch(link: Link, steady: SteadyState, drag: Callable[[Any], Floats], one_way: bool) -> Branch:
    """`drag` is a function of the link's opening."""
    return Branch("Valve", steady.flow(link), settings={"drag": steady.setting(link, "opening", drag)}, one_way=one_way)
