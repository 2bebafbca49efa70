"""The shapes of links, and what they tell about the unit of their lengths."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from roadwave.case.schema import METRES
from roadwave.errors import InputError
from roadwave.files.text import number
from roadwave.records.gmns.notes import Notes
from roadwave.records.gmns.tables import Folder, Link, Row
from roadwave.records.units import parse_unit

_DEGREE = 111_195.0  # metres
_WORDS = {"m": "metres", "km": "kilometres", "ft": "feet", "mi": "miles"}
_WINDING = (0.75, 1.5)
"""The believable range of the median link's length over the length of its shape."""


def _linestring(row: Row) -> np.ndarray | None:
    if not row["geometry"] or row["geometry"].upper().endswith("EMPTY"):
        return None
    found = re.fullmatch(r"(?is)(SRID=\d+;)?(MULTI)?LINESTRING[\sZM]*\((.*)\)", row["geometry"])
    pairs = re.sub(r"[()]", " ", found[3]).split(",") if found else []
    points = [[number(word) for word in pair.split()[:2]] for pair in pairs]
    whole = len(points) > 1 and all(len(p) == 2 and None not in p for p in points)
    if not whole or not np.isfinite(shape := np.array(points, dtype=float)).all():
        raise row.fault("geometry", "must be WKT, as in LINESTRING (0 0, 1 1), or be blank")
    return shape[:, 0] + 1j * shape[:, 1]


def _shape(link: Link, nodes: Mapping[str, Row], shapes: Mapping[str, Row]) -> np.ndarray:
    """Points as complex numbers, in the direction of travel. NaN where they are unknown."""
    row = link.row
    ends = [complex(nodes[n]["x_coord"], nodes[n]["y_coord"]) for n in (link.start, link.stop)]
    points = _linestring(row)
    if points is None and shapes and row["geometry_id"]:
        points = _linestring(shapes[row.among("geometry_id", shapes, "geometry.csv")])
    if points is None:
        return np.array(ends)
    if (row["dir_flag"] == -1) != link.reverse:
        points = points[::-1]
    # The flag is often blank or wrong, so the nodes have the last word.
    swapped = abs(points[[-1, 0]] - ends).sum() < abs(points[[0, -1]] - ends).sum()
    return points[::-1] if swapped else points


@dataclass
class Shapes:
    points: list[np.ndarray]
    spans: np.ndarray
    """The length of each shape."""
    geographic: bool
    """If so, the points have been projected to metres. If not, their unit is unknown."""

    @classmethod
    def read(
        cls, folder: Folder, links: Sequence[Link], nodes: Mapping[str, Row], crs: str
    ) -> "Shapes":
        table = folder.keyed("geometry", ["geometry"])
        points = [_shape(link, nodes, table) for link in links]
        known = np.concatenate(points)
        known, spans = known[np.isfinite(known)], _spans(points)
        if not (spans > 0).any():
            return cls(points, spans * np.nan, False)
        declared = re.search(r"(?i)(?<!\d)4\d{3}(?!\d)|(wgs|crs) ?84|longlat", crs)
        on_globe = abs(known.real).max() <= 360 and abs(known.imag).max() <= 90
        if not (on_globe and (declared or np.median(spans[spans > 0]) < 0.1)):
            corner = complex(known.real.min(), known.imag.min())
            return cls([shape - corner for shape in points], spans, False)
        origin, shrink = known[0], math.cos(math.radians(known.imag.mean()))
        points = [
            _DEGREE * (shrink * ((shape.real - origin.real + 180) % 360 - 180))
            + _DEGREE * 1j * (shape.imag - origin.imag)
            for shape in points
        ]
        return cls(points, _spans(points), True)

    def ratio(self, lengths: np.ndarray) -> float:
        """The median of a link's length over that of its shape, or NaN."""
        both = (lengths > 0) & (self.spans > 0)
        return float(np.median(lengths[both] / self.spans[both])) if both.any() else math.nan


def _spans(points: Sequence[np.ndarray]) -> np.ndarray:
    return np.array([abs(shape[1:] - shape[:-1]).sum() for shape in points])


def _fitting_units(shapes: Shapes, ratio: float, imperial: bool) -> list[str]:
    """The units of length that agree with the coordinates, the likeliest first."""
    scales = ["m"] if shapes.geographic else ["ft", "m"] if imperial else ["m", "ft"]
    fitting = [
        unit
        for scale in scales
        for unit in METRES
        if _WINDING[0] < ratio * METRES[unit] / METRES[scale] < _WINDING[1]
    ]
    return sorted(dict.fromkeys(fitting), key=lambda unit: (unit in ("ft", "mi")) != imperial)


def length_units(
    folder: Folder,
    config: Mapping[str, str],
    shapes: Shapes,
    lengths: np.ndarray,
    given: str | None,
    notes: Notes,
) -> tuple[str, float]:
    """The unit of the links' lengths, and the metres in one unit of the shapes."""

    def declared(key: str) -> str | None:
        where = f"{folder.path / 'config.csv'}, '{key}'"
        return parse_unit(config[key], "length", where)[1][0] if config[key] else None

    unit = parse_unit(given, "length", "--length-unit")[1][0] if given else declared("long_length")
    ratio, source = shapes.ratio(lengths), folder.files["link.csv"]
    imperial = unit in ("ft", "mi") or config["speed"].lower() == "mph"
    fitting = _fitting_units(shapes, ratio, imperial)
    mend = "pass --length-unit " + (fitting[0] if fitting else "m, km, ft or mi")
    if len(fitting) > 1:
        mend += f" (or {fitting[1]}: the coordinates do not tell their own unit)"
    if unit is None:
        if not shapes.geographic or not (fitting or math.isnan(ratio)):
            raise InputError(f"{source}: no config.csv gives long_length, its unit; {mend}")
        unit = fitting[0] if fitting else "m"
        notes.add(f"default length unit: {_WORDS[unit]}, from the coordinates (--length-unit)")
    if math.isnan(ratio):
        scale = "m" if shapes.geographic else unit if given else declared("short_length") or unit
        if not shapes.geographic and (shapes.spans > 0).any():
            notes.add(f"default unit of the coordinates: {_WORDS[scale]} (--length-unit)")
        return unit, METRES[scale]
    usual, metres = float(np.median(lengths[lengths > 0])), ratio * METRES[unit]
    # A sketch with no CRS may have its coordinates in kilometres or miles as well.
    sketch = not (config["crs"] or shapes.geographic) and usual * METRES[unit] < 20_000
    if unit not in fitting and not (sketch and _WINDING[0] < ratio < _WINDING[1]):
        seem = f"look like {_WORDS[fitting[0]]}" if fitting else "fit no unit"
        finding = f"by the coordinates the lengths (median {usual:.4g}) {seem}"
        if not given:
            raise InputError(
                f"{source}: config.csv declares {_WORDS[unit]}, but {finding}; {mend}. If they "
                f"are {_WORDS[unit]} after all, pass --length-unit {unit}"
            )
        notes.add(f"check the length unit: {_WORDS[unit]} were asked for, but {finding}")
    if shapes.geographic:
        return unit, 1.0
    near = (size for size in METRES.values() if _WINDING[0] < metres / size < _WINDING[1])
    return unit, next(near, metres)
