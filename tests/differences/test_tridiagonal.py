import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_agree

from quincunx import InputError, SolverError, tridiagonal


def dense(lower, diagonal, upper):
    n = len(diagonal)
    matrix = np.diag(np.array(diagonal, float))
    rows = np.arange(n)
    if len(lower) < n:
        return matrix + np.diag(lower, -1) + np.diag(upper, 1)
    np.add.at(matrix, (rows, (rows - 1) % n), lower)
    np.add.at(matrix, (rows, (rows + 1) % n), upper)
    return matrix


def factored(*system, backend):
    return tridiagonal.factor(*system[:3], backend=backend).solve(system[3])


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored, tridiagonal.solve_cyclic])
@pytest.mark.parametrize("n", [*range(1, 12), 40])
@pytest.mark.parametrize("shift", [0, 4])
def test_random_systems_against_dense_solves_and_the_twin(solve, n, shift):
    rng = np.random.default_rng([n, shift])
    lower, upper = rng.normal(size=(2, 7, n - (solve is not tridiagonal.solve_cyclic)))
    diagonal = rng.normal(size=(7, n)) + shift
    rhs = rng.normal(size=(7, n))
    fast, reference = (solve(lower, diagonal, upper, rhs, backend=name) for name in ("fast", "reference"))
    for k in range(7):
        assert_agree(fast[k], reference[k])
        assert_agree(fast[k], np.linalg.solve(dense(lower[k], diagonal[k], upper[k]), rhs[k]))


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored])
@pytest.mark.parametrize("tiny", [0, 1e-300, 1e-17, 1e-8])
@pytest.mark.parametrize("n", [2, 5, 8])
def test_a_tiny_pivot_anywhere_gives_the_right_answer(backend, solve, tiny, n):
    for k in range(n):
        lower = np.ones(n - 1)
        diagonal = np.full(n, 3.0)
        upper = np.full(n - 1, 2.0)
        x = np.arange(1, n + 1) / 7
        diagonal[k] = tiny
        assert_allclose(
            solve(lower, diagonal, upper, dense(lower, diagonal, upper) @ x, backend=backend), x, rtol=1e-13
        )


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored])
@pytest.mark.parametrize("shift", [0, 4])
def test_the_scale_of_rows_and_columns_does_not_matter(backend, solve, shift):
    rng = np.random.default_rng(3)
    (lower, upper) = rng.uniform(1, 2, (2, 5))
    diagonal = rng.uniform(0, 0.1, 6) + shift
    x = rng.uniform(1, 2, 6)
    rhs = dense(lower, diagonal, upper) @ x
    ones = np.ones(6)
    for rows, columns in ((10.0 ** rng.integers(-200, 200, 6), ones), (ones, 10.0 ** rng.integers(-9, 9, 6))):
        bands = lower * rows[1:] * columns[:-1], diagonal * rows * columns, upper * rows[:-1] * columns[1:]
        assert_allclose(solve(*bands, rhs * rows, backend=backend) * columns, x, rtol=1e-9)


def test_a_long_poisson_matrix_is_not_mistaken_for_singular():
    n = 2_000_000
    i = np.arange(1, n + 1)
    for solve in (tridiagonal.solve, factored):
        assert_agree(
            solve(-np.ones(n - 1), np.full(n, 2), -np.ones(n - 1), np.full(n, 2), backend="fast"), i * (n + 1 - i), 1e-5
        )


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored])
@pytest.mark.parametrize("n", [1, 2, 3, 50, 1001])
@pytest.mark.parametrize("drift", [1, 1.01, 3])
def test_a_matrix_singular_to_rounding_raises(backend, solve, n, drift):
    rng = np.random.default_rng(n)
    upper = rng.uniform(0.5, 2, n - 1)
    lower = drift * upper
    diagonal = -(np.append(upper, 0) + np.append(0, lower))
    with pytest.raises(InputError, match="the matrix is singular"):
        solve(lower, diagonal, upper, rng.normal(size=n), backend=backend)


def test_a_singular_system_in_a_batch_is_named(backend):
    diagonal = np.full((3, 4, 2), 2.0)
    diagonal[2, 1] = 1
    with pytest.raises(InputError, match=r"system \(2, 1\) in the batch is singular"):
        tridiagonal.solve([1], diagonal, [1], [1, 2], backend=backend)
    with pytest.raises(InputError, match="system 1 in the batch"):
        tridiagonal.factor([1], diagonal[2], [1], backend=backend)
    with pytest.raises(InputError, match="singular"):
        tridiagonal.solve_cyclic(*np.outer([1, -2, 1, 0], np.ones(9)), backend=backend)


def test_a_cyclic_matrix_with_no_diagonal(backend):
    assert_array_equal(tridiagonal.solve_cyclic([0] * 4, [0] * 4, [1] * 4, [1, 2, 3, 4], backend=backend), [4, 1, 2, 3])


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored])
def test_broadcasting_and_odd_arrays(backend, solve):
    rng = np.random.default_rng(0)
    lower = np.arange(8)[::-2]
    diagonal = np.asfortranarray(rng.uniform(9, 10, (3, 1, 5)), np.float32)
    rhs = np.broadcast_to(rng.normal(size=(5, 2)).T, (2, 5))
    found = solve(lower, diagonal, [1, 1, 1, 1], rhs, backend=backend)
    assert found.shape == (3, 2, 5)
    assert_allclose(dense(lower, diagonal[2, 0], np.ones(4)) @ found[2, 1], rhs[1])
    assert solve(lower, diagonal[0, 0], lower, np.zeros((0, 5)), backend=backend).shape == (0, 5)


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("n", [2, 5, 6])
def test_every_entry_is_checked(backend, solve, bad, n):
    for band, name in enumerate(("lower", "diagonal", "upper", "rhs")):
        for k in range(n - 1 + band % 2):
            system = [np.ones(n - 1), np.full(n, 4.0), np.ones(n - 1), np.ones(n)]
            system[band][k] = bad
            with pytest.raises(InputError, match=rf"{name}\[{k}\] is {bad}"):
                solve(*system, backend=backend)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (([1, 1], [2, 2], [1], [1, 1]), "lower must have length 1"),
        (([1], [2, 2], [1], [1, 1, 1]), "rhs must have length 2"),
        (([], [], [], []), "diagonal must have one or more"),
        ((1, 2, 1, 1), "diagonal must have one or more"),
        (([1], [2, 2j], [1], [1, 1]), "diagonal is complex"),
        (([[1]] * 2, [[2, 2]] * 3, [1], [1, 1]), "do not broadcast"),
    ],
)
def test_bad_shapes(system, message):
    with pytest.raises(InputError, match=message):
        tridiagonal.solve(*system)


def test_overflow_is_not_silent(backend):
    with pytest.raises(SolverError, match="overflows"):
        tridiagonal.solve([], [1e-200], [], [1e200], backend=backend)


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored])
def test_growth_along_a_lopsided_matrix_is_not_singularity(backend, solve):
    assert_array_equal(
        solve(np.full(79, -2), np.ones(80), np.zeros(79), np.eye(80)[0], backend=backend), 2.0 ** np.arange(80)
    )


@pytest.mark.parametrize("solve", [tridiagonal.solve, factored])
def test_insulated_rods_of_wildly_different_conductances_are_singular(solve):
    for k in 10 ** np.random.default_rng(0).uniform(-5, 5, (3000, 4)):
        with pytest.raises(InputError, match="singular"):
            solve(-k, np.append(k, 0) + np.append(0, k), -k, np.ones(5), backend="fast")
