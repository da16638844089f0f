"""Order, stability and convergence: of time integrators, of difference schemes, and of any solver."""

from quincunx import _public
from quincunx.analysis._convergence import Convergence, convergence
from quincunx.analysis._methods import (
    error_constant,
    is_consistent,
    is_zero_stable,
    order,
    plot_region,
    real_interval,
    stability_angle,
    stability_function,
    stability_polynomials,
)
from quincunx.analysis._schemes import (
    Domain,
    amplification,
    amplification_matrix,
    domain_of_dependence,
    numerical_diffusion,
    phase_error,
    stability_limit,
)

__all__ = [
    "Convergence",
    "Domain",
    "amplification",
    "amplification_matrix",
    "convergence",
    "domain_of_dependence",
    "error_constant",
    "is_consistent",
    "is_zero_stable",
    "numerical_diffusion",
    "order",
    "phase_error",
    "plot_region",
    "real_interval",
    "stability_angle",
    "stability_function",
    "stability_limit",
    "stability_polynomials",
]
_public.publish(globals())
