"""The checks beside bending that can limit a span: shear, deflection and lateral stability.

Each gives a utilisation, which is NaN for a member that it does not cover. Shear and stability cover stringers, and
deflection also deck bridges.
"""

import numpy as np

from phigamma.codes import aashto_lrfd_wood, wood_factors
from phigamma.foundation.arrays import Array
from phigamma.structures.timber.layouts import Layouts
from phigamma.structures.timber.rules import Demand, Lrfd, Standard, beam_size_factor

CHECKS = ("shear", "deflection", "stability")


def shear(rules: Standard | Lrfd, b: Layouts, demand: Demand, dead: Array, live_factor: Array | float) -> Array:
    """Of a stringer, under the factored line load `dead` in N/m and the code's traffic."""
    section = aashto_lrfd_wood.shear_section(b.span, b.beam_depth)
    # Only the traffic between that section and the far support adds to the shear.
    wheel_line = rules.lane_shear(b.span - section) * (1 - section / b.span) / 2
    live = aashto_lrfd_wood.stringer_shear(wheel_line, demand.share * wheel_line)
    force = dead * np.maximum(b.span / 2 - b.beam_depth, 0) + live_factor * live
    stress = 1.5 * force / (b.beam_width * b.beam_depth)
    return np.where(b.transverse, stress / rules.shear_strength(b), np.nan)


def deflection(rules: Standard | Lrfd, b: Layouts, demand: Demand, deck: bool) -> Array:
    """Of a deck bridge, or else of a stringer, which takes the same share of the traffic as in bending."""
    if deck:
        covered, form, rigidity = b.slab, b.deck_form, b.deck_modulus * b.deck_thickness**3 / 12
    else:
        covered, form, rigidity = b.transverse, b.beam_form, b.beam_modulus * b.beam_width * b.beam_depth**3 / 12
    sag = demand.share * rules.lane_deflection(b.span, rigidity * wood_factors.wet_modulus_factor(form)) / 2
    return np.where(covered, sag * rules.deflection_ratio / b.span, np.nan)


def stability(rules: Standard | Lrfd, b: Layouts, demand: Demand, bending: Array) -> Array:
    """Of a stringer that is held sideways only at its ends. In glulam this factor takes the volume factor's place."""
    glulam = b.beam_form == "glulam"
    volume = np.where(glulam, beam_size_factor(b), 1.0)
    stiffness = rules.buckling_coefficient(glulam) * b.beam_modulus * wood_factors.wet_modulus_factor(b.beam_form)
    factor = wood_factors.stability_factor(demand.strength / volume, stiffness, b.span, b.beam_width, b.beam_depth)
    return np.where(b.transverse, bending * volume / factor, np.nan)
