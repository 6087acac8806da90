"""Hard reliability problems whose answers follow from closed forms or one-dimensional quadrature with SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

Q = stats.norm.sf
GRID = np.linspace(-19.5, 19.5, 390_001)


@dataclass(frozen=True)
class Known:
    name: str
    limit_state: str
    variables: dict[str, dict[str, Any]]
    pf: float
    correlation: list[list[Any]] | None = None

    @property
    def beta(self) -> float:
        return float(stats.norm.isf(self.pf))


def normal(mean: float = 0.0, std: float = 1.0) -> dict[str, Any]:
    return {"distribution": "normal", "mean": mean, "std": std}


def normals(count: int) -> dict[str, dict[str, Any]]:
    return {f"x{i}": normal() for i in range(1, count + 1)}


def summed(first: int, last: int, form: str = "x{}", joint: str = " + ") -> str:
    return "(" + joint.join(form.format(i) for i in range(first, last + 1)) + ")"


def over_normal(conditional: Callable[[Any], Any]) -> float:
    """The mean of a conditional probability over a standard normal variable."""
    with np.errstate(all="ignore"):
        return float(np.trapezoid(stats.norm.pdf(GRID) * conditional(GRID), GRID))


def over(distribution: Any, conditional: Callable[[Any], Any]) -> float:
    return over_normal(lambda u: conditional(np.where(u < 0, distribution.ppf(Q(-u)), distribution.isf(Q(u)))))


def either(*independent: float) -> float:
    return float(-np.expm1(np.log1p(-np.array(independent)).sum()))


def lognormal(mean: float, cov: float) -> Any:
    return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.hypot(1, cov))


LIMIT_STATE = "R - E*(D + L)"
VARIABLES = {
    "R": {"distribution": "lognormal", "nominal": "Rn", "bias": 1.07, "cov": 0.13},
    "E": {"distribution": "lognormal", "mean": 1.0, "cov": 0.10},
    "D": {"distribution": "normal", "nominal": "Dn", "bias": 1.05, "cov": 0.10},
    "L": {"distribution": "gumbel", "nominal": "Ln", "bias": 1.00, "cov": 0.25},
}


def member_betas(cases: Any) -> Any:
    """Beta of LIMIT_STATE for columns Rn, Dn and Ln, by Gauss-Hermite quadrature over the lognormal R/E and D."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    weights = weights / weights.sum()
    strength, dead, live = (cases[column].to_numpy()[:, None, None] for column in ("Rn", "Dn", "Ln"))
    of_r, of_e = np.log1p(0.13**2), np.log1p(0.10**2)
    ratio = 1.07 * strength * np.exp((of_e - of_r) / 2 + np.sqrt(of_r + of_e) * nodes[:, None])
    scale = 0.25 * live * np.sqrt(6) / np.pi
    exceeded = stats.gumbel_r.sf(ratio - 1.05 * dead * (1 + 0.1 * nodes), live - np.euler_gamma * scale, scale)
    return -special.ndtri(exceeded @ weights @ weights)


def several_design_points() -> list[Known]:
    equal_covs = {"f": normal(250, 12.5), "A": normal(1, 0.05)}
    heavy = {
        "a": {"distribution": "lognormal", "mean": 1, "cov": 1},
        "b": {"distribution": "lognormal", "mean": 1, "cov": 1},
    }
    return [
        Known("hyperbola", "3 - x1*x2", normals(2), over_normal(lambda x: Q(3 / np.abs(x)))),
        Known("far hyperbolas", "20 - abs(x1*x2)", normals(2), over_normal(lambda x: 2 * Q(20 / np.abs(x)))),
        Known("saddle at beta 16", "f*A - 40", equal_covs, over_normal(lambda x: Q(20 - 3.2 / (1 + 0.05 * x)))),
        Known("two heavy tails", "60 - a - b", heavy, over(lognormal(1, 1), lambda a: lognormal(1, 1).sf(60 - a))),
        Known(
            "concave parabola",
            "5 - x2 - 0.5*(x1 - 0.1)**2",
            normals(2),
            over_normal(lambda x: Q(5 - 0.5 * (x - 0.1) ** 2)),
        ),
        Known("cubic", "40 - x1**3 - 8*x2", normals(2), over_normal(lambda x: Q((40 - x**3) / 8))),
        Known("waves", "4.5 + sin(6*x1) - x2", normals(2), over_normal(lambda x: Q(4.5 + np.sin(6 * x)))),
        Known(
            "slanted waves",
            "2 + sin(2.5*x1) - (4 + (x1 + 1)**2)*(x2 + 1.5)/20",
            normals(2),
            over_normal(lambda x: Q(20 * (2 + np.sin(2.5 * x)) / (4 + (x + 1) ** 2) - 1.5)),
        ),
        Known("circle", "40 - x1**2 - x2**2", normals(2), np.exp(-20)),
        Known("sphere in 10", f"55 - {summed(1, 10, 'x{}**2')}", normals(10), stats.chi2.sf(55, 10)),
        Known("hidden product", "5.5 - x1 - 0.02*(x2*x3)**2", normals(3), _product(lambda p: Q(5.5 - 0.02 * p**2))),
        Known(
            "steep second mode",
            "5 - x1 - exp(4*(x2 - 4.2))",
            normals(2),
            over_normal(lambda x: Q(5 - np.exp(4 * (x - 4.2)))),
        ),
    ]


def _product(conditional: Callable[[Any], Any]) -> float:
    """The same over the size of a product of two standard normals, whose density is 2 K0 / pi."""
    size = np.geomspace(1e-12, 80, 400_000)
    return float(np.trapezoid(2 * special.k0(size) / np.pi * conditional(size), size))


def kinks_and_branches() -> list[Known]:
    shared = over_normal(lambda x: Q((3.2 - 0.6 * x) / 0.8) ** 5)
    return [
        Known("series of unlike scales", "min(1e6*(4.5 - x1), 1e-3*(4 + x2))", normals(2), either(Q(4.5), Q(4))),
        Known("series of 30", "5 - max" + summed(1, 30, joint=", "), normals(30), either(*[Q(5)] * 30)),
        Known("parallel pair", "max(4 - x1, 1000*(4 - x2))", normals(2), Q(4) ** 2),
        Known("parallel of 5", "3.2 - 0.6*x6 - 0.8*min" + summed(1, 5, joint=", "), normals(6), shared),
        Known("parallel of 12", "0.5 - min" + summed(1, 12, joint=", "), normals(12), Q(0.5) ** 12),
        Known("corner beside a plane", "min(5 - x3, max(2.5 - x1, 2.5 - x2))", normals(3), either(Q(5), Q(2.5) ** 2)),
        Known(
            "corner among 20",
            f"min(5 - {summed(4, 20)}/sqrt(17), 2 - min(x1, x2, x3))",
            normals(20),
            either(Q(5), Q(2) ** 3),
        ),
        Known(
            "two corners and a disc",
            "min(max(3.2 - x1**2 + x2**3, 2 - x1 - 8*x2), (x1 + 3)**2 + (x2 + 3)**2 - 4)",
            normals(2),
            over_normal(lambda x: np.maximum(Q((2 - x) / 8) - Q(np.cbrt(x**2 - 3.2)), 0)) + stats.ncx2.cdf(4, 2, 18),
        ),
        Known("diamond", "7 - abs(x1) - abs(x2)", normals(2), either(*[2 * Q(7 / np.sqrt(2))] * 2)),
        Known("thin wedge", "4 - x1 + 30*abs(x2)", normals(2), over_normal(lambda x: Q(4 + 30 * np.abs(x)))),
        Known(
            "slope that changes",
            "min(0.85 - 0.1*x1, 4 - x1, 2.3 - x2 + 9*(x2 < 5.5))",
            normals(2),
            either(Q(4), Q(5.5)),
        ),
        Known(
            "misleading slope",
            "min(where(x1 < 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 < 2, 2.3 - x2, 0.5 - 0.1*x2))",
            normals(2),
            either(Q(4), Q(5)),
        ),
    ]


def jumps_and_islands() -> list[Known]:
    disc = stats.ncx2.cdf
    return [
        Known("step", "where(x1 > 4.5, -1, 1)", normals(1), Q(4.5)),
        Known("cliff", "where(x1 > 3.5, -1, 5 - x2)", normals(2), either(Q(3.5), Q(5))),
        Known("sudden loss", "where(x1 < -2, 3, 6) - x2", normals(2), Q(2) * Q(3) + Q(-2) * Q(6)),
        Known("thin slab", "where(abs(x1 - 2) < 1e-4, -1, 5 - x2)", normals(2), either(Q(1.9999) - Q(2.0001), Q(5))),
        Known("remote box", "where(x1 > 3 and x2 < -3 and x3 > 2, -1, 1)", normals(3), Q(3) ** 2 * Q(2)),
        Known(
            "cliff among 40",
            f"where(x1 > 3 and x2 > 2, -1, 5 - {summed(3, 40)}/sqrt(38))",
            normals(40),
            either(Q(3) * Q(2), Q(5)),
        ),
        Known("small island", "min(5.5 - x1, (x1 + 2)**2 + (x2 - 2)**2 - 1e-4)", normals(2), Q(5.5) + disc(1e-4, 2, 8)),
        Known("island alone", "(x1 - 4)**2 + (x2 + 3)**2 + x3**2 - 0.25", normals(3), disc(0.25, 3, 25)),
        Known("smooth island", "(5 - x1)*((x1 + 3)**2 + (x2 - 1)**2 - 0.01)", normals(2), Q(5) + disc(0.01, 2, 10)),
        Known(
            "smooth dip",
            "5.5 - x1 - 9*exp(-200*(x2 - 3)**2)",
            normals(2),
            over_normal(lambda x: Q(5.5 - 9 * np.exp(-200 * (x - 3) ** 2))),
        ),
        Known(
            "island among 15",
            f"min(5.5 - {summed(3, 15)}/sqrt(13), (x1 - 3)**2 + x2**2 - 0.01)",
            normals(15),
            either(Q(5.5), disc(0.01, 2, 9)),
        ),
        Known("narrow band", "(x1 - 3)*(x1 - 3.05)", normals(1), Q(3) - Q(3.05)),
        Known("harmless pole among 10", f"5 - {summed(2, 10)}/3 + 1e-9/(1 + x1)**2 + 0/(2 + x1)", normals(10), Q(5)),
        Known("pole", "1 - 0.01/(4 + x1) + 0*x2", normals(2), Q(3.99) - Q(4)),
    ]


def curved_and_large() -> list[Known]:
    exponentials = {f"x{i}": {"distribution": "exponential", "mean": 1} for i in range(1, 31)}
    factors = {f"x{i}": {"distribution": "lognormal", "mean": 1, "cov": 0.1} for i in range(1, 101)}
    variance = 100 * np.log1p(0.01)
    return [
        Known("sharp parabola", "4 - x1 + 8*x2**2", normals(2), over_normal(lambda x: Q(4 + 8 * x**2))),
        Known("quartic", "3 - x2 + (4*x1)**4", normals(2), over_normal(lambda x: Q(3 + (4 * x) ** 4))),
        Known(
            "convex in 20",
            f"2 - x1 + 0.2*{summed(2, 20, 'x{}**2')}",
            normals(20),
            over(stats.chi2(19), lambda s: Q(2 + 0.2 * s)),
        ),
        Known(
            "concave in 20",
            f"6 - x1 - 0.07*{summed(2, 20, 'x{}**2')}",
            normals(20),
            over(stats.chi2(19), lambda s: Q(6 - 0.07 * s)),
        ),
        Known(
            "concave in 8",
            f"6 - x1 - 0.08*{summed(2, 8, 'x{}**2')}",
            normals(8),
            over(stats.chi2(7), lambda s: Q(6 - 0.08 * s)),
        ),
        Known("low sum of 30", f"{summed(1, 30)} - 9", exponentials, stats.gamma.cdf(9, 30)),
        Known("high sum of 30", f"65 - {summed(1, 30)}", exponentials, stats.gamma.sf(65, 30)),
        Known("high sum of 8", f"30 - {summed(1, 8)}", dict(list(exponentials.items())[:8]), stats.gamma.sf(30, 8)),
        Known("plane in 100", f"60 - {summed(1, 100)}", normals(100), Q(6)),
        Known(
            "product of 100",
            f"90 - {summed(1, 100, joint='*')}",
            factors,
            Q((np.log(90) + variance / 2) / np.sqrt(variance)),
        ),
        Known("failing origin in 50", f"{summed(1, 50, 'x{}**2')} - 20", normals(50), stats.chi2.cdf(20, 50)),
    ]


def tails_and_bounds() -> list[Known]:
    unit = {"distribution": "uniform", "lower": 0, "upper": 1}
    five = {f"x{i}": unit for i in range(1, 6)}
    gumbel = {
        "R": {"distribution": "lognormal", "mean": 9, "cov": 0.1},
        "S": {"distribution": "gumbel", "mean": 1, "std": 0.2},
    }
    load = stats.gumbel_r(1 - np.euler_gamma * 0.2 * np.sqrt(6) / np.pi, 0.2 * np.sqrt(6) / np.pi)
    cut = {"R": {**normal(5, 1), "truncate_below": 3}, "S": normal(1, 0.5)}
    return [
        Known("beta 20", "20 - x1 + 0.02*x2**2", normals(2), over_normal(lambda x: Q(20 + 0.02 * x**2))),
        Known("far Gumbel", "R - S", gumbel, over(lognormal(9, 0.1), load.sf)),
        Known("corner of a cube", f"{summed(1, 5)} - 0.1", five, 0.1**5 / 120),
        Known("barely overlapping", "x1 + 0.9999 - x2", {"x1": unit, "x2": unit}, 0.5e-8),
        Known(
            "truncated resistance", "R - S", cut, over(stats.truncnorm(-2, np.inf, 5, 1), lambda r: Q((r - 1) / 0.5))
        ),
        Known("failing origin", "x1**2 + x2**2 - 0.001", normals(2), stats.chi2.cdf(0.001, 2)),
        Known("nearly always failing", "abs(x1) - 4 + 0*x2", normals(2), 1 - 2 * Q(4)),
        Known("even odds", "x1*x2", normals(2), 0.5),
        Known(
            "correlated series",
            "4 - max(x1, x2)",
            normals(2),
            over_normal(lambda x: 1 - Q((np.sqrt(0.8) * x - 4) / np.sqrt(0.2)) ** 2),
            [["x1", "x2", 0.8]],
        ),
    ]


FAMILIES = {
    "Several design points": several_design_points,
    "Kinks and branches": kinks_and_branches,
    "Jumps and islands": jumps_and_islands,
    "Strong curvature, many variables": curved_and_large,
    "Far tails, bounds, failing origin": tails_and_bounds,
}
