# Read and check every study before the DAG is built.

import re
from pathlib import Path

import filelock
from snakemake.exceptions import WorkflowError

from roadwave.errors import InputError
from roadwave.studies.project import Project

try:
    PROJECT = Project(config)
except InputError as error:
    raise WorkflowError(str(error)) from None
config.update(PROJECT.config)

ENVIRONMENT = str(Path(workflow.basedir, "environment.yml"))
# Unlike Snakemake's own lock, this one goes when its process is killed.
LOCK = filelock.FileLock(".snakemake/roadwave/lock")


onstart:
    try:
        LOCK.acquire(timeout=0)
    except filelock.Timeout:
        raise WorkflowError("another build is running in this folder; wait for it") from None
    except (OSError, NotImplementedError):
        logger.warning("This file system has no locks: do not start a second build here.")


def scaled(amount):
    """A resource that grows with each attempt."""
    return lambda wildcards, attempt: amount * attempt


def verbatim(value):
    """Users' text, whose braces Snakemake must not take for wildcards."""
    return lambda wildcards: value


def threads_for(job):
    """Two cores are better spent on two jobs."""
    cores = workflow.resource_settings.cores
    return job.threads if cores is None or cores > 2 or workflow.remote_exec else 1


def reported(path, plan, title, caption):
    """Mark a file for `snakemake --report`, which wants its caption as a file of reST."""
    source = Path(".snakemake/roadwave/captions", path).with_suffix(".rst").absolute()
    text = re.sub(r"([^\w\s]|_)", r"\\\1", " ".join((caption or title).split()))
    if not source.exists() or source.read_text("utf-8") != text:
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_text(text, "utf-8")
    # That report has no way to escape a wildcard or a tag in these.
    category, item = (
        words.translate(str.maketrans("{}<>", "()‹›")) for words in (plan.title, title)
    )
    return report(str(path), caption=str(source), category=category, labels={"item": item})


def tables_of(job):
    plan, tables = job.plan, job.plan.tables
    return [
        reported(plan.table_file(n), plan, tables[n].title, tables[n].caption) for n in job.items
    ]


def figures_of(plan):
    figures = plan.figures.items()
    return [reported(plan.figure_file(n), plan, f.title or n, f.caption) for n, f in figures]
