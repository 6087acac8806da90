"""A Gaussian process through the true calls of a function, by scikit-learn.

Engineering models are mostly products and powers, so an argument or a value that keeps its sign is taken on a
logarithmic scale, and a plane is fitted first. The process then models only what the plane leaves.
"""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import linalg

from phigamma.errors import InputError
from phigamma.foundation.arrays import Array
from phigamma.reliability.batches import chunks

_LENGTHS = (0.3, 100.0)  # bounds of a correlation length, in standard deviations of the calls' argument
_NOISE = (1e-10, 1e-2)  # bounds of the variance that is left to a model's own numerical noise


@dataclass(frozen=True)
class _Scale:
    """From values, a row a quantity, to standardised ones. `knee` is where a row turns from linear to logarithmic."""

    knee: Array
    centre: Array
    spread: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        sizes = np.abs(values)
        one_sign = (values.min(axis=1) > 0) | (values.max(axis=1) < 0)
        knee = np.where(one_sign, 0.1 * sizes.min(axis=1), 1e3 * sizes.max(axis=1))[:, None]
        knee = np.where(knee > 0, knee, 1.0)
        bent = np.arcsinh(values / knee)
        spread = bent.std(axis=1, keepdims=True)
        # An argument that has not varied yet may do so later, and must then count as far from every call.
        return cls(knee, bent.mean(axis=1, keepdims=True), np.where(spread > 1e-9, spread, 0.05))

    def standard(self, values: Array) -> Array:
        return (np.arcsinh(values / self.knee) - self.centre) / self.spread

    def natural(self, standard: Array) -> Array:
        return self.knee * np.sinh(standard * self.spread + self.centre)


def _process(lengths: int, start: Any) -> Any:
    try:
        from sklearn.gaussian_process import GaussianProcessRegressor
        from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
    except ImportError:
        raise InputError("A surrogate needs scikit-learn.", 'Install it: pip install "phigamma[surrogate]".') from None
    fresh = ConstantKernel(1.0, (1e-2, 1e4)) * Matern(np.full(lengths, 3.0), _LENGTHS, nu=2.5)
    return GaussianProcessRegressor(start or fresh + WhiteKernel(1e-6, _NOISE), alpha=1e-9)


class Kriging:
    """`arguments` has a row an argument and a column a call. The fit starts from that of `before`."""

    def __init__(self, arguments: Array, values: Array, before: "Kriging | None" = None) -> None:
        self.calls = len(values)
        self._inputs, self._output = _Scale.of(arguments), _Scale.of(values[None])
        x, y = self._inputs.standard(arguments).T, self._output.standard(values[None])[0]
        self._plane = linalg.lstsq(_with_ones(x), y, cond=1e-8)[0]
        rest = y - _with_ones(x) @ self._plane
        self._size = max(float(rest.std()), 1e-9)
        self._process: Any = _process(len(arguments), before and before._process.kernel_)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a length on its bound is no fault
            self._process.fit(x, rest / self._size)
        self._doubt = max(1.0, self._left_out_error())

    def _left_out_error(self) -> float:
        """How far each call is from its prediction by the others, in the standard errors that the process claims."""
        inverse = linalg.cho_solve((self._process.L_, True), np.eye(self.calls))
        return float(np.sqrt(np.mean(np.square(self._process.alpha_) / np.diag(inverse))))

    def __call__(self, *arguments: Any) -> Array:
        """The predicted value."""
        x = self._inputs.standard(np.array(arguments, dtype=float).reshape(len(arguments), -1)).T
        smooth, process = self._process.kernel_.k1, self._process
        rest = np.concatenate([smooth(x[rows], process.X_train_) @ process.alpha_ for rows in chunks(len(x), 4096)])
        return self._output.natural(_with_ones(x) @ self._plane + self._size * rest)[0]

    def error(self, arguments: Array) -> Array:
        """The standard error of the prediction."""
        x = self._inputs.standard(arguments).T
        rest, error = self._process.predict(x, return_std=True)
        y = _with_ones(x) @ self._plane + self._size * rest
        return (self._output.natural(y + self._size * self._doubt * error) - self._output.natural(y))[0]


def _with_ones(x: Array) -> Array:
    return np.column_stack([np.ones(len(x)), x])
