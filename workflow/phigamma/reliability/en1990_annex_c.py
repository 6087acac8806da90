"""EN 1990:2002, Annex C: design values from fixed sensitivity factors. Seen in a transcription."""

import numpy as np

from phigamma.foundation.arrays import Array

ALPHA_RESISTANCE = 0.8
ALPHA_LOAD = -0.7
ACCOMPANYING = 0.4  # unverified


def fixed_alpha(is_load: Array, leads: Array) -> Array:
    """The sensitivity factor α of a variable, whose design value is its fractile at Φ(−αβ). EN 1990:2002, C7.

    The sign is the standard's: a resistance has a positive α.
    """
    return np.where(is_load, ALPHA_LOAD, ALPHA_RESISTANCE) * np.where(leads, 1.0, ACCOMPANYING)
