"""Figures 1 and 2, Eq. 1 to 8 and Table 2 of Cho (1986), computed from the study's own targets and statistics."""

from phigamma.supplements.kci_concrete.sections import supplement

__all__ = ["supplement"]
