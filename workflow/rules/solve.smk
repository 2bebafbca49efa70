# Cases to NetCDF. The digest covers the cases and the solver's source, and nothing else.

for job in PROJECT.solves():

    rule:
        name:
            job.name
        output:
            job.outputs,
        log:
            job.record("logs", ".log"),
        benchmark:
            job.record("benchmarks", ".tsv")
        priority: round(job.cost.seconds)
        conda:
            ENVIRONMENT
        threads: threads_for(job)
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
            "../scripts/solve.py"
