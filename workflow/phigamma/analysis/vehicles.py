"""Vehicles on a simple span: exact envelopes of moment and shear, the lever rule, and a tyre's contact."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from phigamma.analysis.customary import INCH
from phigamma.foundation.arrays import Array, Values


@dataclass(frozen=True)
class Vehicle:
    """Axle loads in N from front to rear, and the gaps between them in m."""

    axles: tuple[float, ...]
    gaps: tuple[float, ...] = ()

    @property
    def offsets(self) -> Array:
        """Each axle's distance from the first."""
        return np.cumsum((0.0, *self.gaps))


def _trains(vehicle: Vehicle) -> Iterator[tuple[float, float, float]]:
    """For each axle and each run of axles around it: the run's load, and its first moments to either side.

    The influence line carried on past the supports is negative there, so the run that is really on the span is
    the one that gives the most. No position has to be searched for.
    """
    loads = np.array(vehicle.axles)
    for at, offset in enumerate(vehicle.offsets):
        moments = loads * np.abs(vehicle.offsets - offset)
        for first, last in product(range(at + 1), range(at, len(loads))):
            yield loads[first : last + 1].sum(), moments[first:at].sum(), moments[at : last + 1].sum()


def _moment(total: Values, left: float, right: float, span: Values, section: Values) -> Array:
    return np.asarray((total * section * (span - section) - left * (span - section) - right * section) / span)


def greatest_moment(vehicle: Vehicle, span: Values, lane: float = 0.0) -> Array:
    """The greatest moment anywhere on the span, in N m, with `lane` N/m over all of it at the same section."""
    moments = []
    for load, left, right in _trains(vehicle):
        total = load + lane * span / 2
        section = np.clip(span / 2 + (left - right) / (2 * total), 0, span)
        moments.append(_moment(total, left, right, span, section))
    return np.max(moments, axis=0)


def midspan_moment(vehicle: Vehicle, span: Values) -> Array:
    """The greatest moment at midspan, in N m."""
    return np.max([_moment(*train, span, span / 2) for train in _trains(vehicle)], axis=0)


def midspan_deflection(vehicle: Vehicle, span: Values, rigidity: Values) -> Array:
    """The greatest deflection at midspan in bending, in m, for a rigidity EI in N m2."""
    offsets = vehicle.offsets
    # Each axle stands at midspan in turn, and so do points between them.
    centred = np.interp(np.linspace(0, len(offsets) - 1, 12 * len(offsets) - 11), range(len(offsets)), offsets)
    length = np.asarray(span)[..., None, None]
    reach = np.maximum(length / 2 - np.abs(offsets - centred[:, None]), 0)  # from the nearer support
    return (reach * (3 * length**2 - 4 * reach**2) @ np.array(vehicle.axles)).max(axis=-1) / (48 * rigidity)


def end_shear(vehicle: Vehicle, span: Values, end_share: Values = 1.0, share: Values = 1.0) -> Array:
    """The greatest shear at a support, in N: `end_share` of the axle that stands on it and `share` of the others."""
    shears = []
    for (at, offset), direction in product(enumerate(vehicle.offsets), (1, -1)):
        distances = direction * (vehicle.offsets - offset)
        others = sum(
            load * np.maximum(0, 1 - distance / span)
            for load, distance in zip(vehicle.axles, distances, strict=True)
            if distance > 0
        )
        shears.append(end_share * vehicle.axles[at] + share * others + np.zeros_like(span))
    return np.max(shears, axis=0)


def lever_rule(vehicle: Vehicle, spacing: Values) -> Array:
    """The greatest reaction of an interior support to a row of loads, with the deck hinged over every support."""
    reactions = [
        sum(
            load * np.maximum(0, 1 - abs(offset - over) / spacing)
            for load, offset in zip(vehicle.axles, vehicle.offsets, strict=True)
        )
        for over in vehicle.offsets
    ]
    return np.max(reactions, axis=0)


def wheels_abreast(trucks: int, gauge: float, passing: float) -> Vehicle:
    """The unit wheels of trucks side by side, `passing` apart from wheel to wheel, as a row of loads."""
    return Vehicle((1.0,) * (2 * trucks), ((gauge, passing) * trucks)[:-1])


def patch_moment(span: Values, patch: Values, gauge: float | None = None) -> Array:
    """The greatest moment of a wheel of 1 N spread over `patch` along the span, or of two `gauge` apart, in N m."""
    one = np.where(patch <= span, span / 4 - patch / 8, span**2 / (8 * np.maximum(patch, span)))
    if gauge is None:
        return one
    reach = np.maximum(span - (gauge + patch) / 2, 0)
    return np.maximum(one, reach**2 / (2 * np.maximum(span - patch, np.maximum(reach, 1e-9))))


def tyre_contact_length(load: Values, pressure: Values, width: Values) -> Array:
    """The length of one tyre's contact along the traffic, in m. Pezo et al., as Eq. 1 of Eamon et al."""
    relative = load / pressure / INCH**2
    return np.asarray((0.28905 + 1.0627 * relative - 0.00202 * relative**2) * INCH**2 / width)
