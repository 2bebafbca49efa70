# Tables and published values to verdicts. A last job fails if one is not as expected.

for job in PROJECT.verifications():

    rule:
        name:
            job.name
        input:
            job.inputs,
        output:
            job.outputs,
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
            studies=verbatim([str(job.plan.path)]),
            quick=job.plan.quick,
            digest=job.digest,
        message:
            job.name
        script:
            "../scripts/verify.py"


for target in PROJECT.targets():

    rule:
        name:
            target.name
        input:
            target.inputs,
            verdicts=target.items,
        output:
            touch(target.outputs[0]),
        log:
            target.record("logs", ".log"),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=scaled(200),
            runtime=scaled(5),
        message:
            target.name
        script:
            "../scripts/insist.py"
