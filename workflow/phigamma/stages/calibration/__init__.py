"""Stage: which factors hit the target?"""

from phigamma.stages.calibration.stage import run

__all__ = ["run"]
