"""Beta and material before and after a calibration, by group. Those of blocks of cases add up to the whole's."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from phigamma.calibration.explore import objective_value
from phigamma.calibration.portfolio import Portfolio
from phigamma.calibration.rows import row_masses
from phigamma.calibration.search import SPENDING, Search
from phigamma.columns.formulas import groups
from phigamma.foundation.arrays import Array

_MOST_TARGET_GROUPS = 50
_FOR_ADDING = ["mass", "material_mass", "worst_margin"]


class _Outcome(Protocol):
    """What a summary reads of a calibration's `Outcome`, where each name is explained."""

    @property
    def portfolio(self) -> Portfolio: ...
    @property
    def whole(self) -> Search: ...
    @property
    def rejudged(self) -> Search: ...
    @property
    def before(self) -> Array: ...
    @property
    def after(self) -> Array: ...
    @property
    def sizes(self) -> Array: ...
    @property
    def verified(self) -> pd.DataFrame: ...
    def groups(self) -> dict[str, Array]: ...


def _lines(
    solved: pd.DataFrame, search: Search, beta: Array, sizes: Array, masses: Sequence[Array], parts: Iterable[Array]
) -> Iterator[dict[str, Any]]:
    """A line for each part of the rows. A part may split a member, so material and cost are found among all rows."""
    material = search.material_losses(sizes)
    spent = search.spent(sizes, beta) * search.cost_scale if search.objective in SPENDING else None
    for members in parts:
        line: dict[str, Any] = {"cases": len(members), "missing": int(np.isnan(beta[members]).sum())}
        rows = members[np.isfinite(beta[members]) & (search.weight[members] > 0)]
        if not rows.size:
            yield line
            continue
        part, own, share = search.rows(rows, curves=False), beta[rows], search.material_weight[rows].sum()
        mean, margin = part.weight @ own, own - np.nan_to_num(part.target)
        worst = rows[margin.argmin()]
        yield line | {
            "target": part.weight @ part.target,
            "mean": mean,
            "std": np.sqrt(part.weight @ (own - mean) ** 2),
            "minimum": own.min(),
            "maximum": own.max(),
            "worst_case": solved["case"].iloc[worst],
            "worst_limit_state": solved["limit_state"].iloc[worst],
            "objective": objective_value(part, sizes[rows], own) if spent is None else spent[rows].sum() / share,
            "material_ratio": material[rows].sum() / share,
            **dict(zip(_FOR_ADDING, (*(mass[rows].sum() for mass in masses), margin.min()), strict=True)),
        }


def target_groups(labelled: pd.DataFrame, by: Sequence[str]) -> dict[str, Array]:
    """The rows of each group that has its own target; none if there is one group, or there are many."""
    index, labels = groups(labelled, by)
    return {
        label: np.flatnonzero(index == i) for i, label in enumerate(labels) if 1 < len(labels) <= _MOST_TARGET_GROUPS
    }


def block_summary(outcome: _Outcome, by_target: dict[str, Array]) -> pd.DataFrame:
    """A line for each state of the whole, of each group of the factors, and of each of the groups `by_target`."""
    designs, solved, by_factor = outcome.portfolio.designs, outcome.portfolio.solved, outcome.groups()
    parts = by_factor | {group: rows for group, rows in by_target.items() if group not in by_factor}
    lines = {}
    for state, search, applies, table, sizes in (
        ("before", outcome.whole, outcome.before, solved, outcome.whole.size),
        ("after", outcome.rejudged, outcome.after, outcome.verified, outcome.sizes),
    ):
        beta, applying = table["beta"].to_numpy(float), [rows[applies[rows]] for rows in parts.values()]
        lines[state] = _lines(solved, search, beta, sizes, row_masses(designs, applies), applying)
    return pd.DataFrame({"group": group, "state": state} | next(lines[state]) for group in parts for state in lines)


def _added(lines: pd.DataFrame, objective: str) -> dict[str, Any]:
    """One line from those that several blocks have for a group and state."""
    line = {"cases": lines["cases"].sum(), "missing": lines["missing"].sum()}
    if "mass" not in lines or (lines := lines[lines["mass"] > 0]).empty:
        return line
    share, material_share = (lines[mass] / lines[mass].sum() for mass in ("mass", "material_mass"))
    mean, worst = share @ lines["mean"], lines.loc[lines["worst_margin"].idxmin()]
    shared_out = (material_share if objective in SPENDING else share) @ lines["objective"]
    return line | {
        "target": share @ lines["target"],
        "mean": mean,
        "std": np.sqrt(share @ (lines["std"] ** 2 + (lines["mean"] - mean) ** 2)),
        "minimum": lines["minimum"].min(),
        "maximum": lines["maximum"].max(),
        "worst_case": int(worst["worst_case"]),
        "worst_limit_state": worst["worst_limit_state"],
        "objective": lines["objective"].max() if objective == "minimax" else shared_out,
        "material_ratio": material_share @ lines["material_ratio"],
    }


def whole_summary(blocks: Sequence[pd.DataFrame], objective: str) -> pd.DataFrame:
    """A calibration's rows of summary.parquet, from the `block_summary` of each of its blocks."""
    if len(blocks) == 1:
        return blocks[0].drop(columns=_FOR_ADDING, errors="ignore")
    grouped = pd.concat(blocks, ignore_index=True).groupby(["group", "state"], sort=False)
    return pd.DataFrame(
        {"group": group, "state": state} | _added(lines, objective) for (group, state), lines in grouped
    )
