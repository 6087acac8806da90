report: "../report/workflow.rst"


for study, suffix in PLAN.patterns.items():

    rule:
        name:
            f"report{suffix}"
        input:
            PLAN.inputs("report", study),
        output:
            outputs("report", study),
            f"results/{study}/headline.json",
            f"results/{study}/inputs.json",
            report(f"results/{study}/report.html", caption="../report/report.rst", category=study),
            report(f"results/{study}/explore.html", caption="../report/explore.rst", category=study),
            # Not deleted before the job, which fails while Excel has it open.
            report(update(f"results/{study}/tables.xlsx"), caption="../report/tables.rst", category=study),
            report(
                directory(f"results/{study}/figures"),
                patterns=["{figure}.png"],
                caption="../report/figure.rst",
                category=study,
                subcategory="Figures",
            ),
        log:
            f"logs/{study}/report.log",
        conda:
            ENVIRONMENT
        threads: PLAN.threads("report", study)
        resources:
            **PLAN.resources("report", study),
        params:
            phigamma=launcher,
            job=["report", study, "-d", PLAN.folder],
            digest=PLAN.digest("report", study),
        shell:
            "{params.phigamma:q} stage {params.job:q} --digest {params.digest} --cores {threads} --log {log:q}"


rule index:
    """All studies on one page."""
    input:
        lambda wildcards: [f"results/{name}/headline.json" for name in PLAN.sound],
    output:
        "results/index.html",
    log:
        "logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        phigamma=launcher,
        digest=PLAN.index_digest,
        folder=PLAN.folder,
        studies=lambda wildcards: PLAN.sound,
    shell:
        "{params.phigamma:q} index {params.studies:q} -d {params.folder:q} --log {log:q}"
