"""A run's answer as plain text, from its tables alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from phigamma.report.proposal import proposed_factors
from phigamma.report.view import ResultsView, spread
from phigamma.results.reader import Results
from phigamma.results.stored import StoredTables


def _betas(rows: pd.DataFrame) -> str:
    found = spread(rows, ["code"]).iloc[0]
    if np.isnan(found["minimum"]):
        return "no beta was found"
    text = f"beta {found['minimum']:.2f} to {np.inf if np.isposinf(rows['beta']).any() else found['maximum']:.2f}"
    if not np.isnan(found["mean"]):
        text += f", weighted mean {found['mean']:.2f}"
    for status, count in rows.loc[rows["status"] != "ok", "status"].astype(str).value_counts().items():
        text += f", {count} with the status {status}"
    return text


def summary_lines(results: StoredTables) -> Iterator[str]:
    """The title, the betas of each code, each proposal with its betas, and the warnings."""
    view = ResultsView(results if isinstance(results, Results) else Results.of(results))
    yield f"Results: {view.title}"
    for code, rows in view.read("reliability", ["code", "beta", "weight", "status"]).groupby("code", sort=False):
        yield f"  Code '{code}': {_betas(rows)}"
    for name in view.study.calibrations:
        yield f"  Calibration '{name}': {proposed_factors(view, name, spelling=str)}; {_betas(view.calibrated(name))}"
    yield from (f"  Warning: {notice.message}" for notice in results.notices() if notice.is_warning)
