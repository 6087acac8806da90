"""The best factors before rounding."""

from phigamma.calibration.optimiser.continuous import Optimum, optimum, without_limits

__all__ = ["Optimum", "optimum", "without_limits"]
