"""Our tables against the published values, which nothing else reads, and against the claims."""

import math
from collections.abc import Iterator
from typing import Any

from roadwave.analysis.matching import agree
from roadwave.case.formulas import parse
from roadwave.errors import InputError, suggest
from roadwave.files.sheets import Sheet, heading, read_sheet
from roadwave.studies.plan import PUBLISHED, Plan
from roadwave.studies.schema import Claim, Expectation, Published
from roadwave.studies.sweeps import Label, as_label, labels_in
from roadwave.studies.tables import FOOTNOTE
from roadwave.studies.written import DIFFERS, NOT_RUN, REPRODUCED, Verdict, read_written

Key = tuple[Label, ...]
_COARSE = "The quick target has coarser or fewer meshes."


def _by_row(sheet: Sheet, keys: list[str]) -> dict[Key, int]:
    columns = [[as_label(value) for value in sheet.values(key)] for key in keys]
    rows = [tuple(column[index] for column in columns) for index in range(len(sheet.rows))]
    folded = [tuple(v.casefold() if isinstance(v, str) else v for v in row) for row in rows]
    if len(set(folded)) < len(folded):
        raise InputError(f"{sheet.path}: two rows have the same {', '.join(keys)}; keep one")
    return {row: index for index, row in enumerate(folded)}


def _numbers(sheet: Sheet, keys: list[str], columns: list[str]) -> dict[Key, dict[str, float]]:
    values = {name: sheet.numbers(name, blanks=True).tolist() for name in columns}
    return {key: {n: values[n][at] for n in columns} for key, at in _by_row(sheet, keys).items()}


def read_table(plan: Plan, name: str) -> dict[Key, dict[str, float]]:
    """Our values by row and column."""
    return _numbers(read_written(plan.table_file(name)), plan.keys(name), plan.shown(name))


def read_published(plan: Plan, name: str) -> dict[Key, dict[str, float]]:
    """The published values by row and column, without the blank ones."""
    spec: Any = plan.tables[name].published
    sheet, keys, shown = read_sheet(PUBLISHED / spec.file), plan.keys(name), plan.shown(name)
    known = {sheet.find(column) for column in (*keys, *shown)}
    for column in (*(set(sheet.columns) - known), *(set(spec.columns) - set(shown))):
        raise InputError(
            f"{sheet.path}: our table has no column '{column}'; {suggest(column, shown)}"
        )
    columns = [column for column in shown if sheet.find(column)]
    for column in columns:
        for text, line in zip(sheet.texts(column), sheet.lines, strict=True):
            if text.lower() in ("nan", "na", "null"):
                raise InputError(
                    f"{sheet.path}, line {line}: '{text}' is no number; leave it blank"
                )
    rows = _numbers(sheet, keys, columns)
    values = {key: {n: v for n, v in row.items() if not math.isnan(v)} for key, row in rows.items()}
    if not any(values.values()):
        raise InputError(f"{sheet.path}: holds no value; add a column such as {shown[0]}")
    return values


def unsupported(plan: Plan, name: str) -> set[tuple[Key, str]]:
    if not plan.tables[name].checked():
        return set()
    sheet = read_written(plan.table_file(name, "-uncertainty.csv"))
    marks, rows = sheet.texts("unsupported"), _by_row(sheet, plan.keys(name))
    return {(key, column) for key, index in rows.items() for column in marks[index].split()}


def _digests(plan: Plan, table: str) -> set[str]:
    return {run.digest for run in plan.reads(table)}


def _judged(verdict: str, spec: Expectation, note: str = "") -> tuple[str, str, str]:
    """The verdict, its note, and the verdict that was expected."""
    if verdict == NOT_RUN:
        return verdict, f"{note} {_COARSE}".strip(), ""
    reason = (
        spec.reason or ""
        if verdict == spec.expect
        else f"Unexpected: the study expects '{spec.expect}'."
    )
    return verdict, f"{note} {reason}".strip(), spec.expect


def _table(plan: Plan, name: str, spec: Published) -> Iterator[Verdict]:
    title, keys, ours = str(plan.tables[name].title), plan.keys(name), read_table(plan, name)
    faithful, weak = _digests(plan, name) <= _digests(plan.full, name), unsupported(plan, name)
    numbers, ratios = [], []
    for key, row in read_published(plan, name).items():
        for column, theirs in row.items():
            value, tolerance = (
                ours.get(key, {}).get(column, math.nan),
                spec.columns.get(column, spec),
            )
            verdict = (
                REPRODUCED if agree(value, theirs, tolerance.rtol, tolerance.atol) else DIFFERS
            )
            note = FOOTNOTE if (key, column) in weak else ""
            if plan.quick and (math.isnan(value) or not faithful):
                verdict, note = NOT_RUN, _COARSE
            elif math.isnan(value):
                note = "Our table has no such value."
            elif theirs and column not in spec.columns:
                ratios.append(value / theirs)
            quantity = ", ".join([*(f"{n}={v}" for n, v in zip(keys, key, strict=True)), column])
            cells = quantity, theirs, value, str(tolerance), verdict, note
            numbers.append(Verdict(plan.name, title, *cells, "number"))
    found = [number.verdict for number in numbers]
    note = f"Ours are {min(ratios):.3f} to {max(ratios):.3f} times the published." if ratios else ""
    counts = "values within the tolerance", len(found), found.count(REPRODUCED), str(spec)
    if spec.guess:
        yield Verdict(plan.name, title, *counts, "", f"{note} {spec.reason or ''}".strip(), "guess")
        return
    overall = next(verdict for verdict in (DIFFERS, NOT_RUN, REPRODUCED) if verdict in found)
    verdict, note, expected = _judged(overall, spec, note)
    yield Verdict(plan.name, title, *counts, verdict, note, "table", expected)
    yield from numbers


def _claim(plan: Plan, claim: Claim) -> Verdict:
    keys, values = plan.keys(claim.table), []
    formula = parse(claim.value, *keys, *plan.shown(claim.table))
    for key, row in read_table(plan, claim.table).items():
        labels = dict(zip(keys, key, strict=True))
        wanted = {axis: [heading(str(v)) for v in labels_in(c)] for axis, c in claim.where.items()}
        if all(heading(str(labels[axis])) in choices for axis, choices in wanted.items()):
            with plan.naming(f"claims: {claim.value}"):
                values.append(float(formula(labels | row)))
    low = -math.inf if claim.at_least is None else claim.at_least
    high = math.inf if claim.at_most is None else claim.at_most
    margin = {
        value: -math.inf if math.isnan(value) else min(value - low, high - value)
        for value in values
    }
    worst = min(margin, key=margin.__getitem__, default=math.nan)
    verdict = REPRODUCED if low <= worst <= high else DIFFERS
    if _digests(plan, claim.table) != _digests(plan.full, claim.table):
        verdict = NOT_RUN
    bounds = [f"at least {low:g}"] * (low > -math.inf) + [f"at most {high:g}"] * (high < math.inf)
    verdict, note, expected = _judged(verdict, claim)
    cells = claim.claim, "claimed", worst, " and ".join(bounds), verdict, note
    return Verdict(plan.name, claim.item, *cells, "claim", expected)


def judge(plan: Plan) -> list[Verdict]:
    tables = [(name, table.published) for name, table in plan.tables.items() if table.published]
    verdicts = [verdict for name, spec in tables for verdict in _table(plan, name, spec)]
    return verdicts + [_claim(plan, claim) for claim in plan.study.claims]
