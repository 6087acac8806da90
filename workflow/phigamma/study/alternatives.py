"""The same study with its data read another way: with the other `uncertainty`, or as another distribution."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from phigamma.errors import InputError
from phigamma.foundation.notices import collecting
from phigamma.records.fitted import has_predictive
from phigamma.records.fitting import FAMILIES
from phigamma.study.model import Model
from phigamma.study.statistics import Entry, refitted

_MOST_DESIGNS = 40


def _has_data(entry: Entry) -> bool:
    return entry.evidence is not None and bool(entry.evidence.fits)


def with_other_uncertainty(model: Model) -> tuple[str, Model] | None:
    """`predictive` and its model; or `ignored` and its model, if the study is predictive throughout."""
    open_to = [entry for entry in model.entries if _has_data(entry) and has_predictive(entry.spec)]
    if not open_to:
        return None
    predictive = not all(entry.evidence and all(entry.evidence.predictive) for entry in open_to)
    chosen = set(map(id, open_to))
    entries = [refitted(entry, predictive=predictive) if id(entry) in chosen else entry for entry in model.entries]
    return "predictive" if predictive else "ignored", replace(model, entries=entries)


def _as_family(model: Model, name: str, family: str) -> Model:
    entries = [refitted(each, family) if each.name == name and each.stated.data else each for each in model.entries]
    return replace(model, entries=entries)


def mean_beta(solved: pd.DataFrame) -> float:
    """The weighted mean of the finite betas; NaN if there is none."""
    kept = solved[np.isfinite(solved["beta"]) & (solved["weight"] > 0)]
    return float(np.average(kept["beta"], weights=kept["weight"])) if len(kept) else np.nan


def candidates(model: Model, effects: pd.DataFrame) -> Iterator[dict[str, object]]:
    """For each variable that is fitted to data, mean beta under every family that fits it, on a few of the designs."""
    names = list(dict.fromkeys(entry.name for entry in model.entries if entry.stated.data))
    designs = effects.iloc[:: -(-len(effects) // _MOST_DESIGNS)] if names else effects
    stated = mean_beta(model.reliability(designs, details=False)) if names else np.nan
    for name in names:
        for family in FAMILIES:
            try:
                with collecting():
                    beta = mean_beta(_as_family(model, name, family).reliability(designs, details=False))
            except InputError:  # this family does not suit the sample
                beta = np.nan
            yield {"variable": name, "alternative": family, "beta": beta, "beta_stated": stated}
