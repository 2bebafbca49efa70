from roadwave.studies.jobs import logged, plans_of
from roadwave.studies.tables import measure

with logged(snakemake):
    (plan,) = plans_of(snakemake)
    for table in snakemake.params.tables:
        measure(plan, table)
