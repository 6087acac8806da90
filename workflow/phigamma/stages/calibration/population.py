"""A study with too many rows to hold: its blocks of cases, and weighted samples that stand for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phigamma.calibration.portfolio import Portfolio
from phigamma.calibration.rows import applying, counting
from phigamma.calibration.setup import averaged, mean_betas
from phigamma.columns.formulas import groups
from phigamma.foundation.arrays import Array
from phigamma.foundation.large_tables import row_count
from phigamma.foundation.limits import BLOCK_ROWS, WHOLE_ROWS
from phigamma.foundation.progress import progress
from phigamma.results.excerpt import Excerpt
from phigamma.results.reader import Results
from phigamma.schema.calibration import Calibration
from phigamma.stages.calibration.posing import portfolios

SAMPLE_CASES = 100_000
_LEAST_DRAWS = 20
_KINDS = {"case": "int64", "beta": "float32", "weight": "float64", "stratum": "int32"}


def is_large(results: Results) -> bool:
    """Whether the study's rows are too many to calibrate at once."""
    return row_count(results.path("reliability")) > WHOLE_ROWS


def _case_numbers(results: Results) -> Array:
    """Each case once. They rise in the table, so nothing needs sorting."""
    cases = results.table("effects", ["case"])["case"].to_numpy()
    return cases[np.append(True, cases[1:] != cases[:-1])]


def blocks(results: Results, doing: str, beside: Excerpt | None = None) -> Iterator[Excerpt]:
    """All cases, in runs of about BLOCK_ROWS rows."""
    cases = _case_numbers(results)
    count = min(len(cases), -(-row_count(results.path("reliability")) // BLOCK_ROWS))
    for own in progress(np.array_split(cases, count), doing):
        yield Excerpt(results, own, beside=beside)


def plain_sample(results: Results) -> Excerpt:
    """Cases drawn with equal chance, which keep their weights."""
    cases = _case_numbers(results)
    return Excerpt(results, np.sort(np.random.default_rng(0).permutation(cases)[:SAMPLE_CASES]))


def _drawn(weight: Array, beta: Array, draws: int, rng: np.random.Generator) -> Array:
    """What each weight is multiplied by. One case is drawn from each equal slice of the weight, in order of beta."""
    if len(weight) <= draws:
        return np.ones(len(weight))
    order = np.argsort(beta, kind="stable")
    ends = np.cumsum(weight[order])
    picks = order[
        np.searchsorted(ends, (np.arange(draws) + rng.random(draws)) / draws * ends[-1]).clip(max=len(ends) - 1)
    ]
    return np.bincount(picks, minlength=len(weight)) * (ends[-1] / draws) / weight


@dataclass(frozen=True)
class Population:
    """The cases that count in a calibration, each with its `weight`, its current `beta` and its `stratum`.

    `anchors` are the first case of each group that the study can name. Put among any other cases, they give the
    calibration the same factors and groups, in the same order, as the whole study would. `existing` has the whole
    study's mean betas, for a target that is a code's.
    """

    results: Results
    cases: pd.DataFrame
    anchors: Excerpt
    existing: pd.DataFrame | None

    def sample(self, count: int, kept: Array) -> Excerpt:
        """About `count` cases: half by weight, and half shared equally among the groups that have their own factors.

        The anchors and the cases to be `kept` are in it too, at their own weight unless they were drawn.
        """
        case, weight, beta = (self.cases[column].to_numpy() for column in ("case", "weight", "beta"))
        strata, rng = self.cases.groupby("stratum").indices, np.random.default_rng(0)
        scale, mass = np.zeros(len(case)), weight.sum()
        for members in strata.values():
            draws = max(_LEAST_DRAWS, round(count * (weight[members].sum() / mass + 1 / len(strata)) / 2))
            scale[members] = _drawn(weight[members], beta[members], draws if len(case) > count else count, rng)
        chosen = np.union1d(case[scale > 0], np.append(self.anchors.cases, kept))
        return Excerpt(self.results, chosen, pd.Series(scale, case)[scale > 0].reindex(chosen).fillna(1.0).to_numpy())


def _columns(*lists: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(column for columns in lists for column in columns))


def _fitted_by(calibration: Calibration) -> list[str]:
    return _columns(*(free.by for free in calibration.free.values()))


def _firsts(
    portfolio: Portfolio, calibration: Calibration, counts: Array, rows: Array
) -> dict[tuple[object, ...], int]:
    """The first case of each group, among the `rows` that count and among the others."""
    stated = [*calibration.factors.values(), *portfolio.code.factors.values()]
    by = _columns(["limit_state"], calibration.target.by, *(each.by for each in stated), _fitted_by(calibration))
    index, labels = groups(portfolio.labelled, [column for column in by if column in portfolio.labelled], exact=True)
    kinds, first = np.unique(index * 4 + rows * 2 + counts, return_index=True)
    cases = portfolio.solved["case"].to_numpy()[first]
    return {(calibration.code, labels[kind // 4], kind % 4): case for kind, case in zip(kinds, cases, strict=True)}


def _rows(portfolio: Portfolio, calibration: Calibration, counts: Array, strata: dict[str, int]) -> pd.DataFrame:
    """The rows that count, each with the number of its combination of fitted groups. New ones are added to `strata`."""
    by = _fitted_by(calibration)
    index, labels = groups(portfolio.labelled, [column for column in by if column in portfolio.labelled])
    numbers = np.array([strata.setdefault(f"{calibration.code}: {label}", len(strata)) for label in labels], np.int32)
    rows = portfolio.solved[["case", "beta"]].assign(weight=portfolio.designs["weight"], stratum=numbers[index])
    return rows[counts].astype(_KINDS)


def population(results: Results, calibration: Calibration) -> Population:
    """Go through the study's blocks once."""
    fits = [calibration, *([averaged(calibration)] if calibration.target.code else [])]
    firsts: dict[tuple[object, ...], int] = {}
    strata: dict[str, int] = {}
    cases, means = [pd.DataFrame(columns=list(_KINDS)).astype(_KINDS)], []
    for block in blocks(results, "listing the cases"):
        of_code, found = portfolios(block), []
        for fit in fits:
            if len((portfolio := of_code(fit.code)).solved):
                rows = counting(portfolio, fit)
                counts = rows & applying(portfolio) & (portfolio.designs["weight"].to_numpy(float) > 0)
                firsts = _firsts(portfolio, fit, counts, rows) | firsts
                found.append(_rows(portfolio, fit, counts, strata))
                if fit is not calibration and rows.any():
                    means.append(mean_betas(portfolio.take(np.flatnonzero(rows)), fit.target.by))
        if found:
            # A case with rows in several strata is drawn in the rarest.
            both = pd.concat(found, ignore_index=True)
            rarest_first = np.argsort(np.bincount(both["stratum"])[both["stratum"]], kind="stable")
            cases.append(both.iloc[rarest_first].drop_duplicates("case"))
    anchors = Excerpt(results, np.unique(list(firsts.values())))
    return Population(results, pd.concat(cases, ignore_index=True), anchors, pd.concat(means) if means else None)
