"""Prandtl's stress function in a twisted bar of 2 by 1, and its torsion constant against Saint-Venant's series."""

import matplotlib.pyplot as plt
import numpy as np

from quincunx import poisson

x, y = np.linspace(0, 2, 201), np.linspace(0, 1, 101)
stress = poisson.solve(-2, x, y)

k = np.arange(1, 40, 2)
series = 2 / 3 * (1 - 96 / np.pi**5 * np.sum(np.tanh(k * np.pi) / k**5))
print(f"The torsion constant is {2 * stress.u.sum() * x[1] * y[1]:.4f}; the series gives {series:.4f}")
stress.plot().set_size_inches(8, 3.7)
plt.show()
