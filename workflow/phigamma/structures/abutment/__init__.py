"""The pile heads of an integral abutment under dead load, earth pressure, earthquake and temperature."""

from phigamma.structures.abutment.structure import EFFECTS, UNITS, Columns, design

__all__ = ["EFFECTS", "UNITS", "Columns", "design"]
