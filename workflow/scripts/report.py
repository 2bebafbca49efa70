from roadwave.studies.jobs import logged, plans_of
from roadwave.studies.report import write_report
from roadwave.studies.summary import gather

with logged(snakemake):
    plans = plans_of(snakemake)
    gather(plans, plans[0].folder)
    write_report(plans, plans[0].folder / "report.html")
