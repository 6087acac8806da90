"""What a reader must know before using the results: every warning, once and in words."""

import re
from collections.abc import Iterator

import pandas as pd

from phigamma.report.view import ResultsView
from phigamma.report.wording import count, listing

ASIDES = ("sampled_fit", "sampled_questions", "design_points", "rounding")  # remarks that do not question the proposal
STATUSES = {
    "cannot_fail": "failure is impossible, so beta is infinite",
    "always_fails": "failure is certain",
    "imprecise": "sampling stopped short of the precision asked",
    "undefined_samples": "the limit state was undefined for some samples",
    "several_design_points": "there are several design points, and the method counts only the nearest",
    "approximate": "the rule that combined the loads in time has an error of its own, not shown in the interval",
    "not_converged": "the search did not converge",
    "not_applicable": "the method does not apply",
    "no_failure_seen": "no sample failed",
    "no_survival_seen": "no sample survived",
    "no_size": "no size passes the checks",
}
_DOUBTFUL = ("assumed", "unverified", "fitted")
_OF_STATUS = ("status", "not_found")  # kinds of a calibration's warnings that repeat its table's statuses
_STATUS_CODE = re.compile(rf"\b({'|'.join(status for status in STATUSES if '_' in status)})\b")
_NAMED_CASES = 5


def _solved(view: ResultsView) -> Iterator[tuple[pd.DataFrame, str, str]]:
    """Each table of betas, with what one and several of its rows are called."""
    yield view.reliability, "result", "results"
    yield view.table("systems"), "system", "systems"
    for name in view.study.calibrations:
        whose = f"the factors of “{view.calibration(name)}”"
        yield view.calibrated(name), f"result with {whose}", f"results with {whose}"
    if view.study.scenarios:
        rows = view.read("scenarios", ["case", "limit_state", "beta", "status"])
        yield rows, "result of a scenario", "results of scenarios"


def _whereabouts(view: ResultsView, rows: pd.DataFrame) -> str:
    cases = rows["case"].dropna().unique() if "case" in rows else []
    named = listing((str(int(case)) for case in cases), _NAMED_CASES + 1)
    text = f" ({'cases' if len(cases) > 1 else 'case'} {named})" if named else ""
    if "limit_state" in rows and len(view.study.limit_state) > 1:
        text += f" under {listing((f'“{view.limit_state(name)}”' for name in rows['limit_state'].unique()), 3)}"
    return text


def _of_statuses(view: ResultsView) -> list[str]:
    places: dict[tuple[str, bool], list[str]] = {}
    for rows, one, several in _solved(view):
        if rows.empty:
            continue
        troubled = rows[~rows["status"].isin(["ok", "cannot_fail"])]
        for status, own in troubled.groupby("status", sort=False, observed=True):
            place = f"in {len(own):,} of {count(len(rows), one, several)}{_whereabouts(view, own)}"
            places.setdefault((str(status), bool(own["beta"].isna().all())), []).append(place)
    return [
        f"Beta {'was not found' if lost else 'needs care'} {listing(where)}: "
        f"{STATUSES.get(status, status.replace('_', ' '))}."
        for (status, lost), where in places.items()
    ]


def _of_calibrations(view: ResultsView) -> list[str]:
    """A warning that several calibrations share names them all. One without a calibration is about the inputs."""
    owners: dict[str, list[str]] = {}
    for row in view.table("warnings").itertuples():
        # No table holds the statuses of a calibration that was repeated in a scenario.
        in_scenario = any(f"'{name}'" in row.message for name in view.study.scenarios)
        if row.kind in ASIDES or (row.kind in _OF_STATUS and not in_scenario):
            continue
        if row.calibration in view.study.calibrations:
            message = _STATUS_CODE.sub(lambda code: STATUSES[code[0]], row.message)
            owners.setdefault(message, []).append(view.calibration(row.calibration))
        else:
            owners.setdefault(row.message, [])
    several = len(view.study.calibrations) > 1
    return [f"{'; '.join(names)}: {message}" if names and several else message for message, names in owners.items()]


def _of_statistics(statistics: pd.DataFrame) -> list[str]:
    doubtful = [
        f"{status} ({listing(dict.fromkeys(own['variable']))})"
        for status in _DOUBTFUL
        if len(own := statistics[statistics["status"] == status])
    ]
    if not doubtful:
        return []
    number = int(statistics["status"].isin(_DOUBTFUL).sum())
    share = f"{number} of {count(len(statistics), 'statistic')} {'is' if number == 1 else 'are'}"
    return [f"{share} not confirmed by a source: {listing(doubtful)}."]


def warnings(view: ResultsView) -> list[str]:
    """What a reader must know before using the results, each said once."""
    of_fits = tuple(view.table("warnings").query("calibration != ''")["message"])  # which are worded below
    of_inputs = [each.message for each in view.notices() if each.is_warning and not each.message.endswith(of_fits)]
    found = [*of_inputs, *_of_statuses(view), *_of_calibrations(view), *_of_statistics(view.results.statistics)]
    return list(dict.fromkeys(found))
