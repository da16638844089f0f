"""The laws of a circuit's branches. Each class holds all those of one `Kind` over one step, as arrays."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from quincunx._kernel_data.circuit import CHOKED, SHUT, SHUT_OFF_TORQUE, SQUEEZED, Kind
from quincunx._types import Flags, Floats


@dataclass
class Law(ABC):
    """All but the first two have a column for each branch, and hold what it was at the last step."""

    dt: float
    curves: Floats
    constants: Floats
    setting: Floats  # at the new time
    second_setting: Floats
    flow: Floats
    memory: Floats
    impedance: Floats

    def shut(self) -> Flags | bool:
        return False

    def least(self) -> Floats | float:
        """The lowest flow of a one-way branch."""
        return 0.0

    @abstractmethod
    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, Floats | float]:
        """The loss at the flow q; its slope; and its factor of q|q|, which gives a slope where that one vanishes."""

    def remember(self, q: Floats, rise: Floats) -> Floats:
        """The new memory, given the flow found and the rise in head at the two ends."""
        return self.memory


class Pipe(Law):
    """A rigid column, by the backward Euler rule. Its storage is at its two nodes."""

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, Floats]:
        inertia, drag, _, resistance = self.constants[:4]
        loss = inertia * (q - self.flow) / self.dt + (resistance + drag * abs(q)) * q
        return loss, inertia / self.dt + resistance + 2 * drag * abs(q), drag

    def remember(self, q: Floats, rise: Floats) -> Floats:
        stored = self.constants[2] * rise / self.dt
        return np.array([q + stored[0], q - stored[1]])


class Valve(Law):
    def shut(self) -> Flags:
        return self.setting > SHUT

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, Floats]:
        return self.setting * q * abs(q), 2 * self.setting * abs(q), self.setting


class Orifice(Law):
    """q = setting (head - elevation) ** exponent."""

    def shut(self) -> Flags:
        return self.setting**2 * SHUT < 1

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, float]:
        elevation, exponent = self.constants[:2]
        x = abs(q) / self.setting
        usual = np.maximum(x, np.maximum(abs(drop - elevation), 1e-12) ** exponent / 2)  # where the slope is taken
        return elevation + np.sign(q) * x ** (1 / exponent), usual ** (1 / exponent - 1) / (exponent * self.setting), 0


class Pump(Law):
    """The affinity laws: at the speed s the pump lifts s^2 times what its curve gives for the flow q / s."""

    def speed(self) -> Floats:
        """As set, or run down over the step: exactly, for the flow at mid-step."""
        duty, run_down, _, windmill = self.constants[2:6]
        brake = 1 / (SHUT_OFF_TORQUE * (1 - 1 / windmill)) - 1
        speed, last_flow = self.memory
        flow = np.maximum(1.5 * self.flow - 0.5 * last_flow, 0) / duty
        elapsed = SHUT_OFF_TORQUE * np.minimum(self.dt, -self.setting) / run_down
        ahead, x = speed - flow / windmill, elapsed * flow * (brake + 1 / windmill)
        slowed = flow / windmill + ahead * np.exp(-x) / (1 + ahead * elapsed * np.where(x > 0, -np.expm1(-x) / x, 1))
        return np.where(
            self.setting >= 0, self.setting, np.maximum(np.where(run_down > 0, slowed, 0), self.second_setting)
        )

    def shut(self) -> Flags:
        return np.asarray((self.constants[4] != 0) & (self.speed() == 0))

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, Floats]:
        found = np.empty((3, len(q)))
        for k, (first, last, speed) in enumerate(zip(*self.constants[:2].astype(int), self.speed(), strict=True)):
            curve = self.curves[first : last + 1]
            row = max(int(np.searchsorted(curve[:, 0] * speed, q[k], side="right")) - 1, 0)
            (_, a, c, n), drag = curve[row], curve[-1, 2]
            if q[k] <= 0 or row == len(curve) - 1:  # off the curve the loss is quadratic, even at rest
                found[:, k] = drag * q[k] * abs(q[k]) - a * speed**2, 2 * drag * abs(q[k]), drag
            else:
                fall = speed**2 * c * (q[k] / speed) ** n
                found[:, k] = fall - a * speed**2, n * fall / q[k], drag
        return found[0], found[1], found[2]

    def remember(self, q: Floats, rise: Floats) -> Floats:
        return np.array([self.speed(), self.flow])


class Store(Law):
    """Takes in liquid through a throttle."""

    @abstractmethod
    def storage(self) -> Floats: ...

    def taken(self, q: Floats) -> tuple[Floats, Floats]:
        """The volume taken in over the step, and its slope: trapezoidal, unless that would ring."""
        weight = np.maximum(0.5, 1 - self.storage() * self.impedance / self.dt)
        return self.dt * (self.flow + weight * (q - self.flow)), self.dt * weight

    def throttled(self, q: Floats, head: Floats, slope: Floats) -> tuple[Floats, Floats, Floats]:
        drag = np.where(q > 0, self.constants[3], self.constants[4])
        return head + drag * q * abs(q), slope + 2 * drag * abs(q), drag


class Tank(Store):
    """It spills over its top. A level below its bottom counts the air that has been drawn in."""

    def storage(self) -> Floats:
        return np.asarray(self.constants[0])

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, Floats]:
        (area, bottom, top), (volume, slope) = self.constants[:3], self.taken(q)
        level = self.memory[0] + volume / area
        return self.throttled(
            q, np.clip(level, bottom, top), np.where((bottom <= level) & (level <= top), slope / area, 0)
        )

    def remember(self, q: Floats, rise: Floats) -> Floats:
        area, _, top = self.constants[:3]
        return np.array([np.minimum(self.memory[0] + self.taken(q)[0] / area, top), self.memory[1]])


class Vessel(Store):
    """A polytropic gas."""

    def storage(self) -> Floats:
        _, constant, exponent = self.constants[:3]
        return np.asarray(self.memory[0] ** (exponent + 1) / (exponent * constant))

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, Floats]:
        (vacuum, constant, exponent), (volume, slope) = self.constants[:3], self.taken(q)
        gas = np.maximum(self.memory[0] - volume, SQUEEZED * self.memory[0])
        pressure = constant * gas**-exponent
        stiffness = exponent * pressure / gas
        return self.throttled(q, vacuum + pressure + stiffness * (gas - (self.memory[0] - volume)), stiffness * slope)

    def remember(self, q: Floats, rise: Floats) -> Floats:
        return np.array([np.maximum(self.memory[0] - self.taken(q)[0], SQUEEZED * self.memory[0]), self.memory[1]])


class Relief(Law):
    """It holds its set pressure until it is wide open."""

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, Floats]:
        elevation, lifts, drag = self.constants[:3]
        drag = np.where(drag * q * abs(q) > lifts, drag, 0)
        return elevation + np.maximum(lifts, drag * q * q), 2 * drag * abs(q), drag


class AirValve(Law):
    """An isothermal pocket, which grows by q: the branch runs from the ground to its node.

    Air is measured by its pressure times its volume. Through the orifice passes the choked flow times the higher
    pressure, times sqrt(1 - y^2), where y rises from 0 to 1 as the ratio of the pressures does from CHOKED to 1.
    """

    def least(self) -> Floats:
        return np.asarray(-self.memory[0] / self.dt)

    def pocket(self, q: Floats) -> tuple[Floats, Floats, Floats]:
        """Its volume, its absolute pressure, and how fast that falls as the volume grows."""
        atmosphere, air = self.constants[1], self.memory[1]
        volume = np.maximum(self.dt * (q - self.least()), 0)
        inward = atmosphere * volume >= air
        wanting = abs(atmosphere * volume - air)
        passed = self.dt * np.where(inward, self.constants[2], self.constants[3])

        # With x the difference from the atmosphere,  (wanting - x volume)^2 = passed^2 (2 linear x - square x^2).
        linear = atmosphere / (1 - CHOKED)
        square = np.where(inward, 1, 2 * CHOKED - 1) / (1 - CHOKED) ** 2
        half = wanting * volume + passed**2 * linear
        root = passed * np.sqrt(np.maximum(linear * (half + wanting * volume) - square * wanting**2, 0))
        x = wanting / (half + root) * wanting
        pressure = atmosphere + np.where(inward, -x, x)
        exchanged = np.maximum(wanting - x * volume, 0)
        stiffness = pressure * exchanged / root

        sonic = np.where(inward, (air + passed * atmosphere) / volume, air / (volume + passed))
        choked = np.where(inward, sonic < CHOKED * atmosphere, CHOKED * sonic > atmosphere)
        stiffness = np.where(choked, sonic / (volume + np.where(inward, 0, passed)), stiffness)
        return volume, np.where(choked, sonic, pressure), stiffness

    def loss(self, q: Floats, drop: Floats) -> tuple[Floats, Floats, float]:
        _, pressure, stiffness = self.pocket(q)
        slope = stiffness * self.dt
        return slope * np.minimum(q - self.least(), 0) - self.constants[0] - pressure, slope, 0

    def remember(self, q: Floats, rise: Floats) -> Floats:
        volume, pressure, _ = self.pocket(q)
        return np.array([volume, volume * pressure])


LAWS: dict[Kind, type[Law]] = dict(
    zip(Kind, (Pipe, Valve, Orifice, Pump, Tank, Vessel, Relief, AirValve), strict=False)
)
