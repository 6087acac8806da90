"""Interior girders of simple spans under a concrete deck: midspan moment and end shear by the two AASHTO codes."""

from phigamma.structures.girders.structure import EFFECTS, RULES, UNITS, WEIGHTS, design, effects

__all__ = ["EFFECTS", "RULES", "UNITS", "WEIGHTS", "design", "effects"]
