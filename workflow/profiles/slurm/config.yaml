# snakemake --profile workflow/profiles/slurm; docs/workflow.md has the options that sites need.
executor: slurm
jobs: 50
cores: 4  # at most, for one submission
local-cores: 2
retries: 2
latency-wait: 60
# The default holds the names of a group's rules, and can outgrow a file name.
jobname: "job.{jobid}.sh"
