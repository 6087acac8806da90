"""The checks of IS 800:2007 on the members of a truss, under the factored loads of IRC:6."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from phigamma.codes import is800
from phigamma.foundation.arrays import Array

CHECKS = np.array(["yield", "rupture", "buckling"])


def _demands(parts: pd.DataFrame, factors: Mapping[str, Array]) -> list[Array]:
    """The factored tension and compression. A load that relieves takes its lower factor, which for traffic is zero."""
    demands = []
    for sign, live in ((1, parts["L_max"]), (-1, parts["L_min"])):
        dead = sign * parts["Dn"].to_numpy()
        permanent = np.maximum(factors["gamma_D"] * dead, factors["gamma_D_relieving"] * dead)
        imposed = factors["gamma_L"] * np.maximum(sign * live.to_numpy(), 0)
        demands.append(np.maximum(permanent + factors["gamma_P"] * sign * parts["Pn"].to_numpy() + imposed, 0))
    return demands


def check(parts: pd.DataFrame, factors: Mapping[str, Array], *, widen: bool = False) -> pd.DataFrame:
    """The area that each member needs, and the check that asks for it.

    With `widen`, a member that is too slender gets the radius of gyration that just meets the limit.
    """
    tension, compression = _demands(parts, factors)
    bars = (parts["kind"] == "bar").to_numpy()
    fy, fu, radius = (parts[name].to_numpy() for name in ("fy", "fu", "radius"))
    length = (parts["effective_length"] * parts["length"]).to_numpy()
    limit = np.where(bars, is800.slenderness_limit(compression > 0), np.nan)
    if widen:
        radius = np.fmax(radius, length / limit)
    buckling = is800.buckling_stress(length / radius, fy, parts["imperfection"].to_numpy(), parts["modulus"].to_numpy())
    rupture = is800.rupture_stress(fu, parts["net_share"].to_numpy())
    areas = np.array(
        [
            tension * factors["gamma_m0"] / fy,
            tension * factors["gamma_m1"] / rupture,
            bars * compression * factors["gamma_m0"] / buckling,
        ]
    )
    return pd.DataFrame(
        {
            "radius": radius,
            "slenderness": length / radius,
            "slenderness_limit": limit,
            "buckling_stress": buckling,
            "rupture_stress": rupture,
            "required_area": areas.max(axis=0),
            "check": np.where(areas.any(axis=0), CHECKS[areas.argmax(axis=0)], "none"),
        },
        index=parts.index,
    )
