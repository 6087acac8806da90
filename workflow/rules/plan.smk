from phigamma.stages.warm_start import start_standby

# First, so that it imports while the studies are read.
STANDBY = start_standby(workflow)

from phigamma.foundation.stage_table import SHARDED, STAGES
from phigamma.stages.plan import Plan, launcher, outputs, pass_on_force, shard_output
from phigamma.stages.terminal import watch
from phigamma.workspace import BUNDLE

# As a module, the workspace is the folder that the parent gives as `prefix`.
PLAN = Plan(config, workflow.modifier.path_modifier.modify("config")[: -len("config")])
ENVIRONMENT = str(BUNDLE / "environment.yml")
pass_on_force(workflow)
watch(workflow, PLAN)
if STANDBY and not PLAN.unfinished:
    STANDBY.kill()


localrules:
    refuse,
    index,


wildcard_constraints:
    study="[^/,]+",
    refused="[^/]+",
    stage="|".join(SHARDED),
    shard=r"\d+",
    shards=r"\d+",


rule refuse:
    """Says what is wrong with a study, before any of its earlier results is touched."""
    output:
        PLAN.refusal(),
    log:
        "logs/{refused}/check.log",
    conda:
        ENVIRONMENT
    params:
        phigamma=launcher,
        folder=PLAN.folder,
    shell:
        "{params.phigamma:q} check {wildcards.refused:q} -d {params.folder:q} --log {log:q}"
