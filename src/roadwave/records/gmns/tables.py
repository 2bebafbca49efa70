"""The tables of a GMNS folder, row by row, and the links in them that cars may use."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roadwave.errors import InputError
from roadwave.files.sheets import read_sheet
from roadwave.records.gmns.notes import Notes

CAR_USES = ("all", "auto", "car", "sov", "drive")
_NOT_ROADS = {"footway", "sidewalk", "crosswalk", "path", "cycleway", "bikeway", "steps", "rail"}
_TRUTHS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True)
_TRUTHS |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), False)
_BLANKS = ("", "null", "nan")
_UNREAD = ("lane", "segment", "segment_lane", "link_tod", "signal_timing_plan", "demand")


@dataclass(frozen=True)
class Row:
    """A blank text is "", and a blank number is NaN."""

    path: Path
    line: int
    cells: dict[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.cells[column]

    def fault(self, column: str, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}, '{column}': {message}")

    def among(self, column: str, known: Collection[str], table: str) -> str:
        """The id that this column refers to. Pandas writes 7 as 7.0 in a column with blanks."""
        for name in (self[column], self[column].removesuffix(".0")):
            if name in known:
                return name
        raise self.fault(column, f"'{self[column]}' is not in {table}; add it there, or mend it")


@dataclass
class Link:
    """One direction of travel. Its numbers are as the file gives them, in `row`."""

    name: str
    start: str
    stop: str
    row: Row
    reverse: bool = False


class Folder:
    def __init__(self, path: Path) -> None:
        if not path.is_dir():
            raise InputError(f"{path}: is not a folder; name the one with node.csv and link.csv")
        try:
            self.files = {file.name.lower(): file for file in sorted(path.iterdir())}
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
        self.path = path
        for name in ("node.csv", "link.csv"):
            if name not in self.files:
                raise InputError(f"{path}: has no {name}; GMNS needs node.csv and link.csv")

    def rows(
        self, table: str, ids: Sequence[str], texts: Sequence[str] = (), numbers: Sequence[str] = ()
    ) -> list[Row]:
        """No rows if there is no such file. Only the columns `ids` must be there, and be filled."""
        if (path := self.files.get(f"{table}.csv")) is None:
            return []
        sheet = read_sheet(path)
        columns: dict[str, Any] = {name: sheet.texts(name) for name in ids}
        for name in texts:
            cells = sheet.texts(name) if sheet.find(name) else [""] * len(sheet.rows)
            columns[name] = ["" if cell.lower() in _BLANKS else cell for cell in cells]
        for name in numbers:
            blank = [math.nan] * len(sheet.rows)
            columns[name] = sheet.numbers(name, blanks=True).tolist() if sheet.find(name) else blank
        rows = [
            Row(path, line, dict(zip(columns, cells, strict=True)))
            for line, *cells in zip(sheet.lines, *columns.values(), strict=True)
        ]
        for row in rows:
            for name in ids:
                if not row[name]:
                    raise row.fault(name, "is blank; fill it in, or remove the row")
        return rows

    def keyed(self, table: str, *others: Sequence[str], ids: Sequence[str] = ()) -> dict[str, Row]:
        key, found = f"{table}_id", dict[str, Row]()
        for row in self.rows(table, [key, *ids], *others):
            if (first := found.setdefault(row[key], row)) is not row:
                raise row.fault(key, f"'{row[key]}' is on line {first.line} too; rename one")
        return found

    def config(self) -> dict[str, str]:
        keys = ("dataset_name", "short_length", "long_length", "speed", "crs")
        rows = self.rows("config", (), keys)
        return rows[0].cells if rows else dict.fromkeys(keys, "")

    def unread(self) -> list[str]:
        return [f"{table}.csv" for table in _UNREAD if f"{table}.csv" in self.files]


def _uses(text: str) -> set[str]:
    return {word.strip().lower() for word in re.split(r"[,;|]", text)} - {""}


def car_uses(folder: Folder, more: Sequence[str]) -> set[str]:
    """The uses that mean cars, with every group that holds one, however deeply."""
    rows = folder.rows("use_group", ["use_group"], ["uses"])
    groups = {row["use_group"].lower(): _uses(row["uses"]) for row in rows}
    cars = (set(CAR_USES) - groups.keys()) | {use.lower() for use in more}
    cars |= {"auto"}
    while found := {name for name, uses in groups.items() if uses & cars} - cars:
        cars |= found
    return cars


def admits(row: Row, cars: set[str]) -> bool:
    return not row["allowed_uses"] or bool(_uses(row["allowed_uses"]) & cars)


def _closure(row: Row, cars: set[str]) -> str | None:
    if not admits(row, cars):
        return f"allowed_uses is '{row['allowed_uses']}'"
    if row["lanes"] == 0:
        return "lanes is 0"
    if not row["allowed_uses"] and row["facility_type"].lower() in _NOT_ROADS:
        return f"facility_type is '{row['facility_type']}'"
    return None


def link_rows(folder: Folder) -> dict[str, Row]:
    texts = ("directed", "geometry_id", "geometry", "facility_type", "allowed_uses")
    numbers = ("length", "capacity", "free_speed", "lanes", "dir_flag")
    return folder.keyed("link", texts, numbers, ids=("from_node_id", "to_node_id"))


def open_links(
    rows: Mapping[str, Row], nodes: Collection[str], cars: set[str], notes: Notes
) -> Iterator[Link]:
    for name, row in rows.items():
        if reason := _closure(row, cars):
            notes.add(f"left out: closed to cars, since {reason}", name)
            continue
        for column in ("length", "capacity", "free_speed", "lanes"):
            if row[column] < 0:
                raise row.fault(column, f"{row[column]:g} is negative; mend it, or leave it blank")
        start, stop = (row.among(f"{end}_node_id", nodes, "node.csv") for end in ("from", "to"))
        if not row["directed"]:
            notes.add("default directed: a blank is taken as one way", name)
        elif row["directed"].lower() not in _TRUTHS:
            raise row.fault("directed", f"'{row['directed']}' is unknown; write true or false")
        yield Link(name, start, stop, row)
        if not _TRUTHS.get(row["directed"].lower(), True):
            notes.add(
                "undirected: made two roads, 'ID' and 'ID reverse', each with the lanes", name
            )
            back = f"{name} reverse"
            if back in rows:
                raise row.fault("link_id", f"its other direction needs the id '{back}'; rename one")
            yield Link(back, stop, start, row, reverse=True)
