"""Second-moment methods cannot see the tails by which a small sample counts."""

import pytest

from phigamma import analyse
from phigamma.foundation.notices import collecting


@pytest.mark.parametrize("method", ["fosm", "lognormal", "lognormal_approximate", "geotechnical_fosm"])
@pytest.mark.parametrize("family", ["student", "logstudent", "lognormal"])
def test_they_say_so(method, family):
    heavy = {"dof": 4} if "student" in family else {}
    variables = {
        "R": {"distribution": family, "mean": 2, "cov": 0.1, **heavy},
        "S": {"distribution": "normal", "mean": 1, "cov": 0.1},
    }
    with collecting() as notices:
        note = analyse("R - S", variables, method=method)["note"].iloc[0]
    assert ("heavy tails" in note) == bool(heavy) == bool(notices)
