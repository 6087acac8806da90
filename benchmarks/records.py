"""The figures of docs/records.md: python benchmarks/records.py [STATIONS]

Ten million daily gusts of 1,000 invented stations become annual maxima and Gumbel fits. Each side runs in a fresh
process, on one thread, and is timed after its imports. The fits are checked against those that pandas gives.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

import numpy as np
import pandas as pd

DAYS = 10_000
REPEATS = 5
STUDY = """
cases: {rows: [{station: S0000, capacity: 60 m/s}]}
variables:
  W: {distribution: gumbel, sample: {file: daily.csv, column: gust, by: station, maxima: {dates: date, least: 330}}}
limit_state: capacity - W
reliability: {reference_period: 50}
"""
# Linux counts the peak of a process's parent in ru_maxrss, but not in VmHWM.
_MEASURED = """
import json, re, sys, time
from pathlib import Path
import pandas as pd
{imports}
start = time.process_time()
{work}
seconds, status = time.process_time() - start, Path("/proc/self/status").read_text()
print(json.dumps([seconds, int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) / 2**20]))
"""
PANDAS = _MEASURED.format(imports="", work='pd.read_csv("daily.csv")')
WITH_DATES = _MEASURED.format(imports="", work='pd.read_csv("daily.csv", parse_dates=["date"])')
FITS = _MEASURED.format(
    imports="from phigamma.records.measurements import fit_tests\nfrom phigamma.schema.loading import load_study",
    work='fit_tests(Path(), load_study(Path(), "daily"))',
)
OURS = _MEASURED.format(
    imports="import phigamma.stages.fits\nfrom phigamma.stages.runner import run_stage",
    work='run_stage(Path(), "daily", "fits")',
)
WORK = {
    "`pandas.read_csv`, with the dates left as text": PANDAS,
    "The same with `parse_dates`": WITH_DATES,
    "phigamma: from the file to the tables of fits": FITS,
    "The whole stage `fits`, with its digests and Parquet files": OURS,
}


def write_workspace(root: Path, stations: int) -> pd.DataFrame:
    """Write the file and the study, and return the mean and the deviation of each station's annual maxima."""
    (root / "config/studies").mkdir(parents=True)
    (root / "config/studies/daily.yaml").write_text(STUDY)
    days, generator, expected = pd.date_range("1995-01-01", periods=DAYS), np.random.default_rng(0), {}
    dates = days.strftime("%Y-%m-%d").tolist()
    with (root / "daily.csv").open("w") as file:
        file.write("station,date,gust [m/s]\n")
        for name in (f"S{number:04}" for number in range(stations)):
            gusts = pd.Series(generator.gumbel(12, 3, DAYS).round(1)).mask(generator.random(DAYS) < 0.01)
            cells = ("" if gust != gust else gust for gust in gusts.tolist())
            file.writelines(f"{name},{date},{cell}\n" for date, cell in zip(dates, cells, strict=True))
            years = gusts.groupby(days.year).agg(["max", "count"])
            expected[name] = years["max"][years["count"] >= 330].agg(["mean", "std"])
    return pd.DataFrame(expected).T


def measured(program: str, root: Path) -> list[float]:
    """CPU seconds, and the peak memory in GB."""
    done = subprocess.run([sys.executable, "-c", program], cwd=root, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def main(stations: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        expected = write_workspace(root, stations)
        runs = [{name: measured(program, root) for name, program in WORK.items()} for _ in range(REPEATS)]
        fits = pd.read_parquet(root / "results/daily/fits.parquet").query("resample == 0").set_index("group")
        np.testing.assert_allclose(fits.loc[expected.index, ["bias", "std"]], expected, rtol=1e-9)
        size = (root / "daily.csv").stat().st_size / 2**20
    print(f"{stations * DAYS:,} rows of {stations:,} stations, {size:.0f} MB; medians of {REPEATS} rounds")
    print("| Work | CPU seconds | Peak GB | Times the plain read | Times the read with dates |\n|---|---|---|---|---|")
    for name in WORK:
        seconds, memory = (median(run[name][at] for run in runs) for at in (0, 1))
        ratios = (median(run[name][0] / run[other][0] for run in runs) for other in list(WORK)[:2])
        print(f"| {name} | {seconds:.1f} | {memory:.2f} | {' | '.join(f'{ratio:.1f}' for ratio in ratios)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
