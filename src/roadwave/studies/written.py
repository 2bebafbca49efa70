"""Read back the workflow's own tables, of whose form nothing need be guessed."""

import csv
from pathlib import Path

from roadwave.files.sheets import Sheet, heading


def read_written(path: Path) -> Sheet:
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = (
            [cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell for cell in row]
            for row in csv.reader(file)
        )
    return Sheet(path, list(map(heading, names)), rows, list(range(2, len(rows) + 2)), ",")
