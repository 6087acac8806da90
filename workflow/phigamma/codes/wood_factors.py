"""The adjustments that both AASHTO codes take from the National Design Specification for wood (NDS).

Sizes are dressed sizes in m. A `form` is `dimension` (sawn, up to 4 in. thick), `timber` (sawn, thicker), `glulam`
(a beam, with level laminations) or `glulam_deck` (upright laminations).
"""

from collections.abc import Mapping

import numpy as np

from phigamma.analysis.customary import FOOT, INCH, PSI
from phigamma.foundation.arrays import Array, Values

FORMS = ("dimension", "timber", "glulam", "glulam_deck")
_WIDTH_STEPS = np.array([4, 6, 8, 10, 12]) * INCH


def by_kind(kind: Array, values: Mapping[str, Values]) -> Array:
    """Each row's value for its kind; NaN for a kind that the clause does not cover."""
    return np.select([kind == name for name in values], list(values.values()), np.nan)


def by_width(width: Values, values: tuple[float, ...]) -> Array:
    """The entry for a nominal width of 4, 6, 8, 10, 12, or 14 in. and more."""
    return np.array(values)[np.searchsorted(_WIDTH_STEPS, np.nan_to_num(width) - 1e-6)]


def size_factor(form: Array, thickness: Values, face: Values, span: Values) -> Array:
    """C_F of sawn lumber or C_V of Douglas fir glulam; `face` is the wide one. NDS Table 4A; LRFD 8.4.4.4, 8.4.4.5."""
    thin = by_width(face, (1.5, 1.3, 1.2, 1.1, 1.0, 0.9))
    thick = by_width(face, (1.5, 1.3, 1.3, 1.2, 1.1, 1.0))
    volume = (12 * INCH / face) * (5.125 * INCH / thickness) * (21 * FOOT / span)
    return by_kind(
        form,
        {
            "dimension": np.where(thickness > 3 * INCH + 1e-6, thick, thin),
            "timber": np.minimum(1.0, (12 * INCH / face) ** (1 / 9)),
            "glulam": np.minimum(1.0, volume**0.1),
            "glulam_deck": 1.0,
        },
    )


def wet_service_factor(form: Array, sized_strength: Values) -> Array:
    """C_M, given Fb C_F in Pa. LRFD Tables 8.4.4.3-1 and -2."""
    dimension = np.where(sized_strength <= 1150 * PSI * (1 + 1e-9), 1.0, 0.85)
    return by_kind(form, {"dimension": dimension, "timber": 1.0, "glulam": 0.8, "glulam_deck": 0.8})


def plank_flat_use_factor(width: Values) -> Array:
    """C_fu of a 4-in. plank. Standard Specifications, as Table 5 of Eamon et al. prints it."""
    return by_width(width, (1.0, 1.05, 1.05, 1.1, 1.1, 1.1))


def glulam_flat_use_factor(depth: Values) -> Array:
    """C_fu of glulam loaded along the wide faces of its laminations. LRFD 8.4.4.6."""
    return np.maximum(1.0, (12 * INCH / depth) ** (1 / 9))


def wet_shear_factor(form: Array) -> Array:
    """C_M on the strength in shear. LRFD, 10th edition (2024), Tables 8.4.4.3-1 and -2."""
    return by_kind(form, {"dimension": 0.97, "timber": 1.0, "glulam": 0.875, "glulam_deck": 0.875})


def wet_modulus_factor(form: Array) -> Array:
    """C_M on the modulus of elasticity. LRFD, 10th edition (2024), Tables 8.4.4.3-1 and -2."""
    return by_kind(form, {"dimension": 0.9, "timber": 1.0, "glulam": 0.833, "glulam_deck": 0.833})


def stability_factor(strength: Values, stiffness: Values, unbraced: Values, width: Values, depth: Values) -> Array:
    """C_L of a beam under wheels. `stiffness` is K_bE E, in Pa as `strength` is. LRFD 8.6.2; NDS 2015, Table 3.3.3."""
    ratio = np.asarray(unbraced / depth)
    effective = np.select([ratio < 7, ratio <= 14.3], [2.06 * unbraced, 1.63 * unbraced + 3 * depth], 1.84 * unbraced)
    relative = stiffness * width**2 / (effective * depth) / strength
    return (1 + relative) / 1.9 - np.sqrt(((1 + relative) / 1.9) ** 2 - relative / 0.95)
