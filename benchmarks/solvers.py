"""Speed of FORM, auto and Monte Carlo on R - E*(D + L), against OpenTURNS, Pystra and a loop for that one problem.

R and E are lognormal, D normal and L Gumbel. Times are the best CPU time of a few runs on one core; run it with
OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import openturns as ot
import pandas as pd
import pystra
from peers import pystra_beta
from problems import LIMIT_STATE, VARIABLES, member_betas
from scipy import special

import phigamma
from phigamma.foundation.arrays import Array

COVS = np.array([0.13, 0.10, 0.10, 0.25])


@dataclass(frozen=True)
class Speed:
    """`difference` is the largest departure of beta from phigamma's."""

    solver: str
    count: int
    seconds: float
    difference: float

    @property
    def rate(self) -> float:
        return self.count / self.seconds


def portfolio(size: int) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    live, phi = generator.uniform(0.25, 4, size), generator.uniform(0.7, 0.95, size)
    return pd.DataFrame({"Rn": (1.2 + 1.6 * live) / phi, "Dn": 1.0, "Ln": live})


def means(cases: pd.DataFrame) -> Array:
    """A row for each of R, E, D and L."""
    return np.array([1.07 * cases.Rn, np.ones(len(cases)), 1.05 * cases.Dn, cases.Ln])


def phigamma_form(cases: pd.DataFrame) -> Array:
    return phigamma.analyse(LIMIT_STATE, VARIABLES, cases, method="form").beta.to_numpy()


def phigamma_auto(cases: pd.DataFrame) -> Array:
    return phigamma.analyse(LIMIT_STATE, VARIABLES, cases).beta.to_numpy()


def hand_written_form(cases: pd.DataFrame) -> Array:
    """Hasofer-Lind steps with the gradient written out, to the same tolerance, in chunks of 8,192."""
    beta, mean = np.empty(len(cases)), means(cases)
    zeta_r, zeta_e = np.sqrt(np.log1p(COVS[:2] ** 2))
    for start in range(0, len(cases), 8192):
        rows = slice(start, start + 8192)
        mean_r, mean_e, mean_d, mean_l = mean[:, rows]
        log_r, log_e = np.log(mean_r) - zeta_r**2 / 2, np.log(mean_e) - zeta_e**2 / 2
        std_d, scale = COVS[2] * mean_d, COVS[3] * mean_l * np.sqrt(6) / np.pi
        mode = mean_l - np.euler_gamma * scale
        u = np.zeros((4, len(mean_r)))
        for _ in range(100):
            r, e = np.exp(log_r + zeta_r * u[0]), np.exp(log_e + zeta_e * u[1])
            cdf = special.ndtr(u[3])
            tail = -np.log(cdf)
            load = mean_d + std_d * u[2] + mode - scale * np.log(tail)
            slope = scale * np.exp(-0.5 * u[3] ** 2) / (np.sqrt(2 * np.pi) * cdf * tail)
            gradient = np.array([zeta_r * r, -zeta_e * e * load, -e * std_d, -e * slope])
            norm = np.sqrt((gradient * gradient).sum(axis=0))
            beta[rows] = (r - e * load - (gradient * u).sum(axis=0)) / norm
            u, last = gradient * (-beta[rows] / norm), u
            if np.square(u - last).sum(axis=0).max() < 1e-8:
                break
    return beta


def _openturns_event(function: Any, mean: Array) -> tuple[Any, Any]:
    std = COVS * mean
    marginals = [
        ot.LogNormalMuSigma(mean[0], std[0]).getDistribution(),
        ot.LogNormalMuSigma(mean[1], std[1]).getDistribution(),
        ot.Normal(mean[2], std[2]),
        ot.GumbelMuSigma(mean[3], std[3]).getDistribution(),
    ]
    joint = ot.JointDistribution(marginals)
    return joint, ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.Less(), 0.0)


def openturns_form(cases: pd.DataFrame) -> Array:
    """One symbolic function with exact gradients for all cases, and the Abdo-Rackwitz solver."""
    function, betas = ot.SymbolicFunction(list(VARIABLES), [LIMIT_STATE]), []
    for mean in means(cases).T:
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(mean)
        algorithm = ot.FORM(solver, _openturns_event(function, mean)[1])
        algorithm.run()
        betas.append(algorithm.getResult().getGeneralisedReliabilityIndex())
    return np.array(betas)


def _margin_and_gradient(R: Any, E: Any, D: Any, L: Any) -> tuple[Any, Array]:
    return R - E * (D + L), np.array([np.ones_like(R), -(D + L), -E, -E])


def pystra_form(cases: pd.DataFrame) -> Array:
    """With the gradient supplied, and no printing."""
    families = (pystra.Lognormal, pystra.Lognormal, pystra.Normal, pystra.Gumbel)
    stated = (zip(families, VARIABLES, mean, COVS, strict=True) for mean in means(cases).T)
    variables = ([family(name, mean, cov * mean) for family, name, mean, cov in case] for case in stated)
    return np.array([pystra_beta(each, _margin_and_gradient, "ddm") for each in variables])


def phigamma_monte_carlo(case: pd.DataFrame, samples: int) -> Array:
    settings = {"method": "monte_carlo", "target_cov": 1e-9, "max_samples": samples}
    return phigamma.analyse(LIMIT_STATE, VARIABLES, case, **settings).beta.to_numpy()


def openturns_monte_carlo(case: pd.DataFrame, samples: int) -> Array:
    """In blocks of 10,000, with a symbolic function."""
    ot.RandomGenerator.SetSeed(0)
    _, event = _openturns_event(ot.SymbolicFunction(list(VARIABLES), [LIMIT_STATE]), means(case)[:, 0])
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(samples // 10_000)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return -special.ndtri([algorithm.getResult().getProbabilityEstimate()])


def best_time(work: Callable[..., Array], *arguments: Any, runs: int = 3) -> tuple[float, Array]:
    times = []
    for _ in range(runs):
        start = time.process_time()
        answer = work(*arguments)
        times.append(time.process_time() - start)
    return min(times), answer


def form_speeds(size: int = 100_000, peer_size: int = 200) -> list[Speed]:
    """phigamma first. The peers solve only the first `peer_size` cases. Raises if a beta differs by over 0.001."""
    cases = portfolio(size)
    seconds, ours = best_time(phigamma_form, cases, runs=7)
    speeds = [Speed("phigamma", size, seconds, 0.0)]
    for name, solve, count, runs in (
        ("hand-written NumPy loop", hand_written_form, size, 7),
        (f"OpenTURNS {ot.__version__}", openturns_form, peer_size, 3),
        (f"Pystra {version('pystra')}", pystra_form, peer_size, 3),
    ):
        seconds, theirs = best_time(solve, cases.iloc[:count], runs=runs)
        speeds.append(Speed(name, count, seconds, float(np.abs(theirs - ours[:count]).max())))
    return _agreeing(speeds, 1e-3)


def auto_speed(size: int = 1000) -> tuple[Speed, float]:
    """Its `difference` is from quadrature. Then the largest step of that error along a row of ever stronger members."""
    cases = portfolio(size)
    seconds, ours = best_time(phigamma_auto, cases, runs=7)
    row = pd.DataFrame({"Rn": np.linspace(2, 8, size), "Dn": 1.0, "Ln": 1.0})
    step = np.abs(np.diff(phigamma_auto(row) - member_betas(row))).max()
    return Speed("phigamma", size, seconds, float(np.abs(ours - member_betas(cases)).max())), float(step)


def monte_carlo_speeds(samples: int = 5_000_000) -> list[Speed]:
    """phigamma first. Raises if the betas differ by over four standard errors."""
    case = pd.DataFrame({"Rn": [2.8 / 0.9], "Dn": 1.0, "Ln": 1.0})
    seconds, (ours,) = best_time(phigamma_monte_carlo, case, samples)
    peer_seconds, (theirs,) = best_time(openturns_monte_carlo, case, samples)
    error = np.sqrt(2 * special.ndtr(-ours) / samples) * np.sqrt(2 * np.pi) * np.exp(ours**2 / 2)
    peer = Speed(f"OpenTURNS {ot.__version__}", samples, peer_seconds, abs(ours - theirs))
    return _agreeing([Speed("phigamma", samples, seconds, 0.0), peer], 4 * error)


def _agreeing(speeds: list[Speed], tolerance: float) -> list[Speed]:
    for speed in speeds:
        if not speed.difference <= tolerance:
            raise AssertionError(f"{speed.solver} differs from phigamma by {speed.difference:.4f} in beta")
    return speeds


def main() -> None:
    for unit, speeds in (("FORM cases", form_speeds()), ("Monte Carlo samples", monte_carlo_speeds())):
        print(f"\n| Solver | {unit} a second | phigamma is faster by | Largest difference in beta |\n|---|---|---|---|")
        for speed in speeds:
            print(
                f"| {speed.solver} | {speed.rate:,.0f} | {speeds[0].rate / speed.rate:,.2f} | {speed.difference:.1e} |"
            )


if __name__ == "__main__":
    main()
