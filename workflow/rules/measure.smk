# Runs to tables.

for job in PROJECT.measurements():

    rule:
        name:
            job.name_in_group()
        input:
            job.inputs,
        output:
            tables_of(job),
            job.outputs,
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
            tables=verbatim(job.items),
        message:
            job.name
        script:
            "../scripts/measure.py"
