"""AASHTO LRFD, 3.10 and 11.6.5: site factors and what follows from them. Accelerations are in g."""

from collections.abc import Mapping, Sequence

import numpy as np

from phigamma.analysis.spectra import Spectrum
from phigamma.foundation.arrays import Array, Values

RETURN_PERIOD = -75 / np.log(1 - 0.07)  # years, of the mapped values: 7 % in 75 years
_LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
_SHORT = {
    "A": (0.8, 0.8, 0.8, 0.8, 0.8),
    "B": (1.0, 1.0, 1.0, 1.0, 1.0),
    "C": (1.2, 1.2, 1.1, 1.0, 1.0),
    "D": (1.6, 1.4, 1.2, 1.1, 1.0),
    "E": (2.5, 1.7, 1.2, 0.9, 0.9),
}
_LONG = {
    "A": (0.8, 0.8, 0.8, 0.8, 0.8),
    "B": (1.0, 1.0, 1.0, 1.0, 1.0),
    "C": (1.7, 1.6, 1.5, 1.4, 1.3),
    "D": (2.4, 2.0, 1.8, 1.6, 1.5),
    "E": (3.5, 3.2, 2.8, 2.4, 2.4),
}
SITE_CLASSES = tuple(_SHORT)


def _read(table: Mapping[str, Sequence[float]], site_class: Array | str, level: Values) -> Array:
    """Straight between the columns and level beyond them; NaN for a class that has no row, such as F."""
    rows = [np.interp(level, _LEVELS, row) for row in table.values()]
    return np.select([np.asarray(site_class) == name for name in table], rows, np.nan)


def zero_period_factor(site_class: Array | str, pga: Values) -> Array:
    """F_pga. Table 3.10.3.2-1."""
    return _read(_SHORT, site_class, pga)


def short_period_factor(site_class: Array | str, ss: Values) -> Array:
    """F_a, whose columns are at 2.5 times those of F_pga. Table 3.10.3.2-2."""
    return _read(_SHORT, site_class, ss / 2.5)


def long_period_factor(site_class: Array | str, s1: Values) -> Array:
    """F_v. Table 3.10.3.2-3."""
    return _read(_LONG, site_class, s1)


def design_spectrum(site_class: Array | str, pga: Values, ss: Values, s1: Values) -> Spectrum:
    """A_s, S_DS and S_D1 from the mapped values on rock. 3.10.4.2."""
    return Spectrum(
        zero_period_factor(site_class, pga) * pga,
        short_period_factor(site_class, ss) * ss,
        long_period_factor(site_class, s1) * s1,
    )


def seismic_force(spectrum: Spectrum, period: Values, weight: Values, response_factor: Values = 1.0) -> Array:
    """The equivalent static force C_sm W / R, in the unit of the weight. 3.10.4.2 and 3.10.7.1."""
    return spectrum(period) * weight / response_factor


def increment_moment(static: Values, increment: Values, height: Values, thrust_height: Values) -> Array:
    """What earthquake adds to the moment of earth pressure about a wall's base, in N m, from thrusts in N.

    The whole thrust acts at the share `thrust_height` of the height in m, but no lower than the static thrust, at a
    third. AASHTO LRFD, 9th edition (2020), 11.6.5.3.
    """
    return np.asarray(((static + increment) * np.maximum(thrust_height, 1 / 3) - static / 3) * height)
