import numpy as np

from quincunx.surge._output.digits import rows_as_text


def test_rows_read_as_python_formats_them():
    rng = np.random.default_rng(0)
    spread = rng.normal(size=30_000) * 10.0 ** rng.integers(-110, 14, 30_000)
    short = rng.integers(-2000, 2000, 10_000) * 10.0 ** rng.integers(-12, 9, 10_000)
    ties = (rng.integers(10**9, 10**10, 5_000) + 0.5) * 10.0 ** rng.integers(-15, 1, 5_000)
    near_powers = np.outer(10.0 ** np.arange(-101, 13), 1 + np.array([0, 2e-16, -2e-16, -4e-11, -6e-11])).ravel()
    odd = [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324, 1.7e308, -1.0, 100.0, 1000000001.0]
    table = np.concatenate((spread, short, ties, near_powers, odd)).reshape(-1, 10)
    assert rows_as_text(table) == ["".join(f",{each:z.10g}" for each in row) for row in table.tolist()]
    assert rows_as_text(np.zeros((2, 0))) == ["", ""]
