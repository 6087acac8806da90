"""What a uniform change of the deck's temperature puts into the piles of a symmetric, single-span integral bridge.

Half of the bridge is a rigid wall on three linear springs: the deck, the piles and the backfill. Its two freedoms
are the sway of the pile heads and its tilt, both positive towards the span. A stiffness is a matrix over these two,
in the last two axes.
"""

import numpy as np

from phigamma.foundation.arrays import Array, Values

# Head flexibilities of a long pile in soil whose modulus grows with depth, after Matlock and Reese.
_SWAY, _COUPLING, _TILT = 2.435, 1.623, 1.746
LONG_PILE = 4.0  # characteristic lengths; a longer pile behaves as if endless


def _symmetric(sway: Values, coupling: Values, tilt: Values) -> Array:
    entries = np.stack(np.broadcast_arrays(sway, coupling, coupling, tilt), axis=-1)
    return entries.reshape(*entries.shape[:-1], 2, 2)


def characteristic_length(rigidity: Values, subgrade: Values) -> Values:
    """Of a pile of rigidity EI, where the soil reacts with `subgrade` × depth for each metre of pile and of sway."""
    return (rigidity / subgrade) ** 0.2


def pile_stiffness(rigidity: Values, subgrade: Values, count: Values = 1.0) -> Array:
    """The stiffness matrix of so many pile heads, in sway and tilt."""
    length = characteristic_length(rigidity, subgrade)
    scale = count * rigidity / (_SWAY * _TILT - _COUPLING**2)
    return _symmetric(scale * _TILT / length**3, -scale * _COUPLING / length**2, scale * _SWAY / length)


def backfill_stiffness(gradient: Values, height: Values) -> Array:
    """Of soil that reacts with `gradient` × depth below its surface, for each metre of wall height and of sway."""
    return _symmetric(gradient * height**2 / 2, gradient * height**3 / 6, gradient * height**4 / 12)


def deck_stiffness(axial: Values, bending: Values, span: Values, level: Values) -> Array:
    """Of a deck with rigidities EA and EI, fixed into both walls at `level` above the pile heads."""
    stretch = 2 * axial / span
    return _symmetric(stretch, stretch * level, stretch * level**2 + 2 * bending / span)


def pile_actions(deck: Array, piles: Array, shortening: Values, backfill: Array | float = 0.0) -> tuple[Array, Array]:
    """Shear and moment on the pile heads, where half of the deck would, if free, become shorter by `shortening`."""
    pull = deck[..., :1] * np.asarray(shortening)[..., None, None]
    actions = piles @ np.linalg.solve(deck + piles + backfill, pull)
    return actions[..., 0, 0], actions[..., 1, 0]
