"""Lateral pressure of dry, cohesionless soil. Angles are in radians; thrusts are in N for each metre of wall."""

from typing import NamedTuple

import numpy as np

from phigamma.foundation.arrays import Array, Values


def rankine_active(friction: Values, slope: Values = 0.0) -> Array:
    """Active coefficient behind a smooth vertical wall. NaN where the backfill is steeper than its friction angle."""
    root = _slope_root(friction, slope)
    return np.cos(slope) * (np.cos(slope) - root) / (np.cos(slope) + root)


def rankine_passive(friction: Values, slope: Values = 0.0) -> Array:
    """Passive coefficient before a smooth vertical wall. NaN where the ground is steeper than its friction angle."""
    root = _slope_root(friction, slope)
    return np.cos(slope) * (np.cos(slope) + root) / (np.cos(slope) - root)


def _slope_root(friction: Values, slope: Values) -> Array:
    square = np.cos(slope) ** 2 - np.cos(friction) ** 2
    return np.sqrt(np.where(square >= 0, square, np.nan))


def soil_thrust(coefficient: Values, unit_weight: Values, height: Values) -> Array:
    """Resultant of the triangular pressure, which acts at a third of the height."""
    return np.asarray(coefficient * unit_weight * height**2 / 2)


def surcharge_thrust(coefficient: Values, surcharge: Values, height: Values) -> Array:
    """Resultant of the pressure from a uniform surcharge, which acts at half the height."""
    return np.asarray(coefficient * surcharge * height)


def limiting_acceleration(friction: Values, slope: Values = 0.0, kv: Values = 0.0) -> Array:
    """The horizontal acceleration, in g, beyond which the backfill itself slides and no wedge is in equilibrium."""
    return (1 - kv) * np.tan(friction - slope)


class SeismicPressure(NamedTuple):
    """The thrust is `soil_thrust(coefficient, ...) * (1 - kv)`. Where `solved` is false there is no equilibrium."""

    coefficient: Array
    solved: Array


def mononobe_okabe(
    friction: Values,
    kh: Values,
    kv: Values = 0.0,
    *,
    wall_friction: Values = 0.0,
    slope: Values = 0.0,
    batter: Values = 0.0,
    capped: bool = False,
) -> SeismicPressure:
    """Active coefficient K_AE under accelerations in g; with none it is Coulomb's. AASHTO LRFD, A11.3.

    `batter` is the back of the wall from the vertical, positive where the soil rests on it. Past
    `limiting_acceleration` the coefficient is NaN, or with `capped` its value at that limit.
    """
    inertia = np.arctan2(kh, 1 - kv)
    limit = friction - slope
    within = inertia <= limit + 1e-12
    inertia = np.minimum(inertia, limit)
    leaning = np.cos(wall_friction + batter + inertia)
    possible = (leaning > 0) & (limit >= 0) & (kv < 1)
    leaning = np.where(possible, leaning, np.nan)
    wedge = np.sin(friction + wall_friction) * np.sin(limit - inertia) / (leaning * np.cos(slope - batter))
    coefficient = np.cos(friction - inertia - batter) ** 2 / (
        np.cos(inertia) * np.cos(batter) ** 2 * leaning * (1 + np.sqrt(wedge)) ** 2
    )
    return SeismicPressure(np.where(within | capped, coefficient, np.nan), np.asarray(within & possible))
