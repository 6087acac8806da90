"""Reinforced concrete members and retaining walls, sized to the KCI working-stress or strength rules, or to KDS."""

from phigamma.structures.concrete.structure import UNITS, arrays, cases, design, effects, rules_of

__all__ = ["UNITS", "arrays", "cases", "design", "effects", "rules_of"]
