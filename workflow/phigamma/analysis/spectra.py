"""The three-point response spectrum. Periods are in seconds, and accelerations in any one unit."""

from dataclasses import dataclass

import numpy as np

from phigamma.foundation.arrays import Array, Values


@dataclass(frozen=True)
class Spectrum:
    """Straight from the `ground`'s acceleration to the `plateau`, then falling as 1 / T through `one_second`."""

    ground: Values
    plateau: Values
    one_second: Values

    @property
    def plateau_end(self) -> Values:
        """The period at which the plateau ends."""
        return self.one_second / self.plateau

    @property
    def plateau_start(self) -> Values:
        """The period at which the plateau begins."""
        return 0.2 * self.plateau_end

    def __call__(self, period: Values) -> Array:
        """The spectral acceleration at this period."""
        rising = self.ground + (self.plateau - self.ground) * np.minimum(period / self.plateau_start, 1.0)
        return rising * self.plateau_end / np.maximum(period, self.plateau_end)
