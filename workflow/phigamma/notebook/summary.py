"""A run's answer as plain text, from its tables alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from phigamma.columns.formulas import EVERY
from phigamma.results.stored import StoredTables

_MOST_FACTORS = 12


def _betas(rows: pd.DataFrame) -> str:
    betas = rows["beta"].dropna()
    if betas.empty:
        return "no beta was found"
    text = f"beta {betas.min():.2f} to {betas.max():.2f}"
    counted = rows[np.isfinite(rows["beta"]) & (rows["weight"] > 0)]
    if len(counted):
        text += f", weighted mean {np.average(counted['beta'], weights=counted['weight']):.2f}"
    for status, count in rows.loc[rows["status"] != "ok", "status"].value_counts().items():
        text += f", {count} with the status {status}"
    return text


def _proposal(factors: pd.DataFrame) -> str:
    values = [
        f"{row.factor}{'' if row.group == EVERY else f' ({row.group})'} = {row.rounded:.4g}"
        for row in factors.head(_MOST_FACTORS).itertuples()
    ]
    if len(factors) > _MOST_FACTORS:
        values.append(f"and {len(factors) - _MOST_FACTORS} more")
    return ", ".join(values)


def summary_lines(results: StoredTables) -> Iterator[str]:
    """The title, the betas of each code, each proposal with its betas, and the warnings."""
    yield f"Results: {results.study.title or results.name}"
    columns = ["beta", "weight", "status"]
    for code, rows in results.table("reliability", ["code", *columns]).groupby("code", sort=False):
        yield f"  Code '{code}': {_betas(rows)}"
    for name, factors in results.table("factors").groupby("calibration", sort=False):
        rows = results.table("calibrated", ["calibration", *columns])
        yield f"  Calibration '{name}': {_proposal(factors)}; {_betas(rows[rows['calibration'] == name])}"
    for row in results.table("warnings").itertuples():
        yield f"  Warning ({row.calibration}): {row.message}" if row.calibration else f"  Warning: {row.message}"
