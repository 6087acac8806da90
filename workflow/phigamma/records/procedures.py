"""The factors that the standards' own procedures take from a sample, beside those of its fit."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from phigamma.codes import aisi_s100, en1990
from phigamma.records import fitting
from phigamma.records.fitted import Fit, given_components
from phigamma.records.measurements import Measured
from phigamma.reliability.distributions.families import Lognormal
from phigamma.reliability.distributions.student import Scores
from phigamma.schema.samples import Tests

COLUMNS = ["variable", "component", "group", "origin", "procedure", "quantity", "value", "unit", "basis"]


class Row(NamedTuple):
    """One figure of one procedure, with what it rests on."""

    procedure: str
    quantity: str
    value: float
    basis: str


def _design_values(fit: Fit) -> tuple[float, float]:
    """The value that lies DESIGN_BETA below the median: with the estimates taken as exact, and predictive."""
    u, family = np.array(-en1990.DESIGN_BETA), fit.method.family
    score = float(Scores(fit.scores).from_normal(u))
    lognormal = Lognormal.of(fit.means[0], fit.std) if family in fitting.POSITIVE else None
    predictive = np.exp(lognormal.log_mean + lognormal.log_std * score) if lognormal else fit.means[0] + fit.std * score
    return float(fitting.distribution(family, fit.parameters).from_normal(u)), float(predictive)


def _divisor(design_value: float) -> float:
    return 1 / design_value if design_value > 0 else np.nan


def _of_tests(each: Measured) -> Iterator[Row]:
    fit, rows, count = each.fit, each.database.rows, len(each.fit.values)
    alone = f"the tests alone, {fit.method.family}, at beta {en1990.DESIGN_BETA}"
    for name, value in zip(("Estimates taken as exact", "Predictive"), _design_values(fit), strict=True):
        yield Row(name, "gamma_M", _divisor(value), alone)
    lognormal = fit.method.family != "normal"
    fractiles = en1990.single_property(fit.values, lognormal, fit.method.known_cov)
    basis = f"the tests alone, {'lognormal' if lognormal else 'normal'}, with the k of Table D2"
    yield Row("EN 1990 D7", "gamma_M", _divisor(fractiles.design), basis)

    given = given_components(each.stated)
    bias, cov = float(np.prod([b for b, _ in given])), float(np.sqrt(sum(c**2 for _, c in given)))
    slope, error = en1990.model_error(rows["measured"].to_numpy(), rows["predicted"].to_numpy())
    factors = en1990.fractile_factors(count, fit.method.known_cov is not None)
    model = en1990.resistance_model(slope, fit.method.known_cov or error, cov, factors)
    basis = f"b = {slope:.3f}; other components with bias {bias:.3g} and COV {cov:.3g}"
    yield Row("EN 1990 D8", "gamma_M", _divisor(bias * model.design), basis)

    basis = f"other components with bias {bias:.3g} and COV {cov:.3g}"
    if not given:
        (bias, cov), basis = aisi_s100.USUAL_OTHERS, "assumed M (1.10, 0.10) and F (1.00, 0.05)"
    mean, scatter = fit.values.mean(), fit.values.std(ddof=1) if count > 1 else np.nan
    for kind, beta in aisi_s100.TARGETS.items():
        phi = aisi_s100.resistance_factor(count, mean, scatter / mean, bias, cov, beta)
        yield Row(f"AISI S100 K2, {kind}", "phi", phi, f"beta {beta}; {basis}")


def _of_strengths(each: Measured) -> Iterator[Row]:
    method = each.fit.method
    if method.family in ("normal", "lognormal") and each.stated.period is None:
        found = en1990.single_property(each.fit.values, method.family == "lognormal", method.known_cov)
        yield Row("EN 1990 D7", "X_k", found.characteristic, f"as a resistance, {method.family}, Table D1")
        yield Row("EN 1990 D7", "X_d", found.design, f"as a resistance, {method.family}, Table D2")


@np.errstate(all="ignore")
def procedures(measured: Iterable[Measured]) -> pd.DataFrame:
    """The table `procedures`. A gamma_M divides the predicted value; it is NaN where a procedure gives none."""
    rows = [
        each.identity | row._asdict() | {"unit": each.database.unit}
        for each in measured
        for row in (_of_tests(each) if isinstance(each.fit.data, Tests) else _of_strengths(each))
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
