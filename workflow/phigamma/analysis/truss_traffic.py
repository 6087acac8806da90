"""Extreme effects of traffic on influence lines that are straight between the joints of a deck.

`lines` has a row a joint, at the rising `positions`, and a column an effect. Negate it for the least effects.
"""

import numpy as np

from phigamma.foundation.arrays import Array

STEP = 0.05  # m between the positions tried for a train


def positive_area(positions: Array, lines: Array) -> Array:
    """The effect of a unit line load placed only where it adds."""
    left, right = lines[:-1], lines[1:]
    adding = np.maximum(left, 0) + np.maximum(right, 0)
    swing = np.abs(left) + np.abs(right)
    return np.diff(positions) @ (adding**2 / (2 * np.where(swing > 0, swing, 1.0)))


def convoy_effect(positions: Array, lines: Array, axles: Array, offsets: Array, headway: float) -> Array:
    """The greatest effect of any number of whole trains that travel the same way, either way.

    `offsets` are the axles' distances behind the first, and `headway` the least distance between first axles.
    """
    period = int(np.ceil(headway / STEP - 1e-9))
    reach = offsets[-1]
    fronts = positions[0] + STEP * np.arange(int((positions[-1] - positions[0] + reach) / STEP) + 2)
    greatest = np.zeros(lines.shape[1])
    for behind in (offsets, reach - offsets):
        places = (fronts[:, None] - behind).round(9)
        # What each joint takes of a train at each position, by the lever rule.
        shares = [np.interp(places, positions, hat, left=0, right=0) @ axles for hat in np.eye(len(positions))]
        effects = np.transpose(shares) @ lines
        # best[i] is the most from trains no farther than position i; each block needs only the one before it.
        best = np.zeros((period, lines.shape[1]))
        for start in range(0, len(effects), period):
            block = effects[start : start + period]
            best = np.maximum(np.maximum.accumulate(block + best[: len(block)]), best[-1])
        greatest = np.maximum(greatest, best[-1])
    return greatest
