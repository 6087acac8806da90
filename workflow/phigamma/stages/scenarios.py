"""Stage: how safe is each design under each scenario's statistics?"""

import pandas as pd

from phigamma.foundation.large_tables import Spool
from phigamma.results.reader import Results
from phigamma.stages.job import Job
from phigamma.stages.reliability import solved_blocks
from phigamma.study.model_checks import check_model

COLUMNS = ["scenario", "case", "code", "limit_state", "method", "beta", "pf", "status", "weight"]


def run(job: Job) -> None:
    """Write the betas of every design in every scenario."""
    effects = job.table("effects")
    as_stated, table = Results.of(job).model, Spool(job.folder, pd.DataFrame(columns=COLUMNS))
    for name in job.study.scenarios:
        model = as_stated.under_scenario(name)
        check_model(model, effects)
        for part in filter(len, solved_blocks(model, effects, details=False)):
            table.add(part.assign(scenario=name)[COLUMNS])
    job.write("scenarios", table)
