"""Stability of a cantilever wall with level backfill, for each metre of its length. Moments are about the toe."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phigamma.analysis.earth_pressure import rankine_active, soil_thrust, surcharge_thrust
from phigamma.foundation.arrays import Array, Values


@dataclass(frozen=True)
class Wall:
    """All but the width of the base. Stem and base share one `thickness`; `toe` is a share of the width."""

    height: Values
    thickness: Values
    toe: Values
    concrete_weight: Values
    soil_weight: Values
    friction_angle: Values
    surcharge: Values

    @property
    def least_width(self) -> Values:
        """The base that leaves no heel."""
        return self.thickness / (1 - self.toe)


class Action(NamedTuple):
    """A load's weight with its restoring moment, and its thrust with its overturning moment."""

    weight: Values
    restoring: Values
    thrust: Values
    overturning: Values


def actions(wall: Wall, width: Values) -> tuple[Action, Action, Action]:
    """Those of the concrete, the soil and the surcharge, with Rankine pressure on the plane through the heel."""
    stem_height = wall.height - wall.thickness
    heel = width * (1 - wall.toe) - wall.thickness
    heel_arm = width - heel / 2
    base = wall.concrete_weight * wall.thickness * width
    stem = wall.concrete_weight * wall.thickness * stem_height
    fill = wall.soil_weight * stem_height * heel
    active = rankine_active(wall.friction_angle)
    soil = soil_thrust(active, wall.soil_weight, wall.height)
    traffic = surcharge_thrust(active, wall.surcharge, wall.height)
    return (
        Action(base + stem, base * width / 2 + stem * (wall.toe * width + wall.thickness / 2), 0.0, 0.0),
        Action(fill, fill * heel_arm, soil, soil * wall.height / 3),
        Action(wall.surcharge * heel, wall.surcharge * heel * heel_arm, traffic, traffic * wall.height / 2),
    )


def bearing_pressures(loads: tuple[Action, ...], width: Values) -> list[Array]:
    """Each load's part of the greatest pressure under a base that takes no tension; NaN if the wall topples.

    Once the base lifts, the pressure is no longer linear in the loads. The parts are then those of its tangent,
    and still sum to it.
    """
    weight = sum(load.weight for load in loads)
    arm = sum(load.restoring - load.overturning for load in loads) / weight
    toe_side = arm <= width / 2
    edge = np.where(toe_side, arm, width - arm)
    edge = np.where(edge > 0, edge, np.nan)
    parts = []
    for load in loads:
        moment = load.restoring - load.overturning
        moment = np.where(toe_side, moment, load.weight * width - moment)
        in_contact = 4 * load.weight / width - 6 * moment / width**2
        lifting = (4 * load.weight / edge - 2 * moment / edge**2) / 3
        parts.append(np.where(edge >= width / 3, in_contact, lifting))
    return parts
