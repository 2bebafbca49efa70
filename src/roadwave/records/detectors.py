"""Detector records: density, speed and flow in one system of units, from any two of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roadwave.case.schema import METRES, SECONDS
from roadwave.errors import InputError
from roadwave.files.sheets import Sheet, read_sheet
from roadwave.records.units import parse_unit, size_of, unit_in

_COLUMNS = {"speed": ("speed", "velocity"), "density": ("density",), "flow": ("flow", "volume")}
_FEWEST, _BINS = 5, 20
_AGREEMENT = 1.3
"""The factor by which the median flow may miss density * speed before the units are blamed."""


@dataclass(frozen=True)
class Records:
    density: np.ndarray
    speed: np.ndarray
    flow: np.ndarray
    units: dict[str, str] | None
    notes: list[str]

    def bins(self) -> np.ndarray:
        """Which of some equal ranges of density each record is in."""
        return np.minimum(self.density / self.density.max() * _BINS, _BINS - 1).astype(int)


def not_negative(sheet: Sheet, *names: str) -> np.ndarray:
    values = sheet.numbers(*names, blanks=True)
    if (values < 0).any():
        index = int(np.argmax(values < 0))
        raise InputError(
            f"{sheet.path}, line {sheet.lines[index]}, '{names[0]}': {values[index]:g} is "
            "negative; leave the cell blank if it marks a gap"
        )
    return values


def _converted(
    sheet: Sheet, speed_unit: str | None
) -> tuple[dict[str, np.ndarray], dict[str, str] | None]:
    """The columns, in the units of `speed_unit` or else of their headings."""
    found = {name: column for name, words in _COLUMNS.items() if (column := sheet.find(*words))}
    if len(found) < 2:
        raise InputError(
            f"{sheet.path}: needs two of the columns density, speed and flow, but has "
            f"{', '.join(sheet.columns[:20])}; rename them"
        )
    columns = {name: not_negative(sheet, *_COLUMNS[name]) for name in found}
    stated = {
        name: parse_unit(unit, name, f"{sheet.path}, '{name}'")
        for name, column in found.items()
        if (unit := unit_in(column))
    }
    names = parse_unit(speed_unit, "speed", "--speed-unit")[1] if speed_unit else []
    names += [name for _, parts in stated.values() for name in parts]
    length, time = (next((n for n in names if n in kind), None) for kind in (METRES, SECONDS))
    if not (length and time):
        if stated:
            raise InputError(f"{sheet.path}: only one heading has a unit; pass --speed-unit")
        return columns, None
    for name, (size, _) in stated.items():
        columns[name] *= size / size_of(name, length, time)
    return columns, {"length": length, "time": time}


def read_records(path: Path, speed_unit: str | None) -> Records:
    columns, units = _converted(read_sheet(path), speed_unit)
    gaps = np.full(len(next(iter(columns.values()))), np.nan)
    density, speed, flow = (columns.get(name, gaps) for name in ("density", "speed", "flow"))
    notes = [f"{name} follows from flow = density * speed" for name in _COLUMNS - columns.keys()]
    with np.errstate(all="ignore"):
        ratio = flow / (density * speed)
        density = np.where(np.isnan(density), flow / speed, density)
        speed = np.where(np.isnan(speed), flow / density, speed)
        flow = np.where(np.isnan(flow), density * speed, flow)
    ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
    if ratio.size and not 1 / _AGREEMENT < (usual := np.median(ratio)) < _AGREEMENT:
        raise InputError(
            f"{path}: flow is typically {usual:.3g} times density * speed, so the units or the "
            "lanes differ; give units in the headings, as in 'flow (veh/5min)', or drop a column"
        )
    # An empty road has no speed, whatever the detector wrote.
    kept = np.isfinite(density) & np.isfinite(speed) & np.isfinite(flow) & (density > 0)
    if len(np.unique(density[kept])) < _FEWEST or not speed[kept].any():
        raise InputError(
            f"{path}: a fit needs moving traffic at {_FEWEST} different densities; add records"
        )
    used = f"{kept.sum():,} records"
    if not kept.all():
        used += f"; {(~kept).sum():,} more left out, being incomplete or of an empty road"
    return Records(density[kept], speed[kept], flow[kept], units, [used, *notes])
