"""The pile heads of an integral abutment under dead load, earth pressure, earthquake and temperature.

A case is one strip of abutment at one site, and one `effect`: bending (in N m) or shear (in N). Loads are positive
towards the span. docs/studies/integral_abutment.md describes the columns.
"""

import numpy as np
import pandas as pd

from phigamma.analysis import thermal_restraint as restraint
from phigamma.analysis.bisection import least
from phigamma.analysis.earth_pressure import (
    limiting_acceleration,
    mononobe_okabe,
    rankine_active,
    rankine_passive,
    soil_thrust,
)
from phigamma.codes.aashto_seismic import SITE_CLASSES, design_spectrum, increment_moment, seismic_force
from phigamma.columns.formulas import cell_error, label, numbers
from phigamma.errors import Faults, InputError, suggest, under
from phigamma.foundation.arrays import Array
from phigamma.foundation.notices import warn
from phigamma.structures.contract import Context, DesignCode, require

_POSITIVE = {
    **dict.fromkeys(["span", "wall_height", "deck_level", "strip_width", "pile_spacing", "pile_length"], "m"),
    **dict.fromkeys(["pga_g", "ss_g", "s1_g", "response_factor", "kh_share", "passive_movement"], ""),
    **dict.fromkeys(["deck_inertia", "pile_inertia"], "m^4"),
    **dict.fromkeys(["soil_weight", "subgrade_gradient"], "N/m^3"),
    "deck_area": "m^2",
    "modulus": "Pa",
    "expansion": "1/degC",
    "friction_angle": "rad",
    "natural_period": "s",
    "seismic_weight": "N",
}
_SIGNED = {
    "dead_force": "N",
    "dead_moment": "N*m",
    "eccentricity": "m",
    "setting_temperature": "degC",
    "design_minimum": "degC",
}
# Each is computed where the case leaves it empty.
_STATED = {"earth_force": "N", "seismic_increment": "N", "inertia_force": "N", "force_per_degree": "N/degC"}
_DEFAULTS = {"response_factor": 1.0, "kh_share": 1.0, "modulus": 200e9, "expansion": 11.7e-6, "eccentricity": 0.0}
UNITS = {
    **_POSITIVE,
    **_SIGNED,
    **_STATED,
    **dict.fromkeys(["code_increment", "code_inertia"], "N"),
    **dict.fromkeys(["plateau_start", "plateau_end"], "s"),
    "relief_per_degree": "N/degC",
    "frame_arm": "m",
}
EFFECTS = ("bending", "shear")
_INCREMENT_LEVEL = 0.6  # of the wall's height, after Seed and Whitman
_ROUNDED = 1.01  # a stated increment this close to the limit is at it
Columns = dict[str, Array]


def _refuse(cases: pd.DataFrame, wrong: Array, column: str, what: str, mend: str) -> None:
    if wrong.any():
        with under("cases"):
            raise cell_error(cases, int(wrong.argmax()), column, what, mend)


def _words(cases: pd.DataFrame, column: str, known: tuple[str, ...]) -> Array:
    spelling = {word.casefold(): word for word in known}
    words = np.array([spelling.get(label(word).casefold(), "") for word in cases[column]])
    first = label(cases[column].iloc[int((words == "").argmax())])
    _refuse(cases, words == "", column, f"is '{first}'", suggest(first, known))
    return words


def _read(cases: pd.DataFrame) -> Columns:
    needed = [name for name in (*_POSITIVE, *_SIGNED) if name not in _DEFAULTS]
    faults = Faults()
    for name in ("effect", "site_class", *needed):
        with faults.collect():
            require(cases, [name], "cases")
    faults.raise_any()
    given = {"effect": _words(cases, "effect", EFFECTS), "site_class": _words(cases, "site_class", SITE_CLASSES)}
    for name in (*_POSITIVE, *_SIGNED, *_STATED):
        with under("cases"):
            values = numbers(cases, name, complete=name in needed) if name in cases else np.full(len(cases), np.nan)
        given[name] = np.where(np.isnan(values), _DEFAULTS.get(name, np.nan), values)
        if name in _POSITIVE:
            _refuse(cases, given[name] <= 0, name, "is not positive", "Correct it.")
        elif name in _STATED:
            _refuse(cases, given[name] < 0, name, "is negative", "Give its size, or leave it empty.")
    _refuse(cases, given["friction_angle"] > 1.1, "friction_angle", "is over 63°", "Give its unit, as in `30 deg`.")
    _refuse(cases, given["pga_g"] > 5, "pga_g", "is over 5", "Give it in g, not in per cent.")
    too_warm = given["design_minimum"] > given["setting_temperature"]
    _refuse(cases, too_warm, "design_minimum", "is above the setting temperature", "Give the coldest design value.")
    return given


def _stated_or(stated: Array, computed: Array) -> Array:
    return np.where(np.isnan(stated), computed, stated)


def _earthquake(cases: pd.DataFrame, given: Columns, unit_thrust: Array) -> Columns:
    friction, stated = given["friction_angle"], given["seismic_increment"]
    spectrum = design_spectrum(given["site_class"], given["pga_g"], given["ss_g"], given["s1_g"])
    inertia = seismic_force(spectrum, given["natural_period"], given["seismic_weight"], given["response_factor"])

    def increment(kh: Array) -> Array:
        return unit_thrust * (mononobe_okabe(friction, kh, capped=True).coefficient - rankine_active(friction))

    limit, code_kh = limiting_acceleration(friction), given["kh_share"] * spectrum.ground
    mend = "Leave it empty to have it computed, or check the wall's height, width and soil."
    _refuse(cases, stated > _ROUNDED * increment(limit), "seismic_increment", "exceeds Mononobe-Okabe's limit", mend)
    wanted = np.fmin(stated, increment(limit))
    implied = np.fmin(least(lambda kh: increment(kh) >= wanted, 1e-9 * limit, limit), limit)
    kh = np.where(np.isnan(stated), code_kh, implied)
    sliding = kh >= limit * (1 - 1e-6)
    if sliding.any():
        sites = f" at {', '.join(dict.fromkeys(map(label, cases['site'][sliding])))}" if "site" in cases else ""
        warn(
            "mononobe_okabe",
            f"Mononobe-Okabe has no solution{sites}: the design acceleration reaches the tangent of the friction "
            "angle. The thrust is held at that limit, in the design and in every stronger earthquake, although the "
            "true thrust would go on rising.",
        )
    return {
        "seismic_increment": _stated_or(stated, increment(code_kh)),
        "inertia_force": _stated_or(given["inertia_force"], inertia),
        "code_increment": increment(code_kh),
        "code_inertia": inertia,
        "code_kh": code_kh,
        "kh": kh,
        "wedge": np.where(sliding, "no solution", "solved"),
        "ground_share": np.divide(spectrum.ground, spectrum.plateau),
        "spectrum_share": spectrum(given["natural_period"]) / spectrum.plateau,
        "plateau_start": np.asarray(spectrum.plateau_start),
        "plateau_end": np.asarray(spectrum.plateau_end),
    }


def _temperature(cases: pd.DataFrame, given: Columns) -> Columns:
    """A cooling deck draws the wall off the backfill, which stays active; a warming one meets its stiffness."""
    modulus, friction, height = given["modulus"], given["friction_angle"], given["wall_height"]
    rigidity, subgrade = modulus * given["pile_inertia"], given["subgrade_gradient"]
    short = given["pile_length"] < restraint.LONG_PILE * restraint.characteristic_length(rigidity, subgrade)
    mend = "The model is of long piles: check the units, or state `force_per_degree`."
    _refuse(cases, short & np.isnan(given["force_per_degree"]), "pile_length", "is short for its stiffness", mend)
    piles = restraint.pile_stiffness(rigidity, subgrade, given["strip_width"] / given["pile_spacing"])
    deck = restraint.deck_stiffness(
        modulus * given["deck_area"], modulus * given["deck_inertia"], given["span"], given["deck_level"]
    )
    mobilised = (rankine_passive(friction) - rankine_active(friction)) * given["soil_weight"] * given["strip_width"]
    backfill = restraint.backfill_stiffness(mobilised / (given["passive_movement"] * height), height)
    shortening = given["expansion"] * given["span"] / 2
    cooling, moment = restraint.pile_actions(deck, piles, shortening)
    warming, _ = restraint.pile_actions(deck, piles, shortening, backfill)
    return {
        "force_per_degree": _stated_or(given["force_per_degree"], cooling),
        "relief_per_degree": _stated_or(given["force_per_degree"], warming),
        "frame_arm": np.abs(moment / cooling),
    }


def _thrust_height(code: DesignCode) -> float | None:
    """The code's option: where it places the whole seismic thrust, as a share of the wall's height."""
    key = ("codes", code.name, "options")
    if unknown := sorted(set(code.options) - {"thrust_height"}):
        message = f"An abutment has no option '{unknown[0]}'."
        raise InputError(message, suggest(unknown[0], ["thrust_height"]), key=(*key, unknown[0]))
    share = code.options.get("thrust_height")
    if share is not None and not (isinstance(share, float) and 0.33 <= share < 1):
        mend = "Give a share of the wall's height, from 0.333 to below 1."
        raise InputError(f"The thrust cannot act at '{share}'.", mend, key=(*key, "thrust_height"))
    return share


def design(cases: pd.DataFrame, code: DesignCode, context: Context) -> pd.DataFrame:
    """The nominal forces on the strip, and their effects at the pile heads.

    A code's `thrust_height` moves the increment that it designs for, and not the one that loads the wall.
    """
    given = _read(cases)
    height, bending = given["wall_height"], given["effect"] == "bending"
    unit_thrust = soil_thrust(given["strip_width"], given["soil_weight"], height)
    found = _earthquake(cases, given, unit_thrust) | _temperature(cases, given)
    found["earth_force"] = _stated_or(given["earth_force"], unit_thrust * rankine_active(given["friction_angle"]))
    earth_arm, increment_arm, deck_arm = (
        np.where(bending, arm, 1.0) for arm in (height / 3, _INCREMENT_LEVEL * height, given["deck_level"])
    )
    increment = found["seismic_increment"] * increment_arm
    if share := _thrust_height(code):
        moment = increment_moment(found["earth_force"], found["seismic_increment"], height, share)
        increment = np.where(bending, moment, increment)
    cooling = found["force_per_degree"] * deck_arm
    return pd.DataFrame(
        {
            "effect": given["effect"],
            **found,
            "DCn": np.where(bending, given["dead_moment"] + given["dead_force"] * given["eccentricity"], 0.0),
            "EHn": found["earth_force"] * earth_arm,
            "AEn": increment,
            "EQn": found["inertia_force"] * deck_arm,
            "TUn": cooling * (given["setting_temperature"] - given["design_minimum"]),
            "unit_increment": unit_thrust * increment_arm,
            "per_cooling": cooling,
            "per_warming": found["relief_per_degree"] * deck_arm,
        }
    )
