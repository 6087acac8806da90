"""The Korean Design Standard for concrete, KDS 14 20 (2022): the rules that differ from those of KCI 2007.

Stresses are in Pa and lengths in m, for normal-weight concrete. docs/clauses/kds.md gives the source of each.
"""

import numpy as np

from phigamma.codes.kci import STEEL_MODULUS
from phigamma.foundation.arrays import Array, Values

_MPA = 1e6
_STRENGTHS = np.array([40, 50, 60, 70, 80, 90]) * _MPA  # the columns of Table 4.1-2
STRONGEST = float(_STRENGTHS[-1])


def crushing_strain(fck: Values) -> Array:
    """The strain at which concrete of fck, in Pa, crushes. KDS 14 20 20:2022, 4.1.1 and Table 4.1-2."""
    return np.asarray(np.interp(fck, _STRENGTHS, [0.0033, 0.0032, 0.0031, 0.0030, 0.0029, 0.0028]))


def block_intensity(fck: Values) -> Array:
    """eta, the stress of the block over 0.85 fck, with fck in Pa. KDS 14 20 20:2022, Table 4.1-2."""
    return np.asarray(np.interp(fck, _STRENGTHS, [1.00, 0.97, 0.95, 0.91, 0.87, 0.84]))


def block_depth(fck: Values) -> Array:
    """beta_1, the depth of the block over that of the neutral axis, with fck in Pa. KDS 14 20 20:2022, Table 4.1-2."""
    return np.asarray(np.interp(fck, _STRENGTHS, [0.80, 0.80, 0.76, 0.74, 0.72, 0.70]))


def maximum_steel_ratio(fck: Values, fy: Values) -> Array:
    """The ratio at which the bars just reach the least strain allowed; stresses in Pa. KDS 14 20 20:2022, 4.1.2."""
    strain, crushing = np.maximum(0.004, 2 * fy / STEEL_MODULUS), crushing_strain(fck)
    return 0.85 * block_intensity(fck) * block_depth(fck) * fck / fy * crushing / (crushing + strain)


def stirrup_shear_limit(fck: Values) -> Array:
    """The most that stirrups may add, over b d, in Pa. KDS 14 20 22:2022, 4.3.4(9)."""
    return np.asarray(0.2 * (1 - fck / (250 * _MPA)) * fck)


def punching_shear_stress(fck: Values, steel_ratio: Values, depth: Values, perimeter: Values) -> Array:
    """Nominal two-way strength in Pa at an interior column, on a perimeter in m. KDS 14 20 22:2022, 4.11.2(2).

    The formula covers steel ratios up to 0.03, and counts one below 0.005 as that.
    """
    strength = fck / _MPA
    steel = np.clip(steel_ratio, 0.005, 0.03) / strength
    compressed = 25 * np.sqrt(steel) - 300 * steel  # share of the depth
    tensile = 0.2 * np.sqrt(strength)
    size, shape = np.clip((0.3 / depth) ** 0.25, 0.75, 1.1), np.minimum(4 / np.sqrt(perimeter / depth), 1.25)
    return size * shape * np.sqrt(tensile * (tensile + 2 / 3 * strength)) * compressed * _MPA
