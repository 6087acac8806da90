"""How a calibration's factors were chosen, and what would move them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from phigamma.columns.formulas import EVERY
from phigamma.report.blocks import Chart
from phigamma.report.factor_values import fitted_factors
from phigamma.report.style import AFTER, BEFORE, INK, MUTED, PALETTE, figure, legend, line_style, seaborn, target_line
from phigamma.report.view import ResultsView
from phigamma.report.wording import brief, fixed, percent, significant, symbol

OBJECTIVES = {
    "least_squares": "the weighted mean square of beta less its target",
    "log_pf": "the weighted mean square of log₁₀ of the probability of failure over its target",
    "lind": "Lind's penalty, which costs a beta below its target more than one above it",
    "minimax": "the largest distance of a beta from its target",
    "least_material": "the material, among the factors that keep every beta at or above its target",
    "cost": "the weighted mean of the expected cost",
}
_OF_RATING = "the current over the proposed load, among the factors that keep every beta at or above its target"
_MARKS: dict[str, dict[str, Any]] = {
    "current": {"marker": "s", "color": BEFORE, "markersize": 6.5, "label": "current"},
    "rounded": {"marker": "o", "color": PALETTE[3], "markersize": 11, "label": "proposed"},
    "optimum": {"marker": "X", "color": INK, "markersize": 7, "label": "optimum"},
}
_GRID_LINES = 45
_LINES = 16
_STATISTICS = 14
_BARS = 3  # factors whose bars can stand side by side


def minimised(view: ResultsView, name: str) -> str:
    """A calibration's objective, in words."""
    calibration = view.study.calibrations[name]
    if calibration.objective == "least_material" and view.is_rating(name):
        return _OF_RATING
    if calibration.cost and calibration.has_target:
        return f"{OBJECTIVES['cost']}, among the factors that keep every beta at or above its target"
    return OBJECTIVES[calibration.objective]


def _grid(factor: pd.Series) -> np.ndarray:
    """The multiples of the step within the bounds, unless they are too many to tell apart."""
    step = factor["step"]
    if not step > 0 or (factor["upper"] - factor["lower"]) / step > _GRID_LINES:
        return np.zeros(0)
    return step * np.arange(np.ceil(factor["lower"] / step - 1e-9), np.floor(factor["upper"] / step + 1e-9) + 1)


def _mark(ax: Axes, x: float, y: float, kind: str) -> None:
    if np.isfinite([x, y]).all():
        ax.plot(x, y, linestyle="", markeredgecolor="white", markeredgewidth=0.7, zorder=5, **_MARKS[kind])


def objective(view: ResultsView, name: str) -> Chart | None:
    """The objective over the first one or two factors; None if it was not explored."""
    surface = view.table("surface", name)
    if surface.empty or surface["objective"].nunique() < 3:
        return None
    factors = fitted_factors(view, name).set_index(["factor", "group"])
    keys = [(surface[f"{axis}_factor"].iloc[0], surface[f"{axis}_group"].iloc[0]) for axis in "xy"]
    x = factors.loc[keys[0]]
    kinds = [kind for kind in _MARKS if kind != "rounded" or x["step"] > 0]
    caption = f"The objective, {minimised(view, name)}"
    if surface["y"].isna().all():
        made, ax = figure(height=2.9)
        known = surface.dropna(subset="objective")
        ax.plot(surface["x"], surface["objective"], color=AFTER)
        steps = _grid(x)
        if len(steps):
            heights = np.interp(steps, known["x"], known["objective"], np.nan, np.nan)
            ax.plot(steps, heights, ".", color=MUTED, label="rounding grid")
        for kind in kinds:
            # An optimum on a floor lies just short of the first point that is allowed.
            beyond = np.nan if kind == "current" else None
            _mark(ax, x[kind], np.interp(x[kind], known["x"], known["objective"], beyond, beyond), kind)
        if view.study.calibrations[name].cost and 0 < 20 * known["objective"].min() < known["objective"].max():
            ax.set_yscale("log")
        ax.set_ylabel("Objective")
    else:
        made, ax = figure(height=3.7)
        y = factors.loc[keys[1]]
        _contours(ax, surface.pivot(index="y", columns="x", values="objective"))
        if (points := np.meshgrid(_grid(x), _grid(y)))[0].size:
            across, up = (axis.ravel() for axis in points)
            ax.plot(across, up, ".", color=INK, alpha=0.6, markersize=3, markeredgewidth=0, label="rounding grid")
        for kind in kinds:
            _mark(ax, x[kind], y[kind], kind)
        ax.set_ylabel(view.factor_name(*keys[1]))
        caption += ". Darker is better" + (
            ", and white is ruled out or off the curves" if surface["objective"].isna().any() else ""
        )
        caption += "; the other factors stay at their optimum" if len(factors) > 2 else ""
    ax.set_xlabel(view.factor_name(*keys[0]))
    legend(made)
    return Chart(f"objective_{name}", made, caption + ".")


def _contours(ax: Axes, grid: pd.DataFrame) -> None:
    """Bands at round values, close together near the optimum, where the choice is made."""
    values = grid.to_numpy(float)
    known = values[np.isfinite(values)]
    digits = 1 if known.max() > 8 * max(known.min(), 0) else 3
    levels = {float(f"{level:.{digits}g}") for level in np.quantile(known, [0.03, 0.09, 0.2, 0.38, 0.6, 0.82])}
    inner = sorted(level for level in levels if known.min() < level < known.max())
    shades = seaborn.blend_palette(["#3E92C4", "#EEF5FA"], len(inner) + 1)
    bands = ax.contourf(grid.columns, grid.index, values, [known.min(), *inner, known.max()], colors=shades)
    scale = ax.figure.colorbar(bands, ax=ax, label="Objective", aspect=30, pad=0.02)
    scale.set_ticks(inner, labels=list(map(significant, inner)))
    ax.use_sticky_edges = False
    ax.margins(0.015, 0.025)
    ax.grid(False)


def against_target(view: ResultsView, name: str) -> Chart | None:
    """The optimum of each factor as the target moves; None if that was not explored."""
    rows = view.table("targets", name)
    if rows.empty or rows["optimum"].isna().all():
        return None
    factors = list(rows["factor"].unique())
    groups = [group for group in rows["group"].unique() if group != EVERY][:_LINES]
    grouped = [factor for factor in factors if (rows.loc[rows["factor"] == factor, "group"] != EVERY).any()]
    shared = [factor for factor in factors if factor not in grouped]
    panels = [[factor] for factor in grouped] + ([shared] if shared else [])
    across = min(len(panels), 3)
    down = -(-len(panels) // across)
    made, axes = figure(down, across, height=0.9 + 2.2 * down, squeeze=False)
    handles = {}
    varied = view.calibrated(name)["target"].nunique() > 1
    for ax, shown in zip(axes.flat, panels, strict=False):
        for (factor, group), line in rows[rows["factor"].isin(shown)].groupby(["factor", "group"], sort=False):
            if factor in grouped and group not in groups:
                continue
            style = line_style(len(groups) + shared.index(factor) if factor in shared else groups.index(group))
            label = symbol(str(factor)) if factor in shared else brief(view.group_title(str(group)))
            handles[label] = ax.plot(line["target"], line["optimum"], label=label, **style)[0]
            if len(held := line[line["on_bound"].astype(bool)]):
                hollow = style | {"linestyle": "", "markerfacecolor": "white", "markeredgewidth": 1.0}
                ax.plot(held["target"], held["optimum"], **hollow)
        aim = target_line(ax, float(rows.loc[rows["shift"] == 0, "target"].iloc[0]), vertical=True)
        ax.set(
            xlabel="Mean target β" if varied else "Target β", ylabel=symbol(shown[0]) if len(shown) == 1 else "Factor"
        )
    for ax in axes.flat[len(panels) :]:
        ax.set_visible(False)
    legend(made, [*handles.values(), aim])
    caption = "The optimum factors, unrounded, if the target were another."
    caption += " Every group's target moves by the same amount." if varied else ""
    caption += f" The first {_LINES} groups are shown." if len(set(rows["group"]) - {EVERY}) > _LINES else ""
    caption += " Open marks lie on a bound." if rows["on_bound"].any() else ""
    return Chart(f"targets_{name}", made, caption)


def cost_against_beta(view: ResultsView, name: str) -> Chart | None:
    """The expected cost and its part that is not due to failure, about the optimum; None for any other objective."""
    rows = view.table("costs", name)
    if rows.empty or not np.isfinite(rows["beta"]).any():
        return None
    best = rows.loc[(rows["scale"] - 1).abs().idxmin()]
    made, ax = figure(height=3.1)
    ax.plot(rows["beta"], rows["cost"], color=AFTER, label="expected cost")
    ax.plot(rows["beta"], rows["cost"] - rows["risk"], color=MUTED, linestyle=":", label="without failure")
    _mark(ax, best["beta"], best["cost"], "optimum")
    if view.has_one_target(name):
        target_line(ax, float(view.calibrated(name)["target"].iloc[0]), vertical=True).set_label("least β allowed")
    # The cost of failure rises so steeply that the whole of it would flatten the minimum.
    low, high = ax.get_ylim()
    least = (rows["cost"] - rows["risk"]).min()
    top = min(high, best["cost"] + 2.5 * (best["cost"] - least))
    if top > best["cost"]:
        ax.set_ylim(max(low, least - 0.05 * (top - least)), top)
    ax.set(xlabel="Weighted mean β" if len(view.calibrated(name)) > 1 else "Reliability index β", ylabel="Cost")
    legend(made)
    scaled = "load" if view.is_rating(name) else "size"
    caption = f"Expected cost against beta, as every {scaled} is scaled alike from the optimum. "
    return Chart(f"cost_{name}", made, caption + "The gap between the lines is the cost of failure.")


def statistic_name(row: pd.Series) -> str:
    """A row of the table `sensitivity` in words, such as `COV of R +10%`."""
    which = "COV" if row["statistic"] == "cov" else "mean"
    return f"{which} of {symbol(row['variable'])} {percent(row['change'], signed=True, decimals=0)}"


def _bars(rows: pd.DataFrame, names: list[str], factors: list[str]) -> Figure:
    made, ax = figure(height=1.0 + len(names) * (0.11 + 0.075 * len(factors)))
    order = {"order": names, "hue_order": factors, "palette": PALETTE[: len(factors)]}
    seaborn.barplot(
        rows, x="shift", y="name", hue="factor", saturation=1, errorbar=None, lw=0, legend=False, ax=ax, **order
    )
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.set(xlabel="Change of the optimum factor", ylabel="")
    legend(made, [Patch(color=colour, label=symbol(factor)) for factor, colour in zip(factors, PALETTE, strict=False)])
    return made


def _shaded(rows: pd.DataFrame, names: list[str], factors: list[str]) -> Figure:
    """A cell for each statistic and factor, where bars would be too many to tell apart."""
    shifts = rows.pivot(index="name", columns="factor", values="shift").reindex(index=names, columns=factors).to_numpy()
    reach = np.nanmax(np.abs(shifts))
    made, ax = figure(height=0.7 + 0.24 * len(names))
    shades = seaborn.blend_palette(["#EE9A58", "white", "#62ABD6"], as_cmap=True)
    ax.pcolormesh(np.nan_to_num(shifts), cmap=shades, vmin=-reach, vmax=reach, edgecolors="#E6E8EB", linewidth=0.4)
    for row, column in np.argwhere(np.abs(shifts) >= 0.005):
        text = fixed(shifts[row, column], signed=True)
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7.5, in_layout=False)
    ax.set_xticks(
        np.arange(len(factors)) + 0.5,
        list(map(symbol, factors)),
        rotation=45 * (len("".join(map(symbol, factors))) > 55),
    )
    ax.set_yticks(np.arange(len(names)) + 0.5, names)
    ax.set(ylim=(len(names), 0), xlabel="Change of the optimum factor")
    ax.grid(False)
    return made


def sensitivity(view: ResultsView, name: str) -> Chart | None:
    """The statistics that move the optimum most; None if none does."""
    rows = view.table("sensitivity", name)
    if rows.empty or not (rows["shift"].abs() > 1e-6).any():
        return None
    rows = rows[rows["shift"].abs() > 1e-6].sort_values("shift", key=np.abs, ascending=False, kind="stable")
    grouped = (rows["group"] != EVERY).any()
    rows = rows.drop_duplicates(["variable", "statistic", "factor"])
    rows = rows.assign(name=rows.apply(statistic_name, axis=1))
    names = list(rows["name"].unique())
    factors = list(view.table("factors", name)["factor"].unique())
    made = (_bars if len(factors) <= _BARS else _shaded)(rows, names[:_STATISTICS], factors)
    caption = "How far the optimum factors move when one statistic is raised by a share of its value."
    caption += " For a factor with groups, the largest move is shown." if grouped else ""
    caption += f" Shown are the {_STATISTICS} largest of {len(names)}." if len(names) > _STATISTICS else ""
    return Chart(f"sensitivity_{name}", made, caption)
