"""Stage: how safe is each design?"""

from collections.abc import Iterator

import pandas as pd

from phigamma.foundation.large_tables import Spool
from phigamma.foundation.progress import log, progress
from phigamma.results.reader import Results
from phigamma.stages.job import Job
from phigamma.storage import stacked
from phigamma.study.model import Model
from phigamma.study.model_checks import check_model

_BLOCK = 50_000
_SAMPLED_BLOCK = 20


def solved_blocks(model: Model, effects: pd.DataFrame, *, details: bool = True) -> Iterator[pd.DataFrame]:
    """The reliability of these designs, block by block."""
    methods = {model.settings(limit_state)["method"] for limit_state in model.study.limit_state}
    starts = range(0, len(effects), _SAMPLED_BLOCK if methods & {"monte_carlo", "importance", "subset"} else _BLOCK)
    for start in progress(starts, "reliability"):
        yield model.reliability(effects.iloc[start : start + starts.step], details=details)


def solved(job: Job, model: Model, effects: pd.DataFrame, *, details: bool = True) -> pd.DataFrame:
    """The reliability of this shard's share of the designs, held whole."""
    return stacked([pd.DataFrame(), *solved_blocks(model, effects.iloc[job.share(len(effects))], details=details)])


def run(job: Job) -> None:
    """Check the model, and write the betas of this shard's designs."""
    results = Results.of(job)
    if job.shard == 0:
        check_model(results.model, job.table("effects"))
    table, rows, missing = Spool(job.folder, pd.DataFrame()), 0, 0
    for part in filter(len, solved_blocks(results.model, job.own_rows("effects"))):
        table.add(part)
        rows, missing = rows + len(part), missing + int(part["beta"].isna().sum())
    job.write("reliability", table, results.units)
    if missing:
        log.warning("Beta was not found in %d of %d rows; their `status` says why.", missing, rows)
