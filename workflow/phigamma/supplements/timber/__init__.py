"""The report's pages on wood bridges."""

from phigamma.supplements.timber.sections import supplement

__all__ = ["supplement"]
