"""Random diagonally dominant systems, against LAPACK's dgtsv. Neither may overwrite its input."""

from functools import partial

import numpy as np
from scipy.linalg.lapack import dgtsv
from timing import race, target

from quincunx import tridiagonal


def run() -> bool:
    print(f"\n{__doc__}")
    met = []
    rng = np.random.default_rng(0)
    for systems, n, least in ((1, 1_000_000, 3), (10_000, 256, 5)):
        (lower, upper) = rng.uniform(-1, 1, (2, systems, n - 1))
        rhs = rng.normal(size=(systems, n))
        diagonal = rng.uniform(2, 3, (systems, n))
        below, above = (np.pad(band, ((0, 0), (0, 1))).ravel()[:-1] for band in (lower, upper))
        seconds, answers = race(
            {
                "dgtsv": partial(dgtsv, below, diagonal.ravel(), above, rhs.ravel()),
                "ours": partial(tridiagonal.solve, lower, diagonal, upper, rhs),
            },
            rounds=5,
        )
        assert abs(answers["ours"].ravel() - answers["dgtsv"][3]).max() < 1e-12
        ours, peer = (1e9 * seconds[name] / rhs.size for name in ("ours", "dgtsv"))
        met.append(
            target(f"{systems:,} of {n:,}: {ours:.1f} ns an unknown against {peer:.1f}", peer / ours, least=least)
        )
    return all(met)
