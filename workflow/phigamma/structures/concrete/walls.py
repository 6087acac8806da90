"""A cantilever retaining wall whose base is just wide enough for one check of stability."""

from collections.abc import Mapping

import numpy as np

from phigamma.analysis.bisection import first
from phigamma.analysis.retaining_wall import Wall, actions, bearing_pressures
from phigamma.errors import InputError
from phigamma.foundation.arrays import Array

_WIDEST = 5  # times the height


def _wall(case: Mapping[str, Array]) -> Wall:
    # `live_ratio` is the thrust of the surcharge over that of the soil.
    surcharge = case["live_ratio"] * case["soil_weight"] * case["height"] / 2
    names = ("height", "thickness", "toe", "concrete_weight", "soil_weight", "friction_angle")
    return Wall(**{name: case[name] for name in names}, surcharge=surcharge)


def stability(case: Mapping[str, Array], width: Array) -> tuple[Array, list[Array]]:
    """The resistance in each case's action, and the effects of the concrete, the soil and the surcharge.

    The surcharge may be absent from the heel, so its weight adds to the bearing pressure but resists nothing.
    """
    loads = actions(_wall(case), width)
    concrete, soil, _ = loads
    modes = [case["action"] == "overturning", case["action"] == "sliding"]
    holding = [concrete.restoring + soil.restoring, case["base_friction"] * (concrete.weight + soil.weight)]
    effects = [
        np.select(modes, [load.overturning, load.thrust], pressure)
        for load, pressure in zip(loads, bearing_pressures(loads, width), strict=True)
    ]
    return np.select(modes, holding, case["bearing_capacity"]), effects


def wall(case: Mapping[str, Array], safety: Array) -> dict[str, Array]:
    """The narrowest base with that factor of safety."""
    narrowest, widest = np.asarray(_wall(case).least_width), _WIDEST * case["height"]
    if (case["thickness"] >= case["height"]).any():
        raise InputError("A wall is as thick as it is high.", "Check `thickness` and its unit.", key=("cases",))

    def holds(width: Array) -> Array:
        resistance, effects = stability(case, width)
        return resistance >= safety * sum(effects)

    width = first(holds, narrowest, widest)
    if np.isnan(width).any():
        at = np.isnan(width).argmax()
        raise InputError(
            f"No base gives the wall with live_ratio {case['live_ratio'][at]:g} a factor of safety of "
            f"{safety[at]:.2f} in {case['action'][at]}.",
            "Lower the wall or its surcharge, or found it on better ground.",
            key=("cases",),
        )
    resistance, effects = stability(case, width)
    return {"base_width": width, "Rn": resistance, "service": np.sum(effects, axis=0)}
