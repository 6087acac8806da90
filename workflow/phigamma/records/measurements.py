"""The fit to each group of a study's tests and samples, and the tables that hold it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from phigamma.columns.formulas import EVERY
from phigamma.errors import Faults, InputError
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.records import fitting
from phigamma.records.database import Database, read_database
from phigamma.records.diagnosis import question
from phigamma.records.fitted import Fit, method_of, origin, seed_of
from phigamma.records.fitting import LEAST_VALUES, Method
from phigamma.records.fitting import plotting_positions as plotting_positions
from phigamma.schema.inventory import inline_statistics, tested_parts
from phigamma.schema.statistics import Statistic
from phigamma.schema.study import Study

LEAST_TESTS = LEAST_VALUES


@dataclass(frozen=True)
class Measured:
    """One group of the data of a variable, or of one of its components, with its fit."""

    variable: str
    component: str
    origin: str
    stated: Statistic
    database: Database
    fit: Fit

    @property
    def identity(self) -> dict[str, str]:
        """The columns that say whose rows these are, in each table of the stage."""
        group = self.database.group
        return {"variable": self.variable, "component": self.component, "group": group, "origin": self.origin}

    @property
    def subject(self) -> str:
        """The file and the group, as a message begins."""
        file, group = self.database.table.file, self.database.group
        return file if group == EVERY else f"{file}, group '{group}'"


def moments(samples: Array) -> tuple[Array, Array]:
    """Mean and COV of each row."""
    mean, std, _ = fitting.sample_moments(samples, Method("normal"))
    return mean, std / mean


def tail_moments(samples: Array, used: int, lognormal: bool) -> tuple[Array, Array]:
    """Mean and COV of the distribution whose line fits the lowest `used` points of each row's probability plot."""
    method = Method("lognormal" if lognormal else "normal", "lower_tail", used / samples.shape[1])
    mean, std = fitting.distribution(method.family, fitting.by_tail(samples, method)).moments()
    return np.asarray(mean), np.asarray(std / mean)


def _scores(fit: Fit) -> Array:
    """The values on a scale that makes the fitted family normal."""
    if fit.method.family in ("normal", "lognormal"):
        return fitting.straightened(fit.method.family, fit.values)
    with np.errstate(all="ignore"):
        return np.clip(fitting.distribution(fit.method.family, fit.parameters).to_normal(fit.values), -9, 9)


def measure_statistic(
    root: Path, name: str, stated: Statistic, define: Mapping[str, str], seed: int, place: str = ""
) -> list[Measured]:
    """The fits of one statistic, which the table of fits refers to by `place`."""
    faults, found = Faults(), []
    for key, component, data in tested_parts(stated):
        with faults.collect(*key):
            if "tail" in data.model_fields_set and not data.fit.endswith("tail"):
                warn("unused", f"The `tail` of '{name}' is not used. Add `fit: lower_tail`, or remove it.")
            method = method_of(data, stated.distribution, stated.shape, is_component=bool(stated.components))
            for database in read_database(root, data, define):
                try:
                    fit = Fit.of(database.values, data, method, seed_of(seed, name, component, database.group))
                except InputError as error:
                    fault, group = error.faults[0], f"the group '{database.group}'"
                    raise InputError(fault.message, fault.mend, file=database.table.file, place=group) from None
                found.append(Measured(name, component, place, stated, database, fit))
                question(database, _scores(fit), found[-1].subject)
    faults.raise_any()
    return found


def measure(root: Path, study: Study) -> list[Measured]:
    """The fit to each group of all the study's data."""
    faults, found = Faults(), []
    for key, name, stated in inline_statistics(study):
        with faults.collect(*key):
            found += measure_statistic(root, name, stated, study.define, study.reliability.seed, origin(key))
    faults.raise_any()
    return found


def _fit_rows(each: Measured) -> pd.DataFrame:
    fit = each.fit
    figures = {"resample": np.arange(len(fit.means)), "count": len(fit.values), "bias": fit.means, "cov": fit.covs}
    rows = pd.DataFrame(each.identity | figures).assign(distribution=fit.method.family, fit=fit.method.fit)
    # Later stages fit the values again for another distribution, without reading the file.
    estimate = pd.DataFrame({"std": [fit.std], "shape": [fit.shape], "values": [fit.values]})
    selectors = {f"by_{column}": value for column, value in each.database.selectors.items()}
    return rows.join(estimate).assign(unit=each.database.unit, **selectors)


def _point_rows(each: Measured) -> pd.DataFrame:
    fit, database = each.fit, each.database
    z, used = plotting_positions(len(fit.values)), np.zeros(len(fit.values), dtype=bool)
    used[fit.method.used(len(used))] = True
    line = fitting.distribution(fit.method.family, fit.parameters).from_normal(z)
    points = pd.DataFrame(each.identity | {"ratio": fit.values, "z": z, "fitted": line, "used": used})
    rows = database.rows.assign(unit=database.measured_unit)
    rows = rows.assign(**{f"unit_of_{name}": database.table.units.get(name, "") for name in database.inputs})
    return pd.concat([points, rows, database.inputs.add_prefix("input_"), database.rivals.add_prefix("rival_")], axis=1)


def fit_tables(measured: Iterable[Measured]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `fits` and `tests`."""
    fits, points = zip(*((_fit_rows(each), _point_rows(each)) for each in measured), strict=True)
    return pd.concat(fits, ignore_index=True), pd.concat(points, ignore_index=True)


def fit_tests(root: Path, study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `fits` and `tests` of a study that has test data."""
    return fit_tables(measure(root, study))
