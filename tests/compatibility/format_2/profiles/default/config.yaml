# Snakemake reads this on every run in this workspace.
keep-going: true  # one broken study does not stop the others
rerun-incomplete: true  # pick up after a job was killed
quiet: [rules, host]  # a line for each job, and the errors; `--quiet host` shows all that .snakemake/log keeps
