import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import orders

from quincunx import InputError, differences


@pytest.mark.parametrize(
    ("offsets", "derivative", "weights", "order", "error"),
    [
        ([0, 1], 1, "-1 1", 1, "1/2"),
        ([-1, 0], 1, "-1 1", 1, "-1/2"),
        ([-1, 1], 1, "-1/2 1/2", 2, "1/6"),
        ([0, 1, 2], 1, "-3/2 2 -1/2", 2, "-1/3"),
        (np.arange(-2, 3), 1, "1/12 -2/3 0 2/3 -1/12", 4, "-1/30"),
        ([1, -1, 0], 2, "1 1 -2", 2, "1/12"),
        (range(-2, 3), 4, "1 -4 6 -4 1", 2, "1/6"),
        ([Fraction(-1, 2), Fraction(1, 2)], 1, "-1 1", 2, "1/24"),
        ([-1, 1], 0, "1/2 1/2", 2, "1/2"),
        ([0, 1], 0, "1 0", math.inf, "0"),
    ],
)
def test_textbook_stencils(offsets, derivative, weights, order, error):
    found = differences.stencil(offsets, derivative)
    assert all(isinstance(weight, Fraction) for weight in found.weights)
    assert (found.weights, found.order, found.error_constant) == (
        tuple(map(Fraction, weights.split())),
        order,
        Fraction(error),
    )


@pytest.mark.parametrize("offsets", [[0, 1], [-1, 0], [-1, 1], [-2, -1, 1, 2]])
def test_exercise_1_the_leading_error_on_a_sine(offsets):
    found = differences.stencil(offsets)
    h = 0.01
    error = np.array(found.weights, float) @ np.sin(1 + h * np.array(offsets)) / h - np.cos(1)
    assert error == pytest.approx(found.error_constant * h**found.order * np.cos(1 + found.order * np.pi / 2), rel=0.01)


def test_sixty_one_rounded_offsets():
    found = differences.stencil(np.linspace(-3, 3, 61))
    closed_form = [(-1) ** (k + 1) * math.comb(60, 30 + k) / math.comb(60, 30) / (0.1 * k) for k in range(1, 31)]
    assert_allclose(found.weights[31:], closed_form, rtol=1e-12)
    assert (found.order, differences.stencil(np.linspace(-3, 3, 61), 2).order) == (60, 60)
    assert differences.stencil(np.arange(60.0), 2).order == 58


@pytest.mark.parametrize(("derivative", "order"), [(1, 1), (1, 2), (1, 3), (1, 4), (2, 2), (2, 4), (3, 2)])
@pytest.mark.parametrize("ragged", [0, 0.4])
def test_order_at_the_ends_and_on_uneven_nodes(backend, derivative, order, ragged):
    errors = []
    for n in (48, 96):
        x = (np.arange(n + 1) + ragged * (np.arange(n + 1) % 3 == 1)) / n
        errors.append(
            abs(
                differences.derivative(np.exp(2 * x), x, derivative, order, backend=backend)
                - 2**derivative * np.exp(2 * x)
            ).max()
        )
    assert orders(errors) > order - 0.1


def test_second_order_is_numpys_gradient():
    values = np.random.default_rng(0).normal(size=(3, 20))
    assert_allclose(
        differences.derivative(values, 0.1), np.gradient(values, 0.1, axis=-1, edge_order=2), atol=1e-12, rtol=0
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: differences.stencil([0, 1], 2), "needs from 3"),
        (lambda: differences.stencil([0, 1, 1]), "1 is repeated"),
        (lambda: differences.stencil([0, math.nan]), "offsets must be finite"),
        (lambda: differences.stencil([0, 1], -1), "derivative must be a whole number"),
        (lambda: differences.derivative([1, 2], [0, 1]), "needs 3 values"),
        (lambda: differences.derivative([1, 2, 3], [0, 1, 2, 3]), "x has 4 nodes"),
        (lambda: differences.derivative([1, 2, 3], [0, 2, 1]), "x must increase"),
        (lambda: differences.derivative([1, math.nan, 3], 1), "values must be finite"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
