"""EN 1990:2002, Annex D: design assisted by testing. Results are in the unit of the tests."""

from typing import NamedTuple

import numpy as np

from phigamma.foundation.arrays import Array

DESIGN_BETA = 3.04  # 0.8 × 3.8, for a resistance (Annex C; seen)
LEAST_UNKNOWN_COV = 0.10  # the note to D7.1(5); unverified
_COUNTS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 20, 30, np.inf])
_CHARACTERISTIC = {
    True: [2.31, 2.01, 1.89, 1.83, 1.80, 1.77, 1.74, 1.72, 1.68, 1.67, 1.64],
    False: [3.37, 2.63, 2.33, 2.18, 2.00, 1.92, 1.76, 1.73, 1.64],
}
_DESIGN = {
    True: [4.36, 3.77, 3.56, 3.44, 3.37, 3.33, 3.27, 3.23, 3.16, 3.13, 3.04],
    False: [11.40, 7.85, 6.36, 5.07, 4.51, 3.64, 3.44, 3.04],
}


class Fractiles(NamedTuple):
    """A characteristic and a design value; NaN where the tables have no entry for so few tests."""

    characteristic: float
    design: float


def _looked_up(row: list[float], count: float) -> float:
    return float(np.interp(1 / count, 1 / _COUNTS[::-1][: len(row)], row[::-1], right=np.nan))


def fractile_factors(count: float, cov_known: bool) -> Fractiles:
    """k_n and k_d,n, pure numbers, straight in 1 / n between entries. EN 1990:2002, Tables D1 and D2 (seen)."""
    return Fractiles(_looked_up(_CHARACTERISTIC[cov_known], count), _looked_up(_DESIGN[cov_known], count))


def single_property(values: Array, lognormal: bool, known_cov: float | None = None, least_cov: float = 0) -> Fractiles:
    """X_k and X_d in the unit of the values, with no conversion factor. EN 1990:2002, D7.2 and D7.3 (seen).

    A COV that is not known is taken as no less than `least_cov`.
    """
    factors = np.array(fractile_factors(len(values), known_cov is not None))
    if lognormal:
        given = np.sqrt(np.log1p((known_cov or least_cov) ** 2))
        spread = given if known_cov else max(np.log(values).std(ddof=1), given)
        return Fractiles(*np.exp(np.log(values).mean() - factors * spread))
    given = (known_cov or least_cov) * abs(values.mean())
    spread = given if known_cov else max(values.std(ddof=1), given)
    return Fractiles(*(values.mean() - factors * spread))


def model_error(measured: Array, predicted: Array) -> tuple[float, float]:
    """The slope b and the COV V_δ of a resistance model, pure numbers. EN 1990:2002, D8.2.2 (unverified)."""
    slope = float(measured @ predicted / (predicted @ predicted))
    variance = np.log(measured / predicted).var(ddof=1) if len(measured) > 1 else np.nan
    return slope, float(np.sqrt(np.expm1(variance)))


def resistance_model(slope: float, error_cov: float, formula_cov: float, factors: Fractiles) -> Fractiles:
    """r_k and r_d over the formula's value at the means, pure numbers. EN 1990:2002, D8.2 and D8.3 (unverified).

    `formula_cov` is V_rt, from the basic variables, and `factors` are k_n and k_d,n for the number of tests.
    """
    of_error, of_formula, whole = np.log1p([error_cov**2, formula_cov**2, error_cov**2 + formula_cov**2])
    of_many = np.array(fractile_factors(np.inf, cov_known=True))
    exponent = (of_many * of_formula + np.array(factors) * of_error) / np.sqrt(whole)
    return Fractiles(*(slope * np.exp(-exponent - whole / 2)))
