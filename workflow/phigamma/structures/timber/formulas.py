"""Distribution formulas fitted to finite-element results: a power law for each family, kind of joint and member."""

import numpy as np
import pandas as pd

from phigamma.foundation.arrays import Array

GROUP = ["family", "joints", "member"]
TERMS = ["span", "spacing", "stiffness_ratio", "deck_thickness", "girder_spacing", "girder_ratio"]


def _terms(group: pd.DataFrame) -> list[str]:
    """Those that the group has and varies. A beam feels the deck's thickness only through the stiffness ratio."""
    felt = [term for term in TERMS if term != "deck_thickness" or (group["member"] == "deck").all()]
    return [term for term in felt if group[term].notna().all() and group[term].nunique() > 1]


def fit(models: pd.DataFrame) -> pd.DataFrame:
    """One row a formula: `coefficient`, the exponent of each term, and its errors on models left out one at a time.

    A group with too few models to be checked in that way gets no formula.
    """
    rows = []
    for key, group in models.groupby(GROUP, sort=False):
        terms = _terms(group)
        if len(group) < len(terms) + 3:
            continue
        logs, observed = np.log(group[terms].to_numpy(float)), np.log(group["share"].to_numpy(float))
        matrix = np.column_stack([np.ones(len(group)), logs])
        inverse = np.linalg.pinv(matrix)
        solution = inverse @ observed
        leverage = np.minimum(np.diag(matrix @ inverse), 1 - 1e-9)
        errors = np.expm1((matrix @ solution - observed) / (1 - leverage))
        rows.append(
            dict(zip(GROUP, key, strict=True))
            | {"models": len(group), "coefficient": np.exp(solution[0])}
            | dict(zip(terms, solution[1:], strict=True))
            | {"rms_error": np.sqrt(np.mean(errors**2)), "greatest_error": np.abs(errors).max()}
        )
    return pd.DataFrame(rows, columns=[*GROUP, "models", "coefficient", *TERMS, "rms_error", "greatest_error"])


def fitted_share(members: pd.DataFrame, formulas: pd.DataFrame) -> Array:
    """Each member's share by its formula; NaN where there is none."""
    own = members[GROUP].astype(str).merge(formulas.astype(dict.fromkeys(GROUP, str)), on=GROUP, how="left")
    powers = members[TERMS].to_numpy(float) ** own[TERMS].astype(float).fillna(0.0).to_numpy()
    return own["coefficient"].to_numpy(float) * powers.prod(axis=1)
