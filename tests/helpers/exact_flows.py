"""Exact solutions of conservation laws. A Riemann problem is solved at ``xi = x / t``, with the jump at x = 0."""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

G = 9.80665


def centres(low, high, cells):
    return low + (high - low) * (np.arange(cells) + 0.5) / cells


def jump(fields, x, left, right):
    """The initial state of a Riemann problem."""
    return {field: np.where(x < 0, a, b) for field, a, b in zip(fields, left, right, strict=True)}


def gas_riemann(left, right, xi, gamma=1.4):
    """Density, velocity and pressure, from those on either side. They must not part so fast as to leave a vacuum."""
    mu = (gamma - 1) / (gamma + 1)

    def slowing(side, p):
        """The velocity that gas on the left loses in reaching the pressure p."""
        density, _, pressure = side
        if p > pressure:
            return (p - pressure) * np.sqrt((1 - mu) / density / (p + mu * pressure))
        return 2 * np.sqrt(gamma * pressure / density) / (gamma - 1) * ((p / pressure) ** (0.5 - 0.5 / gamma) - 1)

    p = brentq(
        lambda p: slowing(left, p) + slowing(right, p) + right[1] - left[1], 1e-30, 1e12, xtol=1e-300, maxiter=999
    )
    u = left[1] - slowing(left, p)

    def left_wave(density, velocity, pressure, u, xi):
        ratio = p / pressure
        if ratio > 1:
            behind = density * (ratio + mu) / (mu * ratio + 1)
            speed = (behind * u - density * velocity) / (behind - density)
            return np.where(xi < speed, [[density], [velocity], [pressure]], [[behind], [u], [p]])
        sound = np.sqrt(gamma * pressure / density)
        part = np.clip(1 - mu + mu * (velocity - xi) / sound, ratio ** (0.5 - 0.5 / gamma), 1)
        thinning = part ** (2 / (gamma - 1))
        return np.array(
            [density * thinning, velocity + 2 * sound * (1 - part) / (gamma - 1), pressure * thinning**gamma]
        )

    mirrored = left_wave(right[0], -right[1], right[2], -u, -xi) * [[1], [-1], [1]]
    return np.where(xi < u, left_wave(*left, u, xi), mirrored)


def dam_break(upstream, downstream, xi):
    """Depth and discharge: Stoker's solution, or Ritter's if the bed downstream is dry."""
    celerity = np.sqrt(G * upstream)

    def mismatch(h):
        return 2 * (celerity - np.sqrt(G * h)) - (h - downstream) * np.sqrt(G / 2 * (1 / h + 1 / downstream))

    middle = brentq(mismatch, downstream, upstream, xtol=1e-15) if downstream else 0
    local = np.clip((2 * celerity - xi) / 3, np.sqrt(G * middle), celerity)
    flow = np.array([local**2 / G, local**2 / G * 2 * (celerity - local)])
    if not downstream:
        return flow
    bore = middle * 2 * (celerity - np.sqrt(G * middle)) / (middle - downstream)
    return np.where(xi < bore, flow, [[downstream], [0]])


def bump(x):
    return np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)


def depth_for_energy(energy, discharge, is_fast):
    critical = (discharge**2 / G) ** (1 / 3)
    if energy <= 1.5 * critical * (1 + 1e-14):
        return critical
    return brentq(lambda h: h + discharge**2 / (2 * G * h**2) - energy, critical, 1e-6 if is_fast else energy)


def bump_with_jump(x, discharge, tailwater):
    """The depth of a flow that is critical at the crest, and the place where it jumps to meet the tailwater."""
    upper = 0.2 + 1.5 * (discharge**2 / G) ** (1 / 3)
    lower = tailwater + discharge**2 / (2 * G * tailwater**2)

    def thrust(head, x, is_fast):
        h = depth_for_energy(head - bump(x), discharge, is_fast)
        return discharge**2 / h + G * h**2 / 2

    place = brentq(lambda x: thrust(upper, x, True) - thrust(lower, x, False), 11.2, 12)
    depth = [depth_for_energy((upper if at < place else lower) - bump(at), discharge, 10 < at < place) for at in x]
    return np.array(depth), place


def bowl(x):
    return 0.5 * (x**2 - 1)


def sloshing(x, t):
    """Thacker's plane surface in the `bowl`: a lens of water that slides to and fro as one body."""
    frequency = np.sqrt(G)
    depth = np.maximum(-bowl(x + 0.5 * np.cos(frequency * t)), 0)
    return {"depth": depth, "discharge": depth * 0.5 * frequency * np.sin(frequency * t)}


def bed_for(depth, x, discharge, manning):
    """MacDonald's construction: the bed on which the steady flow has the depth ``depth(x)``."""
    losses = [quad(lambda at: (manning * discharge) ** 2 / depth(at) ** (10 / 3), *span)[0] for span in pairwise(x)]
    return -np.cumsum([0, *losses]) - depth(x) - discharge**2 / (2 * G * depth(x) ** 2)


def vortex(x, y, t, gamma=1.4):
    """An isentropic vortex that drifts at (1, 0.5) from the origin."""
    x = x - t
    y = y - 0.5 * t
    swirl = 5 / (2 * np.pi) * np.exp((1 - x**2 - y**2) / 2)
    density = (1 - (gamma - 1) / (2 * gamma) * swirl**2) ** (1 / (gamma - 1))
    return {"density": density, "velocity": (1 - swirl * y, 0.5 + swirl * x), "pressure": density**gamma}


def scalar_riemann(flux, left, right, xi):
    """The entropy solution for any flux: the u between the two that makes ``flux(u) - xi u`` least, or greatest."""
    u = np.linspace(left, right, 4001)
    return u[(np.sign(right - left) * (flux(u) - xi[:, None] * u)).argmin(axis=1)]
