"""The worst place for trucks on an influence surface.

Each wheel's effect is the surface's mean under its tyre. Trucks are stepped along and across the deck, and the greatest
sum is kept.
"""

from dataclasses import dataclass

import numpy as np

from phigamma.analysis.customary import INCH
from phigamma.analysis.line_elements import Line
from phigamma.analysis.vehicles import Vehicle
from phigamma.foundation.arrays import Array

STEP = INCH  # between the positions tried; it divides the AASHTO trucks' gauge and gaps


@dataclass(frozen=True)
class Wheels:
    """In m: a wheel's contact along and across the traffic, and the distances to its centre from the truck's other
    wheel, from the nearest wheel of a truck beside it, and from the kerb."""

    length: float
    width: float
    gauge: float
    passing: float
    kerb: float


class Roadway:
    """A wheel's nodal forces at every position on a deck, whose lines run with the traffic and across it."""

    def __init__(self, lengthwise: Line, crosswise: Line, wheels: Wheels) -> None:
        self.wheels = wheels
        self._lengthwise = _patches(lengthwise, wheels.length, 0.0)
        self._crosswise = _patches(crosswise, wheels.width, wheels.kerb)

    def worst(self, surface: Array, vehicle: Vehicle, abreast: bool = False) -> float:
        """The greatest effect of the vehicle, driving either way; with `abreast`, of one or of two side by side."""
        wheel = self._lengthwise @ surface @ self._crosswise.T
        gauge, passing = round(self.wheels.gauge / STEP), round(self.wheels.passing / STEP)
        axle = (wheel[:, :-gauge] + wheel[:, gauge:]) / 2
        offsets = np.round(vehicle.offsets / STEP).astype(int)
        greatest = 0.0
        for shifts in (offsets, offsets[-1] - offsets) if vehicle.gaps else (offsets,):
            truck = np.zeros((len(axle) + offsets[-1], axle.shape[1]))
            for load, shift in zip(vehicle.axles, shifts, strict=True):
                truck[shift : shift + len(axle)] += load * axle
            greatest = max(greatest, truck.max())
            if abreast and truck.shape[1] > gauge + passing:
                best_so_far = np.maximum.accumulate(truck[:, : -gauge - passing], axis=1)
                greatest = max(greatest, (best_so_far + truck[:, gauge + passing :]).max())
        return float(greatest)


def _patches(axis: Line, size: float, margin: float) -> Array:
    start, end = axis.nodes[[0, -1]]
    steps = int(((end - start) / 2 - margin) / STEP + 1e-9)
    centres = (start + end) / 2 + STEP * np.arange(-steps, steps + 1)
    return axis.mean(centres - size / 2, centres + size / 2)
