"""What temperature costs the piles of an integral abutment in an earthquake, and how the paper's figures compare."""

from phigamma.supplements.integral_abutment.sections import supplement

__all__ = ["supplement"]
