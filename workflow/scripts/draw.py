import json
from pathlib import Path

from roadwave.studies.jobs import logged
from roadwave.studies.notebooks import execute

with logged(snakemake):
    (path,), quick = snakemake.params.studies, snakemake.params.quick
    parameters = {"path": path, "config": json.dumps(snakemake.config), "quick": quick}
    execute(Path(snakemake.input.source), Path(snakemake.output.executed), parameters)
