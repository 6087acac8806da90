import pandas as pd
import pytest


class Solver:
    """Solves one variable X, fitted to a table, against the level c."""

    def __init__(self, workspace):
        self.workspace = workspace

    def set(self, table, variable, c, limit_state="c - X", years=None, **keys):
        self.workspace.write("data.csv", pd.DataFrame(table).to_csv(index=False))
        variable = {
            key: {"file": "data.csv", **own} if key in ("sample", "tests") else own for key, own in variable.items()
        }
        study = {
            "cases": {"rows": [{"c": c}]},
            "codes": None,
            "calibrations": None,
            "variables": {"X": variable} | keys.pop("others", {}),
            "limit_state": limit_state,
            "reliability": {"method": "form", "reference_period": years} if years else {"method": "form"},
        }
        return self.workspace.set(**(study | keys))

    def __call__(self, *args, last="reliability", **keys):
        self.results = self.set(*args, **keys).run(last)
        return self.results.table("reliability")["beta"][0]

    def refusal(self, *args, **keys):
        return self.set(*args, **keys).problems()

    def said(self, kind):
        return " ".join(notice.message for notice in self.results.notices() if notice.kind == kind)

    @property
    def fit(self):
        return self.results.table("fits").iloc[0]


@pytest.fixture
def solve(workspace):
    return Solver(workspace)
