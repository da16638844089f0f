"""A blow on the end of a tapered steel rod that is joined to one of aluminium."""

import matplotlib.pyplot as plt
import numpy as np

from quincunx import waves

rod = waves.Line.rod(
    length=2.0,
    density=lambda x: np.where(x < 1.2, 7850, 2700),
    modulus=lambda x: np.where(x < 1.2, 200e9, 69e9),
    area=lambda x: 1e-3 * (1 - 0.3 * x),
    breaks=[1.2],
)
blow = waves.Fixed(u=lambda t: 5e3 * np.exp(-(((t - 6e-5) / 2e-5) ** 2)))
solution = waves.solve(rod, 1.2e-3, left=blow, right=waves.Fixed(v=0), reaches=600)

print(f"The fixed end feels {solution.u[:, -1].max():.0f} N")
solution.plot()
plt.show()
