"""The layout shows the architecture. import-linter holds the imports; these hold the rest."""

import re
from itertools import pairwise

from phigamma.foundation.stage_table import UPSTREAM
from phigamma.results import Results
from phigamma.workspace import BUNDLE, PACKAGE


def test_no_folder_has_more_than_twenty_modules():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    assert [folder.name for folder in folders if len(list(folder.glob("*.py"))) > 20] == []


def test_the_graph_drawn_above_the_rules_is_that_of_the_stages():
    lines = [line for line in (BUNDLE / "workflow/rules/stages.smk").read_text().splitlines() if "->" in line]
    drawn = {edge for line in lines for edge in pairwise(re.findall(r"[a-z]+", line))}
    assert drawn == {(before, stage) for stage, after in UPSTREAM.items() for before in after}


def test_the_reader_of_results_cannot_write():
    assert not hasattr(Results, "write")
