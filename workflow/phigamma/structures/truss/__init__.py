"""Any plane truss, with or without tendons, under given joint loads or IRC traffic. Tension is positive."""

from phigamma.structures.truss.structure import BRIDGE, UNITS, Options, cases, design, prepare

__all__ = ["BRIDGE", "UNITS", "Options", "cases", "design", "prepare"]
