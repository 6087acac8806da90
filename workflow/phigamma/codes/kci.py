"""The Korean concrete code (KCI): working-stress rules of the 1980s, and strength design as of 2007.

Stresses are in Pa. `kds` has the rules that have changed since. The factors on loads and strengths are a
study's data. docs/clauses/kci.md says how far each clause is confirmed.
"""

import numpy as np

from phigamma.foundation.arrays import Array, Values

STEEL_MODULUS = 200e9
CRUSHING_STRAIN = 0.003
_MPA = 1e6


def _root(fck: Values) -> Array:
    return np.sqrt(fck / _MPA) * _MPA


def concrete_modulus(fck: Values) -> Array:
    """Ec of normal-weight concrete in the editions of the 1980s: 15 000 sqrt(fck) in kgf/cm2."""
    return 4700 * _root(fck)


def modular_ratio(fck: Values) -> Array:
    """Es / Ec, not rounded."""
    return STEEL_MODULUS / concrete_modulus(fck)


def block_depth(fck: Values) -> Array:
    """beta_1, the depth of the stress block over that of the neutral axis. KCI 2007, 6.2.1."""
    return np.clip(0.85 - 0.007 * (fck / _MPA - 28), 0.65, 0.85)


def maximum_steel_ratio(fck: Values, fy: Values) -> Array:
    """Three quarters of the ratio at which the steel yields as the concrete crushes."""
    crushing = STEEL_MODULUS * CRUSHING_STRAIN
    return 0.75 * 0.85 * block_depth(fck) * fck / fy * crushing / (crushing + fy)


def one_way_shear_stress(fck: Values) -> Array:
    """Nominal shear strength of the concrete, over b d. KCI 2007; unchanged in KDS 14 20 22, 4.2.1."""
    return _root(fck) / 6


def punching_shear_stress(fck: Values, aspect: Values = 1.0) -> Array:
    """Nominal two-way strength at d/2 from a column whose sides are in the ratio `aspect`. KCI 2007 and earlier."""
    return _root(fck) * np.minimum((1 + 2 / aspect) / 6, 1 / 3)


def stirrup_shear_limit(fck: Values) -> Array:
    """The most that stirrups may add, over b d. KCI 2007 and earlier."""
    return 2 / 3 * _root(fck)


def column_strip_moment(pressure: Values, clear_span: Values) -> Values:
    """Hogging moment on a unit width of a flat plate's column strip, in a square interior panel, in N m/m.

    By the direct design method, 65 % of the static moment is hogging, and half the width takes 75 % of that.
    """
    return 0.65 * 0.75 * 2 * pressure * clear_span**2 / 8


def squash_stress(fck: Values, fy: Values, steel_ratio: Values) -> Values:
    """Nominal strength under a concentric load, over the gross area. KDS 14 20 20, 4.1.2."""
    return 0.85 * fck * (1 - steel_ratio) + fy * steel_ratio


def axial_cap(spiral: Array) -> Array:
    """The share of the squash load that strength design may count on. KDS 14 20 20, 4.1.2."""
    return np.where(spiral, 0.85, 0.80)


def strength_reduction(strain: Values, fy: Values, compression: Values, tension: Values) -> Array:
    """phi between its compression- and tension-controlled values, by the tensile strain of the farthest bar."""
    yielding = fy / STEEL_MODULUS
    ductile = np.maximum(0.005, 2.5 * yielding)
    return compression + (tension - compression) * np.clip((strain - yielding) / (ductile - yielding), 0, 1)


def allowable_axial_stress(concrete: Values, steel: Values, steel_ratio: Values) -> Values:
    """Working-stress load of a spiral column over its gross area, from the two allowable stresses."""
    return concrete + steel * steel_ratio


def interaction_axial_stress(fck: Values, fy: Values, steel_ratio: Values) -> Values:
    """Fa of the working-stress interaction fa / Fa + fb / Fb <= 1. ACI 318-63, 1407."""
    return 0.34 * (fck + steel_ratio * fy / 0.85)


def balanced_eccentricity(fck: Values, fy: Values, steel_ratio: Values, core: Values, spiral: Array) -> Array:
    """The e / h beyond which tension governs; `core` is the distance between opposite bars over h. ACI 318-63, 1407."""
    steel = steel_ratio * fy / (0.85 * fck)
    return np.where(spiral, 0.43 * steel * core + 0.14, (0.67 * steel + 0.17) * (1 + core) / 2)


def allowable_pure_moment(fy: Values, steel_ratio: Values, core: Values, spiral: Array) -> Array:
    """Working-stress moment of a column with no axial load, over Ag h. ACI 318-63, 1407."""
    return np.where(spiral, 0.12, 0.40 / 2) * steel_ratio * fy * core


def allowable_eccentric_stress(
    eccentricity: Values, axial: Values, bending: Values, balanced: Values, pure: Values
) -> Array:
    """Working-stress load over Ag at e / h, on the two straight lines of the diagram. ACI 318-63, 1407.

    `axial` is Fa, `bending` is Fb S / (Ag h), and `balanced` and `pure` come from the two functions above.
    """
    compression = 1 / (1 / axial + np.minimum(eccentricity, balanced) / bending)
    return 1 / (1 / compression + np.maximum(eccentricity - balanced, 0) / pure)
