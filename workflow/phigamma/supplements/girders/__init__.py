"""The report's pages on AASHTO girders: beta over span for each material, and our factors beside the published ones."""

from phigamma.supplements.girders.sections import supplement

__all__ = ["supplement"]
