from roadwave.studies.jobs import logged, plans_of
from roadwave.studies.snapshot import refresh

with logged(snakemake):
    refresh(plans_of(snakemake))
