from roadwave.studies.jobs import logged, plans_of
from roadwave.studies.summary import verify

with logged(snakemake):
    verify(plans_of(snakemake)[0])
