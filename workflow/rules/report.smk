# All verdicts in one list, all results on one page, and the snapshot that the README shows.

for job in PROJECT.reports():

    rule:
        name:
            job.name
        input:
            job.inputs,
        output:
            report(job.outputs[0], category="Verdicts", labels={"item": "all verdicts"}),
            job.outputs[1:],
        log:
            job.record("logs", ".log"),
        benchmark:
            job.record("benchmarks", ".tsv")
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=scaled(job.megabytes()),
            runtime=scaled(job.minutes()),
        params:
            studies=verbatim(job.items),
            quick=job.plan.quick,
            digest=job.digest,
        message:
            job.name
        script:
            "../scripts/report.py"


# It names no output: its files are tracked, and would pass for up to date in a fresh clone.
rule snapshot:
    input:
        "results/verdicts/all.ok",
    log:
        "results/logs/snapshot.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(900),
        runtime=scaled(5),
    params:
        studies=verbatim([str(plan.path) for plan in PROJECT.plans[False]]),
        quick=False,
    script:
        "../scripts/snapshot.py"
