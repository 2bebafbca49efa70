"""The verdicts as CSV and as Markdown."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from roadwave.files.atomic import write_text
from roadwave.files.sheets import write_sheet
from roadwave.files.text import number
from roadwave.studies.latex import rounded
from roadwave.studies.plan import Plan
from roadwave.studies.verdicts import judge
from roadwave.studies.written import DIFFERS, NOT_RUN, REPRODUCED, Verdict, read_verdicts

COLUMNS = Verdict._fields[:8]
COUNTED = ("study", "published numbers reproduced", "claims reproduced", "not run", "unexpected")


def readable(value: Any) -> str:
    parsed = number(str(value))
    return rounded(value if parsed is None else parsed)


def _text(value: Any) -> str:
    return re.sub(r"([\\`*\[\]<>|&]|(?<!\w)_|_(?!\w))", r"\\\1", " ".join(str(value).split()))


def _markdown(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [columns, ["---"] * len(columns), *([_text(cell) for cell in row] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def counted(title: str, verdicts: Sequence[Verdict]) -> list[Any]:
    """A row under the headings `COUNTED`."""
    row: list[Any] = [title]
    for kind in ("number", "claim"):
        found = [v.verdict for v in verdicts if v.kind == kind and v.verdict != NOT_RUN]
        row.append(f"{found.count(REPRODUCED)} of {len(found)}" if found else "-")
    skipped = sum(v.verdict == NOT_RUN and v.kind != "table" for v in verdicts)
    return [*row, skipped, sum(verdict.unexpected() for verdict in verdicts)]


def overview(plans: Iterable[Plan]) -> str:
    return _markdown(COUNTED, (counted(p.title, read_verdicts(p.verdict_file())) for p in plans))


def _listing(verdicts: Iterable[Verdict]) -> str:
    rows = ([*v[1:3], readable(v.published), readable(v.ours), *v[5:8]] for v in verdicts)
    return _markdown(COLUMNS[1:], rows)


def section(plan: Plan, verdicts: Sequence[Verdict], numbers: bool = True) -> str:
    text = f"## {_text(plan.title)}\n\n"
    items = [verdict for verdict in verdicts if verdict.kind in ("table", "claim")]
    text += _listing(items) if items else "The study has no published values and no claims.\n"
    if guesses := [verdict for verdict in verdicts if verdict.kind == "guess"]:
        text += "\nFitted guesses, which are no reproductions and get no verdict:\n\n" + _listing(
            guesses
        )
    if numbers and (each := [verdict for verdict in verdicts if verdict.kind == "number"]):
        text += "\n### Number by number\n\n" + _listing(each)
    return text


def verify(plan: Plan) -> None:
    verdicts = judge(plan)
    write_sheet(plan.verdict_file(), Verdict._fields, verdicts)
    write_text(plan.verdict_file(".md"), section(plan, verdicts))


def document(plans: Sequence[Plan], numbers: bool = True) -> str:
    text = (
        f"# Verification\n\nEvery verdict is computed: `{REPRODUCED}`, `{DIFFERS}` or `{NOT_RUN}`. "
    )
    text += "A claim is a measured number against a threshold.\n\n" + overview(plans)
    return "\n".join([text, *(section(p, read_verdicts(p.verdict_file()), numbers) for p in plans)])


def gather(plans: Sequence[Plan], folder: Path) -> None:
    verdicts = [verdict for plan in plans for verdict in read_verdicts(plan.verdict_file())]
    rows = [verdict[: len(COLUMNS)] for verdict in verdicts if verdict.kind != "guess"]
    write_sheet(folder / "verification.csv", COLUMNS, rows)
    write_text(folder / "verification.md", document(plans))
