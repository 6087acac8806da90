"""Which variables matter, and how well a distribution fits its tests."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from phigamma.columns.formulas import EVERY
from phigamma.report.blocks import Chart
from phigamma.report.style import INK, PALETTE, figure, legend, line_style, seaborn
from phigamma.report.view import ResultsView
from phigamma.report.wording import brief, symbol

_ROWS = 12
_POINTS = 300  # of one sample


def _shares(view: ResultsView) -> tuple[pd.DataFrame, str]:
    """The weighted mean of alpha squared, a row a group and a column a variable; and what the groups are of."""
    rows = view.reliability
    choices = ("limit_state", view.group, view.parameter)
    by = next((name for name in choices if name and name in rows and 1 < rows[name].nunique() <= _ROWS), "limit_state")
    groups = rows[by]
    shares = {}
    for name in sorted({entry.name for entry in view.results.model.entries}):
        if f"alpha_{name}" in view.columns("reliability"):
            alpha = view.read("reliability", [f"alpha_{name}"]).iloc[:, 0].astype(float)
            shares[name] = (alpha**2 * rows["weight"]).groupby(groups, sort=False, observed=True).sum()
    table = pd.DataFrame(shares)
    table = table[table.sum(axis=1) > 0].iloc[: 2 * _ROWS]
    return table.div(table.sum(axis=1), axis=0), by


def importance(view: ResultsView) -> Chart | None:
    """Each variable's share of the uncertainty; None without direction cosines."""
    shares, by = _shares(view)
    if shares.empty:
        return None
    order = shares.max().sort_values(ascending=False, kind="stable")
    named = list(order.index[order > 0.005][: len(PALETTE) - 1])
    columns = {symbol(name): shares[name] for name in named}
    if (rest := 1 - shares[named].sum(axis=1)).max() > 0.005:
        columns["all others"] = rest
    made, ax = figure(height=1.0 + 0.32 * len(shares))
    left, y, handles = np.zeros(len(shares)), np.arange(len(shares)), []
    for (name, share), colour in zip(columns.items(), PALETTE, strict=False):
        colour = PALETTE[-1] if name == "all others" else colour
        width = 100 * share.to_numpy()
        drawn = width > 0
        ax.barh(y[drawn], width[drawn], 0.72, left[drawn], color=colour, edgecolor="white", linewidth=0.6)
        ink = INK if colour in PALETTE[3:6] else "white"
        for row in np.flatnonzero(width >= 4):
            text = f"{name} {width[row]:.0f}" if width[row] >= 5 + 1.5 * len(name) else f"{width[row]:.0f}"
            ax.text(
                left[row] + width[row] / 2, row, text, ha="center", va="center", color=ink, size=7.5, in_layout=False
            )
        left = left + width
        handles.append(Patch(color=colour, label=name))
    alone = by == "limit_state" and len(view.study.limit_state) == 1
    ax.set_yticks(y, ["all cases"] if alone else [brief(view.entry(by, name)) for name in shares.index])
    ax.set(xlim=(0, 100), ylim=(len(shares) - 0.5, -0.5), xlabel="Share of the uncertainty, α² [%]")
    ax.grid(False)
    legend(made, handles)
    caption = (
        "The importance of the variables: the squares of the direction cosines α, as weighted means over the designs."
    )
    return Chart("importance", made, caption)


def probability_plots(view: ResultsView) -> list[Chart]:
    """The tests behind each variable, with the distribution fitted to them."""
    tests = view.table("tests")
    if tests.empty:
        return []
    charts, tests = [], tests.assign(censored=tests.get("censored", False))
    for (variable, component), rows in tests.groupby(["variable", "component"], sort=False, dropna=False):
        made, ax = figure()
        groups = list(rows.groupby("group", sort=False))
        handles = []
        for index, (group, sample) in enumerate(groups[:_ROWS]):
            style, sample = line_style(index), sample.sort_values("z")
            handles.append(
                Line2D([], [], label=brief(f"{'' if group == EVERY else f'{group}, '}{len(sample):,} rows"), **style)
            )
            # Evenly in z, so that thinning keeps the tails.
            wanted = np.linspace(sample["z"].iloc[0], sample["z"].iloc[-1], _POINTS)
            if len(sample) > _POINTS:
                sample = sample.iloc[np.unique(np.searchsorted(sample["z"], wanted))]
            ax.plot(sample["fitted"], sample["z"], color=style["color"], linewidth=1.0)
            for used, points in sample.groupby(sample["used"] & ~sample["censored"]):
                seaborn.scatterplot(
                    x=points["ratio"].to_numpy(), y=points["z"].to_numpy(), ax=ax, marker=style["marker"], s=16,
                    color=style["color"] if used else "white", edgecolor=style["color"], linewidth=0.7,
                )  # fmt: skip
        is_sample = "predicted" in rows and rows["predicted"].isna().all()
        own = f"{variable} [{rows['unit'].iloc[0]}]".removesuffix(" []") if is_sample else "Measured over predicted"
        ax.set(xlabel=own, ylabel="Standard normal quantile")
        legend(made, handles)
        subject = f"{variable}, {component}" if isinstance(component, str) and component else str(variable)
        caption = f"Probability plot of the tests of {subject}, with the fitted distribution as a line."
        caption += "" if rows["used"].all() else " Open marks lie outside the tail that was fitted."
        caption += " Open marks are censored: they would have gone farther." if rows["censored"].any() else ""
        caption += f" The first {_ROWS} of {len(groups)} groups are shown." if len(groups) > _ROWS else ""
        charts.append(Chart(f"tests_{subject}", made, caption))
    return charts
