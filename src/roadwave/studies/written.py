"""Read back the workflow's own tables and verdicts, of whose form nothing need be guessed."""

import csv
from pathlib import Path
from typing import NamedTuple

from roadwave.files.sheets import Sheet, heading

REPRODUCED, DIFFERS, NOT_RUN = "reproduced", "differs", "not-run"


def read_written(path: Path) -> Sheet:
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = (
            [cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell for cell in row]
            for row in csv.reader(file)
        )
    return Sheet(path, list(map(heading, names)), rows, list(range(2, len(rows) + 2)), ",")


class Verdict(NamedTuple):
    paper: str
    item: str
    quantity: str
    published: float | str
    ours: float | str
    tolerance: str
    verdict: str
    note: str
    kind: str
    """`number`, `table` (all its numbers together), `claim`, or `guess` (which has no verdict)."""
    expected: str = ""

    def unexpected(self) -> bool:
        return bool(self.expected) and self.verdict != self.expected


def read_verdicts(path: Path) -> list[Verdict]:
    return [Verdict(*row) for row in read_written(path).rows]
