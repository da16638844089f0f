"""Finite volumes for a conservation law, by the MUSCL-Hancock method.

A step of a line has three stages, which each law fills in:

1. Each cell gets a limited slope, and the values at its two faces are carried half a step on.
2. A Riemann solver gives the flux between the two values that meet at each face.
3. Each cell gains what flows in, and loses what flows out.

A cell whose new state is not physical is *troubled*. The line is then swept again with no slope in that cell and its
neighbours, which is the first-order scheme there. If that does not help, the step is halved.

A plane is swept along one axis and then the other, in an order that alternates from step to step. Two steps together
are Strang's splitting, which is second order.

A step is refused if the waves that it met were too fast for it. Otherwise it is held until its Courant number is a
few percent off, so that time functions can be evaluated for many steps at once.
"""

import importlib
import math

import numpy as np

from quincunx._kernel_data.conservation import (
    HELD_FROM,
    HELD_TO,
    MAX_PASSES,
    MAX_REFUSALS,
    SLACK,
    Clock,
    Setup,
    inside,
    time_of,
)
from quincunx._reference.conservation.line import Line, LineScheme
from quincunx._reference.stepper import whole_step
from quincunx._types import Flags, Floats

_ALONG_Y = [0, 2, 1, 3]  # the fields of a line along y, where the two momenta change places


class Cells:
    """`state` holds the conserved quantities now, and `ahead` those after the last `look`.

    Row s of `values` holds the time functions at the middle of step s.
    """

    def __init__(self, setup: Setup, rows: Floats, clock: Floats) -> None:
        self.clock = clock
        self.state = inside(rows, setup.shape)
        self.ahead = self.state
        self._setup = setup
        module = importlib.import_module(f"quincunx._reference.conservation.laws.{setup.physics.name}")
        self._scheme: LineScheme = module.Scheme(setup)

    @property
    def steps(self) -> int:
        return int(self.clock[Clock.STEPS])

    def rate(self, values: Floats | None) -> float:
        """The Courant number of a very short step, over its length."""
        return self._attempt(0, values, 0)[0]

    def look(self, dt: float, values: Floats | None) -> bool:
        """Find the state after a step of dt, without taking it. False means that the step was refused."""
        return self._accepts(dt, *self._attempt(dt, values, 0))

    def advance(self, count: int, values: Floats | None = None, until: float = math.inf) -> None:
        """Take up to `count` steps that end before `until`. With time functions, stop once the step changes."""
        clock = self.clock
        first = self.steps
        while (done := self.steps - first) < count and time_of(clock) + clock[Clock.DT] * (1 + SLACK) < until:
            dt = float(clock[Clock.DT])
            rate, trouble = self._attempt(dt, values, done)
            if self._accepts(dt, rate, trouble):
                with whole_step():
                    self._commit(dt, rate)
            if len(self._setup.slots) and clock[Clock.DT] != dt:
                return

    def _commit(self, dt: float, rate: float) -> None:
        setup = self._setup
        self.state = self.ahead
        self.clock[[Clock.SINCE, Clock.STEPS]] += 1
        self.clock[Clock.REFUSALS] = 0
        if rate * dt > 0 and not HELD_FROM * setup.courant <= rate * dt <= min(HELD_TO * setup.courant, 1 + SLACK):
            wanted = min(setup.courant / rate, 2 * dt, setup.longest)
            if wanted != dt:
                self._change_step(wanted)

    def _change_step(self, dt: float) -> None:
        self.clock[[Clock.BASE, Clock.SINCE, Clock.DT]] = time_of(self.clock), 0, dt

    def _accepts(self, dt: float, rate: float, trouble: int) -> bool:
        """Judge an attempt, and shorten the step if it has failed."""
        shorter = dt / 2
        if rate * dt > self._setup.limit:
            shorter = max(self._setup.courant / rate, dt / 16)
        elif trouble < 0:
            return True
        else:
            self.clock[Clock.TROUBLE] = trouble
        t = time_of(self.clock)
        if self.clock[Clock.REFUSALS] >= MAX_REFUSALS or t + shorter == t:
            raise self._setup.failure(t, int(self.clock[Clock.TROUBLE]))
        self.clock[Clock.REFUSALS] += 1
        self._change_step(shorter)
        return False

    @np.errstate(all="ignore")
    def _attempt(self, dt: float, values: Floats | None, step: int) -> tuple[float, int]:
        """Put a step's result in `ahead`. Returns its Courant number over dt, and a troubled cell or -1."""
        setup = self._setup
        if values is not None:
            setup.given.put(setup.slots, values[step])
        axes = [0] if len(setup.shape) == 1 else [self.steps % 2, 1 - self.steps % 2]
        state = self.state
        rate = 0.0
        for axis in axes:
            ends = slice(2 * axis, 2 * axis + 2)
            line = Line(time_of(self.clock), dt, setup.spacing[axis], setup.ends[ends], setup.given[ends])
            order = _ALONG_Y if axis else slice(None)
            swept, fastest, troubled = self._sweep(line, state[order].swapaxes(axis + 1, -1))
            state = swept.swapaxes(axis + 1, -1)[order]
            rate = max(rate, fastest / line.dx)
            if rate * dt > setup.limit:
                return rate, -1
            if troubled.any():
                return rate, int(troubled.swapaxes(axis, -1).argmax())
        self.ahead = state
        return rate, -1

    def _sweep(self, line: Line, state: Floats) -> tuple[Floats, float, Flags]:
        """Lines along the last axis: their new state, the fastest wave, and the cells that stay troubled."""
        cells = self._scheme.with_ghosts(line, state)
        flat = np.zeros(state.shape[1:], bool)
        new, speeds, physical = self._scheme.step(line, cells, line.padded(flat, 1))
        fastest = float(np.fmax.reduce(speeds, axis=None, initial=0))
        for _ in range(MAX_PASSES - 1):
            if physical.all() or fastest * line.ratio > self._setup.limit:
                break
            near = line.widened(~physical)
            if not (near & ~flat).any():
                break
            flat |= near
            new, _, physical = self._scheme.step(line, cells, line.padded(flat, 1))
        return new, fastest, ~physical
