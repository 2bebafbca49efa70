from roadwave.studies.jobs import logged, plans_of
from roadwave.studies.solving import solve

with logged(snakemake):
    solve(plans_of(snakemake)[0], set(snakemake.output), snakemake.threads)
