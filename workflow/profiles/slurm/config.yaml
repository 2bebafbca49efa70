# snakemake --profile workflow/profiles/slurm; docs/workflow.md has the options that sites need.
executor: slurm
jobs: 50
local-cores: 2
retries: 2
latency-wait: 60
