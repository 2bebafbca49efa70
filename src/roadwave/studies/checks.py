"""What can be known to be wrong with a study before anything runs."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from roadwave.case.formulas import parse
from roadwave.case.spec import KeyedError
from roadwave.errors import InputError, suggest
from roadwave.files.sheets import heading
from roadwave.studies.measures import Measure
from roadwave.studies.plan import Plan
from roadwave.studies.sweeps import Run, check_selection
from roadwave.studies.verdicts import read_published


def check_study(plan: Plan) -> None:
    """Of the cases, only the keys. `costs.estimate` checks the rest."""
    for name in plan.study.experiments:
        if not plan.runs(name):
            raise InputError(f"{plan.path}: experiments.{name}.exclude: leaves no run; remove some")
    for name in plan.tables:
        _check_table(plan, name)
    for index, claim in enumerate(plan.study.claims):
        with plan.naming(f"claims.{index}"):
            if claim.table not in plan.tables or plan.tables[claim.table].timed():
                steady = [name for name, table in plan.tables.items() if not table.timed()]
                raise KeyedError(
                    "table", f"must hold no clock times; {suggest(claim.table, steady)}"
                )
            keys, axes = plan.keys(claim.table), plan.axes(claim.table)
            check_selection(claim.where, {key: axes[key] for key in keys}, "where")
            parse(claim.value, *keys, *plan.shown(claim.table))


def check_distinct(plans: Iterable[Plan]) -> None:
    """Names that differ in case or punctuation alone would share a file."""
    files: list[Path] = []
    for plan in plans:
        files += [plan.verdict_file(), *map(plan.run_file, plan.all_runs())]
        files += [*map(plan.figure_file, plan.figures)]
        files += [path for table in plan.tables for path in plan.table_files(table)]
        for path, count in Counter(str(path).casefold() for path in files).items():
            if count > 1:
                raise InputError(f"{plan.path}: two things would be written to {path}; rename one")


def _check_table(plan: Plan, name: str) -> None:
    table = plan.tables[name]
    with plan.naming(f"tables.{name}"):
        check_selection(table.where, plan.axes(name), "where")
        if not plan.full.rows(name):
            raise KeyedError("where", "leaves no run; loosen it")
        for column, count in Counter(
            map(heading, [*plan.axes(name), *(table.columns or ())])
        ).items():
            if count > 1:
                raise KeyedError(f"columns.{column}", "is the name of an axis or column; rename it")
        if table.published and table.timed():
            raise KeyedError(
                "published", "cannot judge clock times; give them a table of their own"
            )
    plan.reads(name)
    for column, measure in (table.columns or {}).items():
        with plan.naming(f"tables.{name}.columns.{column}"):
            for row in plan.rows(name):
                if run := plan.find(row, measure.run or {}):
                    _check_place(measure, run)
    if table.published:
        with plan.naming(f"tables.{name}.published"):
            read_published(plan, name)


def _check_place(measure: Measure, run: Run) -> None:
    case, time = run.case, getattr(measure, "time", None)
    for road in filter(None, [getattr(measure, "road", None), *getattr(measure, "route", ())]):
        if road not in case.roads:
            raise KeyedError("road", f"there is no road '{road}'; {suggest(road, case.roads)}")
    if time is not None and np.min(abs(case.time.times() - time)) > 1e-6 * case.time.end:
        raise KeyedError("time", f"{run.name} has no output at {time:g}; add it to time.outputs")
