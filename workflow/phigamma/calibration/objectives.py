"""What a miss of the target costs. Each penalty falls as beta nears the target from either side.

They are the squared miss in beta or in log pf, the absolute miss, and the asymmetric penalty of Lind (1977).
docs/calibration.md gives the formulas.
"""

import numpy as np
from scipy import special

from phigamma.foundation.arrays import Array

# What a shortfall of one in beta costs, in multiples of all the material or cost: so that none is accepted
# while it can be avoided, and the smallest is where it cannot.
SHORTFALL = 1e6


def shortfall(beta: Array, floor: Array) -> Array:
    """What it costs to be below the least beta allowed."""
    return SHORTFALL * np.maximum(floor - beta - 1e-9, 0.0)


def penalty(objective: str, beta: Array, target: Array, asymmetry: float) -> Array:
    """What each row's miss costs, before its weight."""
    miss = beta - target
    match objective:
        case "least_squares":
            return miss**2
        case "log_pf":
            return ((special.log_ndtr(-beta) - special.log_ndtr(-target)) / np.log(10)) ** 2
        case "lind":
            scaled = miss / asymmetry
            return scaled + np.expm1(np.minimum(-scaled, 600))
        case "minimax":
            return np.abs(miss)
        case "least_material":
            return shortfall(beta, target)
    raise ValueError(objective)
