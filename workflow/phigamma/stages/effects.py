"""Stage: what do the loads really do to each design?"""

from phigamma.stages.job import Job


def run(job: Job) -> None:
    """Write this shard's designs with the structure's load effects."""
    job.plugin.in_shards = job.shards > 1
    job.write("effects", job.plugin.effects(job.own_rows("designs")), job.units_of("designs"))
