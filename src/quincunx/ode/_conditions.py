"""Order conditions, in exact arithmetic unless a coefficient is a float; and the root condition, to rounding."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from quincunx.ode._methods import ButcherTableau, Method, Multistep, Number

MAX_TREE_ORDER = 12
_ROUNDING = 1e-12  # of the sum of the sizes of a condition's terms

#: A rooted tree is the sorted tuple of the subtrees at its root.
Tree = tuple[Any, ...]


@cache
def trees(size: int) -> list[Tree]:
    """Every rooted tree of so many vertices: the smaller ones, each with a leaf added anywhere."""

    def grown(tree: Tree) -> Iterator[Tree]:
        yield tuple(sorted((*tree, ())))
        for k, child in enumerate(tree):
            for bigger in grown(child):
                yield tuple(sorted((*tree[:k], bigger, *tree[k + 1 :])))

    return [()] if size == 1 else sorted({bigger for tree in trees(size - 1) for bigger in grown(tree)})


@cache
def _size_and_density(tree: Tree) -> tuple[int, int]:
    children = [_size_and_density(child) for child in tree]
    size = 1 + sum(size for size, _ in children)
    return size, size * math.prod(density for _, density in children)


def vanishes(terms: Sequence[Any]) -> bool:
    total = sum(terms)
    return bool(abs(total) <= _ROUNDING * sum(map(abs, terms)) if isinstance(total, float) else total == 0)


def tableau_order(tableau: ButcherTableau, weights: Sequence[Number]) -> int:
    """The order with these weights. If c is not the row sums of a, a leaf may stand for either."""
    a = np.array(tableau.a, object)
    c = np.array(tableau.c, object)
    b = np.array(weights, object)
    if any(isinstance(each, float) for each in (*a.flat, *c, *b)):
        a = a.astype(float)
        c = c.astype(float)
        b = b.astype(float)
    row_sums = all(vanishes([*row, -node]) for row, node in zip(a, c, strict=True))

    @cache
    def stage_weights(tree: Tree) -> list[Any]:
        factors = [[a @ each for each in stage_weights(child)] + [c] * (child == () and not row_sums) for child in tree]
        return [math.prod(chosen, start=c**0) for chosen in itertools.product(*factors)]

    for order in range(1, min(2 * len(b), MAX_TREE_ORDER) + 1):
        for tree in trees(order):
            exact = Fraction(1, _size_and_density(tree)[1])
            if not all(vanishes([*(b * each), -exact]) for each in stage_weights(tree)):
                return order - 1
    return order


def error_terms(method: Multistep, q: int) -> list[Any]:
    """The terms of the coefficient of h^q times the q-th derivative in the truncation error."""
    terms = [alpha * Fraction(j**q, math.factorial(q)) for j, alpha in enumerate(method.alpha)]
    return terms + [-beta * Fraction(j ** (q - 1), math.factorial(q - 1)) for j, beta in enumerate(method.beta) if q]


def order(method: Method) -> int:
    if isinstance(method, ButcherTableau):
        return tableau_order(method, method.b)
    most = 2 * len(method.alpha) - 1
    return max(next((q for q in range(most) if not vanishes(error_terms(method, q))), most) - 1, 0)


def is_zero_stable(method: Method) -> bool:
    """No root of rho lies outside the unit circle, and those on it are simple. Rounding splits a double root."""
    if isinstance(method, ButcherTableau):
        return True
    roots = np.roots(np.array(method.alpha[::-1], float))
    outer = roots[abs(roots) > 1 - 1e-6]
    return bool((abs(outer) <= 1 + 1e-9).all() and all(abs(p - q) > 1e-6 for p, q in itertools.combinations(outer, 2)))
