"""Lagrange's polynomials, in the arithmetic of their nodes. Coefficients run from the lowest power."""

from collections.abc import Sequence
from typing import Any


def lagrange(nodes: Sequence[Any]) -> list[list[Any]]:
    """For each node, the polynomial that is 1 there and 0 at the others."""
    bases = []
    for j, own in enumerate(nodes):
        basis = [own**0]
        for other in (*nodes[:j], *nodes[j + 1 :]):
            basis = [(low - other * same) / (own - other) for low, same in zip([0, *basis], [*basis, 0], strict=True)]
        bases.append(basis)
    return bases


def integrated(polynomial: Sequence[Any]) -> list[Any]:
    """The coefficients of x, x^2 ... in its integral from 0."""
    return [coefficient / (power + 1) for power, coefficient in enumerate(polynomial)]
