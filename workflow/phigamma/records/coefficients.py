"""The coefficients of a formula, fitted by the likelihood of measured over predicted, and what the tests leave open.

The search starts from least squares on the logarithms, and runs along the axes that those show to be independent.
Intervals come from the curvature of the likelihood, with Student's t. They are exact for a complete lognormal sample
whose logarithm is linear in the coefficients.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
from scipy import special

from phigamma.errors import InputError
from phigamma.foundation.arrays import Array
from phigamma.records.likelihood import likeliest, log_terms, maximum
from phigamma.records.parameters import LEAST_VALUES, Method, Parameters, straightened
from phigamma.reliability.distributions.families import POSITIVE

Prediction = Callable[[Mapping[str, float]], Array]
_STEP = 1e-5
_UNIT_STD = dict.fromkeys(("gumbel", "gev", "weibull", "frechet"), np.pi / np.sqrt(6))  # at a scale of one
_DEPENDENT = 1e-6  # the singular value, among those of unit columns, below which coefficients cannot be told apart


@dataclass(frozen=True)
class Coefficients:
    """The fitted `values` with their 95 % `intervals`, and the `units` of these and of the formula's inputs.

    If they can rescale the prediction, they take up the bias, and `lost` is one less than their number. `covariance`
    is that of their errors in units of the scatter, after the bias's unless they take that up. `central` and `widest`
    are the least variance of a prediction in the same units, and the greatest among the tests.
    """

    values: dict[str, float]
    units: dict[str, str]
    intervals: dict[str, list[float]]
    lost: int
    covariance: list[list[float]]
    central: float
    widest: float

    def as_text(self) -> str:
        """For the table of fits."""
        return json.dumps(asdict(self))

    @classmethod
    def of_text(cls, text: str) -> Self:
        """From the table of fits."""
        return cls(**json.loads(text))

    def widening(self, predict: Prediction | None) -> Array:
        """How much wider than at the centre of the tests one more ratio scatters: in each row that `predict` gives, or
        else at the test that lies farthest out."""
        leverage = np.array(self.widest)
        if predict:
            slopes = _slopes(predict, self.values)
            slopes = np.column_stack([np.ones(len(slopes)), slopes]) if self.lost == len(self.values) else slopes
            leverage = (slopes @ np.array(self.covariance) * slopes).sum(axis=1)
        return np.sqrt((1 + leverage) / (1 + self.central))


def _slopes(predict: Prediction, at: Mapping[str, float]) -> Array:
    """The derivative of the prediction's logarithm by each coefficient, a column each."""
    columns = []
    for name, value in at.items():
        step = _STEP * (abs(value) if abs(value) > 0 else 1.0)
        above, below = (np.log(predict({**at, name: value + side * step})) for side in (1, -1))
        columns.append((above - below) / (2 * step))
    return np.column_stack(columns)


def _is_multiplier(predict: Prediction, starts: Mapping[str, float], name: str) -> bool:
    """Whether the prediction is a power of this coefficient, which is then sought by its logarithm."""
    once, twice, fourfold = (np.log(predict({**starts, name: times * starts[name]})) for times in (1, 2, 4))
    return starts[name] > 0 and np.allclose(twice - once, fourfold - twice, rtol=1e-9, atol=0)


def _curvature(function: Callable[[Array], float], at: Array) -> Array:
    steps = 1e-3 * np.eye(len(at))
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    rows = [
        [sum(sign * function(at + a * one + b * other) for a, b, sign in corners) for one in steps] for other in steps
    ]
    return np.array(rows) / 4e-6


def _rescaling(slopes: Array) -> Array | None:
    """The change of the unknowns that adds one to the logarithm of every prediction, if there is such a change."""
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    lengths = np.linalg.norm(slopes, axis=0) + 1e-300
    change = np.linalg.lstsq(slopes / lengths, np.ones(len(slopes)))[0] / lengths
    return change if np.allclose(slopes @ change, 1, rtol=0, atol=1e-6) else None


def _require_told_apart(slopes: Array, names: list[str]) -> None:
    lengths = np.linalg.norm(slopes, axis=0)
    if idle := [name for name, length in zip(names, lengths, strict=True) if not 0 < length < np.inf]:
        mend = "Use it in `predicted`, give it another starting value, or remove it."
        raise InputError(f"The coefficient '{idle[0]}' does not change the prediction of these tests.", mend)
    if np.linalg.svd(slopes / lengths, compute_uv=False)[-1] < _DEPENDENT:
        mend = "Give one of them a fixed value under `columns`, or add tests in which the inputs differ."
        raise InputError(f"These tests cannot tell the coefficients {', '.join(names)} apart.", mend)


@np.errstate(all="ignore")
def fit_coefficients(
    measured: Array,
    censored: Array | None,
    predict: Prediction,
    starts: Mapping[str, tuple[float, str]],
    method: Method,
) -> Coefficients:
    """The coefficients of greatest likelihood. `starts` has the starting value and the unit of each."""
    from scipy import optimize

    names, family = list(starts), method.family
    bounds = np.zeros(len(measured), dtype=bool) if censored is None else censored
    if (failures := int((~bounds).sum())) < LEAST_VALUES + len(names) - 1:
        mend = f"These coefficients need {LEAST_VALUES + len(names) - 1}. Add tests, or join groups."
        raise InputError(f"There are {failures} test(s) that are not censored.", mend)
    first = {name: value for name, (value, _) in starts.items()}
    logged = np.array([_is_multiplier(predict, first, name) for name in names])

    def named(x: Array) -> dict[str, float]:
        return dict(zip(names, np.where(logged, np.exp(x), x).tolist(), strict=True))

    def residuals(x: Array, centred: bool) -> Array:
        logs = np.log(measured / predict(named(x)))
        return logs - centred * logs.mean()

    def slopes_at(x: Array) -> Array:
        return _slopes(predict, named(x)) * np.where(logged, np.exp(x), 1.0)

    x = np.where(logged, np.log(list(first.values())), list(first.values()))
    x = optimize.least_squares(residuals, x, x_scale="jac", args=(_rescaling(slopes_at(x)) is None,)).x
    _require_told_apart(slopes_at(x), names)
    takes_bias = _rescaling(slopes_at(x)) is not None

    # The unknowns are the change of the bias (unless the coefficients take it up) and of each coefficient, along
    # axes on which a step of one moves the ratios by their scatter; then the logarithm of the scale, and any shape.
    def design_at(x: Array) -> Array:
        return slopes_at(x) if takes_bias else np.column_stack([np.ones(len(measured)), slopes_at(x)])

    scatter, design = residuals(x, True).std(), design_at(x)
    fit = likeliest(measured / predict(named(x)), censored, method)
    if not (scatter > 1e-9 and np.isfinite(fit.scale + fit.shape)):
        raise InputError("The formula leaves no scatter that can be fitted.", "Check it, and the starting values.")
    axes, count = np.linalg.inv(np.linalg.qr(design, mode="r")) * scatter * np.sqrt(len(design)), design.shape[1]
    level = 1.0 if family in POSITIVE or takes_bias else float(fit.location)
    location = float(straightened(family, 1.0)) if takes_bias else fit.location

    def unpacked(unknowns: Array) -> tuple[Array, Parameters]:
        change = axes @ unknowns[:count]
        shape = fit.shape + unknowns[-1] if method.fits_shape else fit.shape
        moved = Parameters(
            location + (0 if takes_bias else level * change[0]), fit.scale * np.exp(unknowns[count]), shape
        )
        return x + change[-len(names) :], moved

    def mean_log_likelihood(unknowns: Array) -> float:
        at, parameters = unpacked(unknowns)
        predicted = predict(named(at))
        y = straightened(family, measured / predicted)
        densities = log_terms(family, parameters, y[~bounds]) - (
            0 if family in POSITIVE else np.log(predicted[~bounds])
        )
        total = densities.sum() + log_terms(family, parameters, y[bounds], above=True).sum()
        return float(total / len(y)) if np.isfinite(total) else -np.inf

    unknowns = np.zeros(count + 1 + method.fits_shape)
    if not method.fits_shape:
        unknowns = optimize.minimize(lambda each: -mean_log_likelihood(each), unknowns, method="BFGS").x
    unknowns = maximum(mean_log_likelihood, unknowns)
    information = -len(measured) * _curvature(mean_log_likelihood, unknowns)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-4:
        mend = "Give other starting values, fewer coefficients, or tests that failed at more than one level."
        raise InputError("The search for the coefficients found no single best fit.", mend)
    best, parameters = unpacked(unknowns)
    covariance = axes @ np.linalg.inv(information)[:count, :count] @ axes.T
    freedom = max(failures - count, 1)
    reach = special.stdtrit(freedom, 0.975) * np.sqrt(np.diag(covariance)[-len(names) :] * failures / freedom)
    lows, highs = named(best - reach), named(best + reach)

    relative = covariance / np.square(parameters.scale * _UNIT_STD.get(family, 1.0) / level)
    design = design_at(best)
    to_bias = _rescaling(design)
    assert to_bias is not None
    to_values = np.append(np.ones(count - len(names)), np.where(logged, np.exp(best), 1.0))
    return Coefficients(
        named(best),
        {name: unit for name, (_, unit) in starts.items()},
        {name: [lows[name], highs[name]] for name in names},
        count - 1,
        (relative * np.outer(to_values, to_values)).tolist(),
        float(1 / (to_bias @ np.linalg.solve(relative, to_bias))),
        float((design @ relative * design).sum(axis=1).max()),
    )
