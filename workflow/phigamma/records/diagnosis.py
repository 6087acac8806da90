"""Whether one bias and one COV do justice to a database: trends in the ratio, and outliers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.records.database import Database

_LEVEL = 0.01  # the chance of a false alarm, for one group of tests
_LEAST_TREND = 0.25  # a rank correlation that a large database finds significant may still be too weak to matter
_FEWEST = 6
_MOST_NAMED = 8


def _t_tail(t: float, dof: int) -> float:
    return float(2 * special.stdtr(dof, -abs(t)))


def trends(ratios: Array, inputs: pd.DataFrame) -> dict[str, float]:
    """Spearman's correlation of the ratio with each input along which it clearly drifts."""
    found, ranks = {}, pd.Series(ratios, index=inputs.index)
    for name, column in inputs.items():
        known = column.notna()
        count = int(known.sum())
        if count < _FEWEST or column.nunique() < 2 or ranks[known].nunique() < 2:
            continue
        rho = float(column[known].rank().corr(ranks[known].rank()))
        t = rho * np.sqrt((count - 2) / max(1 - rho**2, 1e-12))
        if abs(rho) >= _LEAST_TREND and _t_tail(t, count - 2) < _LEVEL / inputs.shape[1]:
            found[str(name)] = rho
    return found


def outliers(scores: Array) -> Iterator[int]:
    """The positions of the values that Grubbs's test rejects, farthest first. `scores` should be normal."""
    left = np.arange(len(scores))
    while len(left) >= _FEWEST and (spread := scores[left].std(ddof=1)) > 0:
        count, distances = len(left), np.abs(scores[left] - scores[left].mean()) / spread
        squared = distances.max() ** 2 * count
        t = np.sqrt(squared * (count - 2) / max((count - 1) ** 2 - squared, 1e-12))
        if count * _t_tail(t, count - 2) >= _LEVEL:
            return
        yield int(left[distances.argmax()])
        left = np.delete(left, distances.argmax())


def question(database: Database, scores: Array, subject: str) -> None:
    """Warn of trends and outliers. `scores` are the values on the scale on which the fit would make them normal."""
    inputs = database.inputs
    if inputs.empty and database.rows["predicted"].notna().all():
        inputs = database.rows[["predicted"]]
    for name, rho in trends(database.values, inputs).items():
        way, unsafe = ("falls", "large") if rho < 0 else ("rises", "small")
        warn(
            "trend",
            f"{subject}: measured over predicted {way} with '{name}' (Spearman {rho:.2f}), so one bias is unsafe where "
            f"that is {unsafe}. Keep the tests that suit the designs with `where`, use `by`, or mend the formula.",
        )
    if far := list(outliers(scores)):
        named = ", ".join(f"{database.rows['line'][at]} ({database.values[at]:.4g})" for at in far[:_MOST_NAMED])
        more = f" and {len(far) - _MOST_NAMED} more" if len(far) > _MOST_NAMED else ""
        warn(
            "outliers",
            f"{subject}: these rows lie far from the rest, and are kept: {named}{more}. If they are faulty, "
            "leave them out with `skip_rows`.",
        )
