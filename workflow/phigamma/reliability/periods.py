"""Beta for another reference period.

Periods are taken as independent, so the probabilities of surviving them multiply, as in EN 1990, Annex C.
"""

import numpy as np

from phigamma.foundation.arrays import Array, Values
from phigamma.reliability.distributions.families import from_log_hazard, log_hazard


def for_repetitions(beta: Values, count: Values) -> Array:
    """Beta of surviving `count` independent trials that each have `beta`: Φ(result) = Φ(beta)^count."""
    return from_log_hazard(log_hazard(beta)[0] + np.log(count))
