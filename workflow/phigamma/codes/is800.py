"""IS 800:2007, steel members under axial force. Strengths are in Pa and come before the material factors of Table 5."""

import numpy as np

from phigamma.foundation.arrays import Array, Values

MODULUS = 200e9
IMPERFECTION = {"a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}  # of each buckling class, Table 7


def rupture_stress(fu: Values, net_share: Values) -> Values:
    """Strength of the net section, over the gross area; it goes with gamma_m1. 6.3.1."""
    return 0.9 * net_share * fu


def euler_stress(slenderness: Values, modulus: Values = MODULUS) -> Values:
    """f_cc for a slenderness K L / r. 7.1.2.1."""
    return np.pi**2 * modulus / slenderness**2


def buckling_stress(slenderness: Values, fy: Values, imperfection: Values, modulus: Values = MODULUS) -> Array:
    """Compressive strength on the column curve; it goes with gamma_m0, as yield does. 7.1.2.1."""
    relative = np.sqrt(fy / euler_stress(slenderness, modulus))
    phi = 0.5 * (1 + imperfection * (relative - 0.2) + relative**2)
    return fy * np.minimum(1.0, 1 / (phi + np.sqrt(phi**2 - relative**2)))


def slenderness_limit(compressed: Array) -> Array:
    """The greatest K L / r, by whether dead and imposed load ever compress the member. Table 3."""
    return np.where(compressed, 180.0, 400.0)
