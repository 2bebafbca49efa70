# Runs and tables to figures, by a notebook.

for job in PROJECT.drawings():

    rule:
        name:
            job.name_in_group()
        input:
            job.inputs,
            source=job.plan.notebook,
        output:
            figures_of(job.plan),
            job.outputs,
            executed=job.plan.folder / "notebooks" / f"{job.plan.name}.ipynb",
        log:
            job.record("logs", ".log"),
        benchmark:
            job.record("benchmarks", ".tsv")
        group:
            job.group()
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=scaled(job.megabytes()),
            runtime=scaled(job.minutes()),
        params:
            studies=verbatim([str(job.plan.path)]),
            quick=job.plan.quick,
            digest=job.digest,
        message:
            job.name
        script:
            "../scripts/draw.py"
