"""A measured field of speeds, in metres and seconds, with NaN in its gaps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roadwave.errors import InputError
from roadwave.files.sheets import read_sheet
from roadwave.records.detectors import not_negative
from roadwave.records.units import parse_unit, unit_in

MOST_VALUES = 20_000_000
_FASTEST = 70.0  # m/s, or 252 km/h
_WAVE = 5.0  # m/s, the usual speed of stop-and-go waves
_MOST_LAGS = 200
_AXES = {"length": ("x", "position"), "time": ("t", "time")}


@dataclass(frozen=True)
class SpeedField:
    source: str
    x: np.ndarray
    """Rising in the direction of travel."""
    time: np.ndarray
    speed: np.ndarray
    """By place, then time."""

    def during(self, columns: slice) -> "SpeedField":
        return SpeedField(self.source, self.x, self.time[columns], self.speed[:, columns])

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All that a prediction may know: the first state, and the series at the two ends.

        Each has its gaps filled along itself, so that the interior stays unseen.
        """
        ends = []
        for name, row in (("upstream", self.speed[0]), ("downstream", self.speed[-1])):
            if np.isnan(row).all():
                raise InputError(
                    f"{self.source}: has no speed at the {name} end from t = {self.time[0]:g} to "
                    f"{self.time[-1]:g} s; trim the field, or move --split"
                )
            ends.append(_filled(self.time, row))
        first = np.concatenate([ends[0][:1], self.speed[1:-1, 0], ends[1][:1]])
        return _filled(self.x, first), ends[0], ends[1]

    def interior(self) -> np.ndarray:
        """Where there is a measurement that `edges` does not give away."""
        inside = np.zeros(self.speed.shape, bool)
        inside[1:-1, 1:] = True
        return inside & ~np.isnan(self.speed)

    def pattern_speed(self) -> float:
        """How fast patterns travel, or NaN: by the lag at which nearby places correlate best."""
        step, count = np.diff(self.time).mean(), len(self.time)
        apart = int(np.clip(np.searchsorted(self.x, _WAVE * 6 * step), 1, len(self.x) - 1))
        swings = np.nan_to_num(self.speed - np.nanmean(self.speed))
        distance = (self.x[apart:] - self.x[:-apart]).mean()
        most = int(min(count // 2, 3 * distance / (_WAVE * step), _MOST_LAGS))

        def match(lag: int) -> float:
            up = swings[:-apart, max(-lag, 0) : count - max(lag, 0)]
            down = swings[apart:, max(lag, 0) : count - max(-lag, 0)]
            return np.vdot(up, down) / (np.linalg.norm(up) * np.linalg.norm(down) + 1e-12)

        lag = max(range(-most, most + 1), key=match)
        return (
            float(distance / (lag * step)) if 0 < abs(lag) < most and match(lag) > 0.5 else np.nan
        )


def _filled(at: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    return np.interp(at, at[known], values[known])


def _load(path: Path) -> np.ndarray:
    if not path.is_file():
        raise InputError(f"{path}: is not a file; check the path")
    try:
        return np.lib.format.open_memmap(path, mode="r")  # which never unpickles
    except (OSError, ValueError, EOFError):
        raise InputError(
            f"{path}: is not a whole .npy file of numbers (pickles are not read); save an array "
            "of floats with numpy.save"
        ) from None


def _from_array(array: np.ndarray, source: str, dx: float | None, dt: float | None) -> SpeedField:
    if array.ndim != 2 or array.dtype.kind not in "fiu" or array.size > MOST_VALUES:
        raise InputError(
            f"{source}: holds {array.dtype} of shape {array.shape}; give up to {MOST_VALUES:,} "
            "numbers, with a row for each place and a column for each time"
        )
    if dx is None or dt is None or not (0 < dx < 1e9 and 0 < dt < 1e9):
        raise InputError(f"{source}: needs its spacing; pass a positive --dx (m) and --dt (s)")
    speed = np.array(array, dtype=float)
    if (wrong := np.argwhere((speed < 0) | np.isinf(speed))).size:
        raise InputError(
            f"{source}: the speed at place {wrong[0, 0]}, time {wrong[0, 1]} is "
            f"{speed[tuple(wrong[0])]:g}; mark gaps with NaN"
        )
    return SpeedField(source, dx * np.arange(len(speed)), dt * np.arange(speed.shape[1]), speed)


def _from_sheet(path: Path) -> tuple[SpeedField, str | None]:
    sheet, axes, indices = read_sheet(path), [], []
    for quantity, names in _AXES.items():
        unit = unit_in(sheet.find(*names))
        size = parse_unit(unit, quantity, f"{path}, '{names[0]}'")[0] if unit else 1.0
        values, index = np.unique(sheet.numbers(*names), return_inverse=True)
        axes.append(size * values)
        indices.append(index)
    shape = len(axes[0]), len(axes[1])
    if shape[0] * shape[1] > min(MOST_VALUES, 10 * len(sheet.rows)):
        raise InputError(f"{path}: its values of x and t form no grid; bin the records first")
    flat = indices[0] * shape[1] + indices[1]
    repeats = np.setdiff1d(np.arange(len(flat)), np.unique(flat, return_index=True)[1])
    if repeats.size:
        raise InputError(
            f"{path}, line {sheet.lines[repeats[0]]}: repeats an x and t; keep one, or their mean"
        )
    speed = np.full(shape, np.nan)
    speed.flat[flat] = not_negative(sheet, "speed", "velocity")
    return SpeedField(str(path), axes[0], axes[1], speed), unit_in(sheet.find("speed", "velocity"))


def read_field(
    source: Path | np.ndarray,
    dx: float | None,
    dt: float | None,
    speed_unit: str | None,
    transpose: bool,
    reverse: bool,
) -> SpeedField:
    if isinstance(source, np.ndarray) or source.suffix.lower() == ".npy":
        array, name = (
            (_load(source), str(source)) if isinstance(source, Path) else (source, "field")
        )
        field, stated = _from_array(array.T if transpose else array, name, dx, dt), None
    elif dx is not None or dt is not None or transpose:
        raise InputError(f"{source}: a CSV file gives x and t; drop --dx, --dt and --transpose")
    else:
        field, stated = _from_sheet(source)
    where = "--speed-unit" if speed_unit else f"{field.source}, 'speed'"
    speed = field.speed * parse_unit(speed_unit or stated or "m/s", "speed", where)[0]
    if len(field.x) < 3 or len(field.time) < 6 or not (speed > 0).any():
        raise InputError(f"{field.source}: needs moving traffic, at 3 places and 6 times or more")
    if (fast := np.nanquantile(speed, 0.95)) > _FASTEST:
        raise InputError(
            f"{field.source}: speeds of {fast:.3g} m/s are not those of a road; pass --speed-unit"
        )
    x = field.x[-1] - field.x[::-1] if reverse else field.x - field.x[0]
    return SpeedField(
        field.source, x, field.time - field.time[0], speed[::-1] if reverse else speed
    )
