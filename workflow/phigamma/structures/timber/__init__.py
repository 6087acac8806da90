"""Wood bridges: the code's rules size each one, and a finite-element model loads it."""

from phigamma.structures.timber.structure import (
    BASES,
    GIVEN,
    OPTION_UNITS,
    UNITS,
    Options,
    cases,
    design,
    effects,
    prepare,
)

__all__ = ["BASES", "GIVEN", "OPTION_UNITS", "UNITS", "Options", "cases", "design", "effects", "prepare"]
