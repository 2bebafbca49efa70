from roadwave.studies.jobs import insist, logged

with logged(snakemake):
    insist(snakemake.input.verdicts, report=snakemake.input[0])
