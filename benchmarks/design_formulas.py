"""Accuracy, smoothness and speed of the default method on the formulas of formulas.py, and factors on hazard curves."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from formulas import FORMULAS, Formula, reference_curve, sizes
from peers import PEERS
from problems import over_normal
from scipy import optimize, special

import phigamma

CASES, PEER_CASES, ROUNDS = 500, 20, 3
DISPERSION, YEARLY_RISK = 0.6, 1 - 0.99 ** (1 / 50)


class Measured(NamedTuple):
    """`error` and `step` are the largest over the sizes; rates are in cases a second."""

    name: str
    variables: int
    error: float
    step: float
    rate: float
    peer: str
    peer_rate: float


def _peer_rate(solve: Callable[[float], float], truth: Callable[[float], float]) -> float:
    """Of the cases that the peer solves; one that it gives up on, or gets far wrong, costs it nothing."""
    seconds = []
    for z in sizes(PEER_CASES).z:
        with suppress(RuntimeError, TypeError):
            start = time.process_time()
            beta = solve(z)
            if abs(beta - truth(z)) < 0.5:
                seconds.append(time.process_time() - start)
    return len(seconds) / sum(seconds) if seconds else 0.0


def measure(formula: Formula) -> Measured:
    """Ours and the peers' runs alternate, and the best of each counts."""
    cases = sizes(CASES)
    truth = reference_curve(formula, cases.z.to_numpy())
    solvers = {name: solver(formula) for name, solver in PEERS.items()}
    rate, peer_rates = 0.0, dict.fromkeys(solvers, 0.0)
    for _ in range(ROUNDS):
        start = time.process_time()
        found = phigamma.analyse(formula.given, formula.variables, cases, **formula.settings)
        rate = max(rate, CASES / (time.process_time() - start))
        for name, solve in solvers.items():
            peer_rates[name] = max(peer_rates[name], _peer_rate(solve, lambda z: np.interp(z, cases.z, truth)))
    if (found.status != "ok").any():
        raise SystemExit(f"{formula.name}: {set(found.status)}")
    error, peer = found.beta.to_numpy() - truth, max(peer_rates, key=peer_rates.__getitem__)
    step = max(np.abs(np.diff(error[::every])).max() for every in (1, 5))
    return Measured(formula.name, len(formula.variables), np.abs(error).max(), step, rate, peer, peer_rates[peer])


def table() -> Iterator[str]:
    yield "| Formula | Variables | Error | Step | Cases a second | Faster peer's FORM | Times as fast |"
    yield "|---|---|---|---|---|---|---|"
    ratios = []
    for each in map(measure, FORMULAS):
        ratios.append(each.rate / each.peer_rate)
        accuracy, peer = f"{each.error:.4f} | {each.step:.4f}", f"{each.peer_rate:.0f}, {each.peer}"
        yield f"| {each.name} | {each.variables} | {accuracy} | {each.rate:,.0f} | {peer} | {ratios[-1]:.1f} |"
    yield f"\nSlowest: {min(ratios):.1f} times as fast. Median: {np.median(ratios):.1f} times."


def _risk_targeted_motion(motions: np.ndarray, rates: np.ndarray) -> float:
    """By quadrature over the capacity, of which a tenth lies below the design motion."""
    x, y = np.log(motions), np.log(rates)
    first, last = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[-2]) / (x[-1] - x[-2])

    def risk(motion: float) -> float:
        def exceeded(u: np.ndarray) -> np.ndarray:
            at = np.log(motion) + DISPERSION * (u + special.ndtri(0.9))
            beyond = first * np.minimum(at - x[0], 0) + last * np.maximum(at - x[-1], 0)
            return -np.expm1(-np.exp(np.interp(at, x, y) + beyond))

        return over_normal(exceeded)

    return optimize.brentq(lambda motion: risk(motion) - YEARLY_RISK, 1e-3, 20)


def hazard_factor_errors(path: Path) -> pd.Series:
    """The relative error of the calibrated factor of each site. The file has the columns site, motion and rate."""
    curves = (
        pd.read_csv(path).set_axis(["site", "motion", "rate"], axis=1).query("rate > 0").groupby("site", sort=False)
    )
    exact = pd.Series({site: _risk_targeted_motion(own.motion.to_numpy(), own.rate.to_numpy()) for site, own in curves})
    mapped = {
        site: np.exp(np.interp(-np.log(-np.log(0.98) / 50), -np.log(own.rate), np.log(own.motion)))
        for site, own in curves
    }
    bias, cov = np.exp(DISPERSION * special.ndtri(0.9) + DISPERSION**2 / 2), np.sqrt(np.expm1(DISPERSION**2))
    free = {"k": {"bounds": [0.5, 1.5], "by": "site"}}
    results = phigamma.run(
        {
            "cases": {"table": pd.DataFrame({"site": list(mapped), "mapped": list(mapped.values())})},
            "codes": {"current": {"size": "motion", "factors": {"k": 1.0}, "checks": "motion >= k * mapped"}},
            "variables": {
                "C": {"distribution": "lognormal", "nominal": "motion", "bias": float(bias), "cov": float(cov)},
                "S": {"distribution": "table", "hazard": {"file": str(path.resolve()), "by": "site"}},
            },
            "limit_state": "C - S",
            "reliability": {"reference_period": 1},
            "calibrations": {
                "sites": {"code": "current", "target": float(-special.ndtri(YEARLY_RISK)), "free": free, "step": 0.0001}
            },
        }
    )
    factors = results.table("factors").set_index("group")["rounded"]
    return factors * pd.Series(mapped) / exact - 1
