"""How well a design formula predicts its tests, and a fit the extremes of a record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from phigamma.readers.units import display
from phigamma.records.fitted import Fit
from phigamma.records.levels import return_levels, return_periods
from phigamma.report.blocks import Chart
from phigamma.report.style import INK, PALETTE, figure
from phigamma.report.wording import brief

_MOST_INPUTS = 8
_MOST_POINTS = 1500
_ACROSS = 3
_MOST_PANELS = 6
_LONGEST = 1000.0  # years


def _with_unit(name: str, unit: object) -> str:
    return f"{brief(name)} [{unit}]" if isinstance(unit, str) and unit else brief(name)


def inputs_of(tests: pd.DataFrame) -> list[str]:
    """The columns of the file that the prediction of these tests reads."""
    return [name.removeprefix("input_") for name in tests if name.startswith("input_") and tests[name].notna().any()]


def formula_chart(tests: pd.DataFrame, subject: str) -> Chart:
    """Measured against predicted, and then their ratio against each input of the formula that varies."""
    names = [name for name in inputs_of(tests) if tests[f"input_{name}"].nunique() > 1][:_MOST_INPUTS]
    shown = tests.iloc[:: -(-len(tests) // _MOST_POINTS)]
    across = min(_ACROSS, len(names) + 1)
    down = -(-(len(names) + 1) // across)
    made, axes = figure(down, across, height=2.4 * down)
    first, *others = np.ravel(axes)
    style = {"s": 9, "color": PALETTE[0], "alpha": 0.6, "linewidths": 0}
    first.scatter(shown["predicted"], shown["measured"], **style)
    first.axline((0, 0), slope=1, color=INK, linewidth=0.8)
    unit = tests["unit"].iloc[0]
    first.set(xlabel=_with_unit("Predicted", unit), ylabel=_with_unit("Measured", unit))
    for ax, name in zip(others, names, strict=False):
        ax.scatter(shown[f"input_{name}"], shown["ratio"], **style)
        ax.axhline(tests["ratio"].mean(), color=INK, linewidth=0.8)
        ax.set(xlabel=_with_unit(name, tests[f"unit_of_{name}"].iloc[0]), ylabel="Measured over predicted")
    for ax in others[len(names) :]:
        ax.set_visible(False)
    caption = f"The tests of {subject}: measured against predicted, with the line of equality"
    caption += "; and their ratio against each input of the formula, with its mean." if names else "."
    return Chart(f"formula_{subject}", made, caption)


def return_level_chart(variable: str, samples: Sequence[tuple[str, Fit, float]], unit: str) -> Chart:
    """The fitted level against its return period, for samples with their group and their values a year."""
    shown = samples[:_MOST_PANELS]
    across = min(_ACROSS, len(shown))
    down = -(-len(shown) // across)
    made, axes = figure(down, across, height=2.9 * down)
    factor, written = display(unit, typical=shown[0][1].values.mean()) if unit else (1.0, "")
    for ax, (group, fit, a_year) in zip(np.ravel(axes), shown, strict=False):
        recorded = return_periods(fit, a_year)
        years = np.geomspace(recorded.min(), max(_LONGEST, 2 * recorded.max()), 60)
        estimate, low, high = factor * np.array(return_levels(fit, a_year, years))
        points = np.unique(
            np.searchsorted(np.sort(recorded), np.geomspace(recorded.min(), recorded.max(), _MOST_POINTS))
        )
        points = np.argsort(recorded)[points.clip(max=len(recorded) - 1)]
        ax.fill_between(years, low, high, color=PALETTE[0], alpha=0.18, linewidth=0)
        ax.plot(years, estimate, color=PALETTE[0], linewidth=1.2)
        ax.scatter(recorded[points], factor * fit.values[points], s=10, color=INK, linewidths=0, zorder=3)
        ax.set(xscale="log", xlabel="Return period [years]", ylabel=_with_unit(variable, written), title=brief(group))
        ax.xaxis.set_major_formatter("{x:g}")
    for ax in np.ravel(axes)[len(shown) :]:
        ax.set_visible(False)
    caption = f"Return levels of {variable}: the recorded extremes, and the fit with its 95 % confidence band."
    caption += f" The first {len(shown)} of {len(samples):,} groups are shown." if len(samples) > len(shown) else ""
    return Chart(f"return_levels_{variable}", made, caption)
