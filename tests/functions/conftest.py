import math

import pytest


@pytest.fixture
def scaled(workspace, monkeypatch):
    """A study of capacity(R) - S with two normals. `beta_of(k)` is its closed form if capacity(r) is k r."""
    monkeypatch.setenv("PHIGAMMA_STANDBY", "off")  # for a job or two it costs more than it saves
    workspace.beta_of = lambda k: (10 * k - 5) / math.hypot(k, 1)
    return workspace.set(
        functions={"capacity": "model.py"},
        cases={"rows": [{"a": 1}]},
        codes=None,
        calibrations=None,
        variables={
            "R": {"distribution": "normal", "mean": 10, "std": 1},
            "S": {"distribution": "normal", "mean": 5, "std": 1},
        },
        limit_state="capacity(R) - S",
    )
