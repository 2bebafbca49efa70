"""CSV files: whatever the separator, the decimal mark, the letter case and the title above."""

import csv
import io
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from roadwave.errors import InputError, suggest
from roadwave.files.atomic import write_text
from roadwave.files.text import NUMBER, number, plain, read_text

_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_UNIT = re.compile(r"[-%]|[(\[].*[)\]]|((^|^1?/|/)(veh\w*|km|mi?|ft|h|min|s|mph|lane))+", re.I)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def heading(text: str) -> str:
    """The form in which the names of columns are compared."""
    return re.sub(r"[\s_]+", "_", plain(text).casefold())


@dataclass(frozen=True)
class Sheet:
    path: Path
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str

    def find(self, *names: str) -> str | None:
        """The first of these columns that exists. A unit in brackets may follow its name."""
        for name in map(heading, names):
            if name in self.columns:
                return name
            with_unit = [c for c in self.columns if re.fullmatch(rf"{re.escape(name)}_?[(\[].*", c)]
            if len(with_unit) > 1:
                raise InputError(
                    f"{self.path}: {len(with_unit)} columns could be '{name}'; keep one"
                )
            if with_unit:
                return with_unit[0]
        return None

    def texts(self, *names: str) -> list[str]:
        column = self.find(*names)
        if column is None:
            raise InputError(
                f"{self.path}: has no column '{names[0]}'; {suggest(names[0], self.columns)}"
            )
        index = self.columns.index(column)
        return [row[index] for row in self.rows]

    def values(self, *names: str) -> list[float | str]:
        """A column, with numbers where there are any."""
        cells = zip(self.texts(*names), self.lines, strict=True)
        return [self._value(text, line) for text, line in cells]

    def numbers(self, *names: str, blanks: bool = False) -> np.ndarray:
        """A column of finite numbers. With `blanks`, an empty or NaN cell is a NaN."""
        values = self.values(*names)
        for index, value in enumerate(values):
            if blanks and isinstance(value, str) and value.lower() in ("", "nan", "na", "null"):
                values[index] = math.nan
            elif isinstance(value, str) or not math.isfinite(value):
                shown = f"'{value}' is not a finite number" if value else "the number is missing"
                raise InputError(f"{self.path}, line {self.lines[index]}, '{names[0]}': {shown}")
        return np.array(values, dtype=float)

    def _value(self, text: str, line: int) -> float | str:
        if (value := number(text)) is not None:
            if "." in text and self._has_commas and _THOUSANDS.fullmatch(plain(text)):
                raise self._ambiguous(text, line)
            return value
        if not _COMMA.fullmatch(plain(text)):
            return text
        if _THOUSANDS.fullmatch(plain(text)) and not self._has_commas:
            raise self._ambiguous(text, line)
        return float(plain(text).replace(",", "."))

    def _ambiguous(self, text: str, line: int) -> InputError:
        return InputError(
            f"{self.path}, line {line}: '{text}' is ambiguous, since its mark may be a decimal "
            "mark or group thousands; save the file with one decimal mark and no grouping"
        )

    @cached_property
    def _has_commas(self) -> bool:
        """Whether the file shows that its decimal mark is the comma."""
        cells = [plain(cell) for row in self.rows for cell in row if "," in cell]
        commas = [cell for cell in cells if _COMMA.fullmatch(cell)]
        if any(not _THOUSANDS.fullmatch(cell) for cell in commas):
            return True
        points = ("." in cell and number(cell) is not None for row in self.rows for cell in row)
        return bool(commas) and self.separator == ";" and not any(points)


def _records(text: str, separator: str) -> Iterable[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1]

    def agreement(separator: str) -> int:
        rows = itertools.islice(_records(text[:200_000], separator), 50)
        return max(Counter(len(row) for _, row in rows if len(row) > 1).values(), default=0)

    return max("\t;,|", key=agreement)


def _header(rows: Sequence[list[str]]) -> int:
    """The first row as wide as the data, unless a row of words beside it is the likelier one."""
    filled = [sum(map(bool, row)) for row in rows[:200]]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    wordy = [not any(re.fullmatch(r"[-+.,\deE]*\d", plain(c)) for c in row) for row in rows[:200]]
    index = next(i for i, count in enumerate(filled) if count >= usual)
    if index and wordy[index - 1]:
        above, row = rows[index - 1], rows[index]
        unnamed_index = len(above) == len(row) and not above[0] and all(above[1:])  # as from pandas
        if unnamed_index or (filled[index - 1] > 1 and all(map(NUMBER.fullmatch, row))):
            return index - 1
    if filled[index + 1 : index + 2] >= [filled[index]] and wordy[index + 1] and not all(wordy):
        return index + 1 if not any(wordy[index + 2 :]) else index
    return index


def _without_units(records: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Drop a row of units that stands between the header and the first numbers."""
    for index, (_, row) in enumerate(records[:10]):
        if any(NUMBER.fullmatch(cell) for cell in row):
            break
        if index and len(row) > 1 and all(_UNIT.fullmatch(cell) for cell in row):
            return records[:index] + records[index + 1 :]
    return records


def read_sheet(path: Path) -> Sheet:
    text = re.sub(r"\A(\s*#.*\n)+", lambda notes: "\n" * notes[0].count("\n"), read_text(path))
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a road's geometry may be long
    try:
        separator = _separator(text)
        records = [r for r in _records(text, separator) if not r[1][0].lower().startswith("sep=")]
    except csv.Error as error:
        raise InputError(f"{path}: is not valid CSV ({error})") from None
    if not records:
        raise InputError(f"{path}: is empty; it needs a header and rows")
    records = _without_units(records)
    start = _header([row for _, row in records])
    names = [heading(_unguard(cell)) for cell in records[start][1]]
    kept = [index for index, name in enumerate(names) if name]
    columns = [names[index] for index in kept]
    if all(number(name.replace(",", ".")) is not None for name in columns):
        raise InputError(f"{path}: has no header; name the columns in a row above the numbers")
    for name, count in Counter(columns).items():
        if count > 1:
            raise InputError(f"{path}: has {count} columns named '{name}'; rename or remove one")
    rows, lines = [], []
    for line, row in records[start + 1 :]:
        if any(row[len(names) :]):
            raise InputError(
                f"{path}, line {line}: has {len(row)} cells under {len(names)} headings; with "
                "decimal commas, separate the cells by semicolons"
            )
        rows.append([_unguard(row[index]) if index < len(row) else "" for index in kept])
        lines.append(line)
    return Sheet(path, columns, rows, lines, separator)


def _unguard(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    text = "" if value is None else str(value)
    # A spreadsheet would run such text as a formula.
    return "'" + text if text.startswith(_FORMULA_STARTS) and number(text) is None else text


def write_sheet(path: Path, columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in itertools.chain([columns], rows))
    write_text(path, text.getvalue())
