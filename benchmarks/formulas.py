"""Design formulas as codes print them, with invented statistics, and their betas without phigamma.

Each has a size z. The reference finds, by bisection, the value of one load at which the member fails, and takes the
mean probability of exceeding it over Sobol points of the other variables, with SciPy's distributions.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

SMALLEST, LARGEST = 0.85, 1.25  # the range of z
_NUMPY = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "abs", "where", "pi")}
_NUMPY |= {"min": lambda *terms: np.minimum.reduce(np.broadcast_arrays(*terms))}
_NUMPY |= {"max": lambda *terms: np.maximum.reduce(np.broadcast_arrays(*terms))}


@dataclass(frozen=True)
class Formula:
    """The limit state falls as the variable `load` rises. With `as_function`, phigamma gets it as Python code."""

    name: str
    limit_state: str
    variables: dict[str, dict[str, Any]]
    load: str = "L"
    settings: dict[str, Any] = field(default_factory=dict)
    as_function: bool = False

    @property
    def function(self) -> Callable[..., Any]:
        """The limit state in NumPy, of z and the variables by name."""
        return eval(f"lambda z, {', '.join(self.variables)}: {self.limit_state.replace('^', '**')}", dict(_NUMPY))

    @property
    def given(self) -> Any:
        """What `phigamma.analyse` is given as the limit state."""
        return self.function if self.as_function else self.limit_state


def sizes(count: int) -> pd.DataFrame:
    return pd.DataFrame({"z": np.linspace(SMALLEST, LARGEST, count)})


def _family(name: str) -> Callable[[float, float], dict[str, Any]]:
    return lambda mean, cov: {"distribution": name, "mean": mean, "cov": cov}


normal, lognormal, gumbel, weibull = map(_family, ("normal", "lognormal", "gumbel", "weibull"))


def loads(dead: float, live: float) -> dict[str, dict[str, Any]]:
    return {"D": normal(dead, 0.10), "L": gumbel(live, 0.25)}


def _concrete() -> list[Formula]:
    beam = "B*z*As*fy*(d - 0.59*z*As*fy/(fc*b))/1e8 - E*(D + L)"
    section = {"B": lognormal(1.02, 0.06), "As": normal(1500, 0.02), "fy": lognormal(560, 0.06)}
    section |= {"d": normal(500, 0.03), "fc": lognormal(38, 0.15), "b": normal(300, 0.02), "E": lognormal(1, 0.07)}
    k = "min(2, 1 + sqrt(200/d))"
    slab = {"B": lognormal(1.1, 0.2), "d": normal(300, 0.04), "rho": normal(0.01, 0.03), "fc": lognormal(38, 0.15)}
    return [
        Formula("Concrete beam in bending, ACI 318", beam, section | loads(1.1, 0.9)),
        Formula(
            "Concrete shear with its floor and cap, EN 1992",
            f"B*z*d*max(0.18*{k}*(100*rho*fc)^(1/3), 0.035*{k}^1.5*sqrt(fc)) - D - L",
            slab | loads(65, 50),
        ),
        Formula(
            "Punching, the least of three, ACI 318",
            "B*z*min(0.33, 0.17*(1 + 2/2), 0.083*(2 + 40*d/(4*(1000 + d))))*sqrt(fc)*4*(1000 + d)*d/1e3 - D - L",
            {"B": lognormal(1.2, 0.14), "d": normal(245, 0.06), "fc": lognormal(36, 0.16)} | loads(750, 520),
        ),
        Formula("The concrete beam as a Python function", beam, section | loads(1.1, 0.9), as_function=True),
    ]


def _steel() -> list[Formula]:
    steel = {"B": lognormal(1.03, 0.05), "A": normal(1, 0.03), "fy": lognormal(380, 0.07), "E": normal(2e5, 0.05)}
    s = "(25*sqrt(fy/E))"
    p = f"((1 + a*({s} - 0.2) + {s}^2)/2)"
    slender = "(35*sqrt(fy/E))"
    short, long = "(1.76*45*sqrt(E/fy))", "(5.2*45*sqrt(E/fy))"
    axial, bending = "((D + 0.1*L)/(4.8*z*B*fy/380))", "(L/(1 - (D + 0.1*L)/(6*E/2e5))/(3*z*B*fy/380))"
    return [
        Formula(
            "Column curve, EN 1993 and IS 800",
            f"B*z*A*fy*min(1, 1/({p} + sqrt({p}^2 - {s}^2))) - D - L",
            steel | {"a": lognormal(0.3, 0.3)} | loads(50, 50),
        ),
        Formula(
            "Column curve in two ranges, AISC 360",
            f"B*z*A*fy*where({slender} < 1.5, 0.658^({slender}^2), 0.877/{slender}^2) - D - L",
            steel | loads(38, 38),
        ),
        Formula(
            "Lateral buckling with its cap, AISC 360",
            f"B*z*A*fy*min(1, C*(1 - 0.38*(3300 - {short})/({long} - {short}))) - D - L",
            steel | {"C": lognormal(1.2, 0.08)} | loads(95, 95),
        ),
        Formula(
            "Beam-column interaction, AISC 360",
            f"1 - where({axial} >= 0.2, {axial} + 8/9*{bending}, {axial}/2 + {bending})",
            {name: steel[name] for name in ("B", "fy", "E")} | loads(0.75, 0.95),
        ),
        Formula(
            "Bending by section class, EN 1993",
            "B*z*A*fy*where(c <= 10*sqrt(235/fy), 1, 0.88) - D - L",
            {name: steel[name] for name in ("B", "A", "fy")} | {"c": normal(7.5, 0.04)} | loads(95, 95),
        ),
        Formula(
            "Two modes", "z*min(M, V) - D - L", {"M": lognormal(2, 0.1), "V": lognormal(2.3, 0.16)} | loads(0.5, 0.5)
        ),
    ]


def _connections() -> list[Formula]:
    plate = {"fy": lognormal(390, 0.08), "fu": lognormal(520, 0.05), "t": normal(10, 0.03)}
    return [
        Formula(
            "Bolt shear, bearing and block shear, AISC 360",
            "z*min(2.3*B*fb, 3.8*C*t*fu/10, K*t*(min(0.6*fu*430, 0.6*fy*570) + 115*fu)/1e3) - D - L",
            {"B": lognormal(1, 0.08), "C": lognormal(1.05, 0.12), "K": lognormal(1.05, 0.09), "fb": normal(900, 0.05)}
            | plate
            | loads(480, 480),
        ),
        Formula(
            "Bolt in tension and reversible shear",
            "(z*B*fb/900)^2 - (D + L)^2 - (1.6*V)^2",
            {
                "B": lognormal(1.05, 0.08),
                "fb": normal(900, 0.05),
                "V": {"distribution": "normal", "mean": 0.03, "std": 0.11},
            }
            | loads(0.22, 0.25),
        ),
        Formula(
            "Fillet weld at an angle, AISC 360",
            "B*z*a*0.6*fw*(1 + 0.5*sin(theta)^1.5)/1e3 - D - L",
            {"B": lognormal(1.1, 0.12), "a": normal(6, 0.1), "fw": lognormal(550, 0.08), "theta": normal(0.8, 0.1)}
            | loads(0.6, 0.6),
        ),
    ]


def _timber_and_soil() -> list[Formula]:
    ratio = "(0.822*E/22^2/fc)"
    nq = "(exp(pi*tan(phi))*tan(pi/4 + phi/2)^2)"
    width = "(2.2*z - 2*abs(e))"
    return [
        Formula(
            "Timber column, NDS",
            f"B*z*fc*((1 + {ratio})/1.6 - sqrt(((1 + {ratio})/1.6)^2 - {ratio}/0.8)) - D - L",
            {"B": lognormal(1, 0.08), "fc": weibull(30, 0.18), "E": lognormal(11000, 0.2)} | loads(2.2, 3.6),
        ),
        Formula(
            "Eccentric footing, EN 1997",
            f"B*{width}*(0.8*w*{nq} + w*{width}*({nq} - 1)*tan(phi)) - D - L",
            {"B": lognormal(1, 0.15), "phi": lognormal(0.58, 0.07), "w": normal(19, 0.05)}
            | {"e": {"distribution": "normal", "mean": 0.05, "std": 0.1}}
            | loads(330, 210),
        ),
    ]


HAZARD = {
    "values": [0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.4, 2.0, 3.0, 5.0],
    "rates": [0.6, 0.16, 0.07, 0.026, 0.009, 0.0038, 0.0011, 0.00036, 7e-5, 9e-6, 4e-7, 3e-9],
}


def _sites() -> list[Formula]:
    ground = {"distribution": "gev", "mean": 10.2, "std": 6.2, "shape": 0.137, "interval": 1, "occurrence": 0.89}
    return [
        Formula(
            "Collapse on a hazard curve",
            "z*C - S",
            {"C": lognormal(2.6, 0.66), "S": {"distribution": "table", "table": HAZARD}},
            "S",
            {"reference_period": 1},
        ),
        Formula(
            "Roof snow, after ASCE 7-22",
            "z*R - D - G*min(max(0.9865 - 0.1192*log(min(max(G, 1e-6), 50)) + 0.1865*r, 0)^2, 1)",
            {"R": normal(69, 0.09), "D": normal(15.75, 0.1), "r": {"distribution": "normal", "mean": 0, "std": 1}}
            | {"G": ground},
            "G",
            {"reference_period": 50},
        ),
    ]


FORMULAS = [*_concrete(), *_steel(), *_connections(), *_timber_and_soil(), *_sites()]


def distribution(stated: dict[str, Any]) -> Any:
    """SciPy's distribution for a stated one; for a load in time, that of one year with a load."""
    mean = stated["mean"]
    std = stated["std"] if "std" in stated else stated["cov"] * mean
    match stated["distribution"]:
        case "normal":
            return stats.norm(mean, std)
        case "lognormal":
            return stats.lognorm(np.sqrt(np.log1p((std / mean) ** 2)), scale=mean / np.hypot(1, std / mean))
        case "gamma":
            return stats.gamma((mean / std) ** 2, scale=std**2 / mean)
        case "weibull":
            shapes = np.linspace(1, 30, 29001)
            covs = np.sqrt(special.gamma(1 + 2 / shapes) / special.gamma(1 + 1 / shapes) ** 2 - 1)
            shape = np.interp(-std / mean, -covs, shapes)
            return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    unit = stats.genextreme(-stated.get("shape", 0))
    return stats.genextreme(-stated.get("shape", 0), mean - std * unit.mean() / unit.std(), std / unit.std())


def _exceedance(stated: dict[str, Any], years: float) -> tuple[Callable[[Any], Any], float, float]:
    """The probability that the load passes a value in so many years, and the range in which to look for that value."""
    if "table" in stated:
        log_values, log_rates = np.log(stated["table"]["values"]), np.log(stated["table"]["rates"])
        return lambda x: -np.expm1(-years * np.exp(np.interp(np.log(x), log_values, log_rates))), 0.01, 5.0
    load = distribution(stated)
    share = stated.get("occurrence", 1.0)
    return lambda x: -np.expm1(years * np.log1p(-share * load.sf(x))), max(load.ppf(1e-9), 0.0), load.isf(1e-12)


def reference(formula: Formula, z: float, log_points: int = 17) -> float:
    """Beta at one size. A first pass finds where the other variables lie at failure; the second samples around that."""
    others = {name: distribution(stated) for name, stated in formula.variables.items() if name != formula.load}
    exceeded, least, most = _exceedance(formula.variables[formula.load], formula.settings.get("reference_period", 1))
    function, centre, width = formula.function, np.zeros((len(others), 1)), np.full((len(others), 1), 2.0)
    for log_count in (13, log_points):
        points = special.ndtri(stats.qmc.Sobol(len(others), seed=1).random_base2(log_count).T + 2.0**-32)
        u = centre + width * points
        x = {
            name: np.where(row < 0, each.ppf(special.ndtr(row)), each.isf(special.ndtr(-row)))
            for (name, each), row in zip(others.items(), u, strict=True)
        }
        at_failure, step = np.full(u.shape[1], least), most - least
        with np.errstate(all="ignore"):
            for _ in range(30):
                step /= 2
                at_failure += step * (function(z=z, **x, **{formula.load: at_failure + step}) >= 0)
            terms = exceeded(at_failure + step / 2) * np.exp((points**2 - u**2).sum(axis=0) / 2) * width.prod()
        centre = np.average(u, axis=1, weights=terms)[:, None]
        width = 1.25 * np.sqrt(np.average((u - centre) ** 2, axis=1, weights=terms)).clip(1)[:, None]
    return float(-special.ndtri(terms.mean()))


def reference_curve(formula: Formula, z: Any, log_points: int = 17) -> Any:
    """Beta at many sizes, from a polynomial through seven."""
    betas = np.polynomial.Chebyshev.interpolate(
        lambda nodes: [reference(formula, node, log_points) for node in nodes], 6, domain=(SMALLEST, LARGEST)
    )
    return betas(z)
