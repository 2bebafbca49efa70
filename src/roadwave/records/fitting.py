"""`roadwave fit`: each speed law, by least squares on the speed at each record's density."""

import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from roadwave.errors import InputError, suggest
from roadwave.files.atomic import check_writable
from roadwave.files.yaml_text import dump_yaml
from roadwave.models.speed_laws import Drake, Greenshields, SpeedLaw, Triangular
from roadwave.plots.style import check_format, save
from roadwave.records.detectors import Records, read_records
from roadwave.records.figures import fundamental_diagram

LAWS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "greenshields": (Greenshields, ("jam_density",)),
    "drake": (Drake, ("critical_density",)),
    "triangular": (Triangular, ("critical_density", "jam_density")),
}
_REACH = np.log(1000.0)
"""A parameter may be this far, in its logarithm, from the largest value in the records."""


@dataclass(frozen=True)
class Fit:
    table: pd.DataFrame
    """For each speed law: its parameters, its capacity, and its residuals."""
    law: str
    """The law that was asked for, or else the one with the least error in speed."""
    units: dict[str, str] | None
    notes: list[str]

    def model(self, law: str | None = None) -> dict[str, Any]:
        """The value of `model` for a case."""
        name = _known(law or self.law)
        row = {key: float(f"{value:.6g}") for key, value in self.table.loc[name].items()}
        speed_law = {"name": name} | {key: row[key] for key in LAWS[name][1]}
        return {"name": "lwr", "max_speed": row["max_speed"], "speed_law": speed_law}

    def block(self) -> str:
        """YAML to paste into a case."""
        return dump_yaml(({"units": self.units} if self.units else {}) | {"model": self.model()})


def _known(law: str) -> str:
    if law.lower() not in LAWS:
        raise InputError(f"the speed law '{law}' is unknown; {suggest(law, LAWS)}")
    return law.lower()


def _fit_law(name: str, records: Records, weights: np.ndarray) -> tuple[float, SpeedLaw]:
    (kind, keys), density, speed = LAWS[name], records.density, records.speed

    def unpack(logs: np.ndarray) -> tuple[float, SpeedLaw]:
        # Summing keeps the jam density above the critical one.
        return speed.max() * np.exp(logs[0]), kind(*(density.max() * np.cumsum(np.exp(logs[1:]))))

    def residuals(logs: np.ndarray) -> np.ndarray:
        top, law = unpack(logs)
        return np.sqrt(weights) * (top * law.speed(density) - speed) / speed.max()

    # The corner of the triangular law makes local minima, so start from several places.
    shares = np.quantile(density / density.max(), [0.05, 0.25, 0.5, 0.75, 0.95]).clip(0.002)
    starts = [np.log([0.9, share, 1.0][: 1 + len(keys)]) for share in shares]
    tries = [least_squares(residuals, start, bounds=(-_REACH, _REACH)) for start in starts]
    return unpack(min(tries, key=lambda found: found.cost).x)


def _row(top: float, law: SpeedLaw, records: Records, weights: np.ndarray) -> dict[str, float]:
    speed = top * law.speed(records.density)
    mean = functools.partial(np.average, weights=weights)
    miss, spread = speed - records.speed, mean((records.speed - mean(records.speed)) ** 2)
    return {
        "max_speed": top,
        "critical_density": law.critical(),
        "jam_density": law.jam() if np.isfinite(law.jam()) else np.nan,
        "capacity": top * law.flow(law.critical()),
        "speed_rmse": np.sqrt(mean(miss**2)),
        "speed_bias": round(mean(miss), 6 - int(np.log10(top))) + 0.0,
        "speed_r2": 1 - mean(miss**2) / spread if spread else np.nan,
        "flow_rmse": np.sqrt(mean((records.density * speed - records.flow) ** 2)),
    }


def _cautions(name: str, law: SpeedLaw, density: np.ndarray) -> list[str]:
    cautions = []
    if np.sum(density > law.critical()) < 3:
        cautions.append(f"{name}: the records do not reach congestion, so its capacity is a guess")
    if np.sum(density < law.critical()) < 3:
        cautions.append(f"{name}: the records hold no free flow, so its max_speed is a guess")
    if np.isfinite(law.jam()) and law.jam() > 3 * density.max():
        cautions.append(f"{name}: its jam density lies far beyond the records")
    if beyond := np.sum(density > law.jam() * (1 + 1e-6)):
        cautions.append(f"{name}: {beyond:,} record(s) lie beyond its jam density")
    return cautions


def fit(
    records: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    law: str | None = None,
    speed_unit: str | None = None,
    balance: bool = False,
) -> Fit:
    """Fit each speed law to a CSV file with two or all of the columns density, speed and flow.

    `output` is a figure of the fundamental diagram. `speed_unit`, such as "km/h", gives the units
    of the result, and of the columns whose headings give none. With `balance`, each range of
    density weighs the same, in the fit and in the residuals, however few records it holds.
    """
    law = law and _known(law)
    if output is not None:
        check_format(Path(output))
        check_writable(Path(output), Path(records))
    data = read_records(Path(records), speed_unit)
    weights = 1 / np.bincount(data.bins())[data.bins()] if balance else np.ones_like(data.speed)
    weights /= weights.mean()
    fitted = {name: _fit_law(name, data, weights) for name in LAWS}
    rows = [_row(*found, data, weights) for found in fitted.values()]
    table = pd.DataFrame(rows, index=pd.Index(list(LAWS), name="law"), dtype=float)
    units = "not stated, so those of the file (--speed-unit)"
    if data.units:
        units = "{length}/{time}, veh/{length}, veh/{time}".format(**data.units)
    notes = [*data.notes, f"units: {units}"]
    if balance:
        notes.append("each range of density weighs the same, in the fit and in the residuals")
    for name, (_, found) in fitted.items():
        notes += _cautions(name, found, data.density)
    if output is not None:
        save(fundamental_diagram(data, fitted), Path(output))
    return Fit(table, law or str(table["speed_rmse"].idxmin()), data.units, notes)
