"""`roadwave import gmns`: from a folder of tables to a case that runs as it stands."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roadwave.case.loading import changed, read_case
from roadwave.case.schema import METRES, Case
from roadwave.case.setup import Setup
from roadwave.errors import InputError, suggest
from roadwave.files.atomic import check_writable, write_text
from roadwave.files.yaml_text import dump_yaml
from roadwave.records.gmns import tables
from roadwave.records.gmns.geometry import Shapes, length_units
from roadwave.records.gmns.nodes import join, read_movements
from roadwave.records.gmns.notes import Notes
from roadwave.records.gmns.roads import Defaults, build_road, note_time_step, short
from roadwave.records.units import parse_unit

_MODELS = ("lwr", "greenberg")
_RELAXATION = 0.005  # hours
_OUTPUTS = 31


def import_gmns(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    model: str = "lwr",
    cell_length: float = 50.0,
    min_length: float | None = None,
    duration: float = 1.0,
    capacity: float = 1800.0,
    free_speed: float = 50.0,
    jam_density: float = 150.0,
    initial_load: float = 0.3,
    inflow: float = 0.3,
    uses: Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
    report: Callable[[str], None] | None = None,
) -> Case:
    """Make a case, in km and h, of a GMNS network, and write it if there is an output.

    `cell_length` and `min_length` (by default one cell) are in metres, and `duration` in hours.
    `capacity` (veh/h per lane) and `free_speed` (km/h) fill blanks; `jam_density` is in veh/km per
    lane. `initial_load` is a share of capacity / free speed, and `inflow` a share of the capacity.
    `uses` names further allowed uses that mean cars, and `settings` changes keys of the case.
    Each default that was used heads the file as a comment, and is passed to `report`.
    """
    if model not in _MODELS:
        raise InputError(f"--model {model}: is unknown; {suggest(model, _MODELS)}")
    lengths = cell_length, cell_length if min_length is None else min_length
    defaults = Defaults(*lengths, duration, capacity, free_speed, jam_density, initial_load, inflow)
    source, notes = tables.Folder(Path(folder)), Notes()
    if output is not None:
        check_writable(Path(output), *(f for n, f in source.files.items() if n.endswith(".csv")))
    config = source.config()
    data: dict[str, Any] = {
        "title": config["dataset_name"] or source.path.resolve().name,
        "units": {"length": "km", "time": "h"},
        "model": _model(model, defaults, notes),
        "scheme": {"name": "godunov"},
        "time": {"end": short(duration), "outputs": _OUTPUTS},
    }
    cars = tables.car_uses(source, [uses] if isinstance(uses, str) else uses)
    data |= _network(source, config, (length_unit, speed_unit), cars, model, defaults, notes)
    if unread := source.unread():
        notes.add(f"not read: {', '.join(unread)}")
    name = f"the case made of {source.path}"
    data = changed(data, settings or {}, name)
    case = read_case(data, None, name)
    Setup(case)
    if output is not None:
        lines = ["Imported from GMNS. Defaults stand in for data: review them.", *notes.lines()]
        write_text(Path(output), "".join(f"# {line}\n" for line in lines) + dump_yaml(data))
    if report:
        for line in notes.lines():
            report(line)
    return case


def _model(name: str, defaults: Defaults, notes: Notes) -> dict[str, Any]:
    speed, jam = short(defaults.free_speed), short(defaults.jam_density)
    if name == "greenberg":
        notes.add("default jam density: 4 * capacity / free speed, by the Greenshields law")
        notes.add(f"default relaxation time: {3600 * _RELAXATION:g} s")
        own = {"speed_law": {"name": "greenshields"}, "relaxation_time": _RELAXATION}
        return {"name": name, "max_speed": speed, **own}
    notes.add(f"default jam density: {jam:g} veh/km per lane, in a triangular law (--jam-density)")
    critical = short(min(defaults.capacity / speed, jam / 2))
    law = {"name": "triangular", "critical_density": critical, "jam_density": jam}
    return {"name": name, "max_speed": speed, "speed_law": law}


def _network(
    source: tables.Folder,
    config: Mapping[str, str],
    units: tuple[str | None, str | None],
    cars: set[str],
    model: str,
    defaults: Defaults,
    notes: Notes,
) -> dict[str, Any]:
    nodes = source.keyed("node", ("node_type", "ctrl_type"), ("x_coord", "y_coord"))
    rows = tables.link_rows(source)
    links = list(tables.open_links(rows, nodes, cars, notes))
    if not links:
        raise InputError(
            f"{source.files['link.csv']}: has no link that is open to cars; check lanes and "
            "allowed_uses, and name the use that means cars with --use"
        )
    shapes = Shapes.read(source, links, nodes, config["crs"])
    lengths = np.array([link.row["length"] for link in links])
    unit, scale = length_units(source, config, shapes, lengths, units[0], notes)
    if not (speed_unit := units[1] or config["speed"]):
        speed_unit = "mph" if unit in ("ft", "mi") else "km/h"
        notes.add(f"default speed unit: {speed_unit}, to go with the lengths (--speed-unit)")
    where = "--speed-unit" if units[1] else f"{source.path / 'config.csv'}, 'speed'"
    to_kmh = 3.6 * parse_unit(speed_unit, "speed", where)[0]

    metres = np.where(np.isnan(lengths), shapes.spans * scale, lengths * METRES[unit]).tolist()
    roads = {}
    for link, length in zip(links, metres, strict=True):
        if not np.isfinite(length):
            raise link.row.fault("length", "is unknown; give it, or coordinates for its nodes")
        if np.isnan(link.row["length"]):
            notes.add("default length: measured on the coordinates", link.row["link_id"])
        speed = to_kmh * link.row["free_speed"]
        roads[link.name] = build_road(link, length, speed, model == "lwr", defaults, notes)
    note_time_step(roads, metres, defaults, notes)
    notes.add(
        f"default initial load: {defaults.initial_load:g} * capacity / free speed, as the density "
        "on every road (--initial-load)"
    )

    capacity = {name: road["lanes"] * road["capacity"] for name, road in roads.items()}
    movements = read_movements(source, nodes, rows, cars)
    junctions, entries, unfed = join(links, nodes, movements, capacity, notes)
    for name in entries:
        roads[name]["upstream"] = {"flow": short(defaults.inflow * capacity[name])}
        notes.add(f"default inflow: {defaults.inflow:g} * capacity at each entry (--inflow)", name)
    if not entries:
        notes.add("default inflow: none, since the network has no entry")
    for name in unfed:
        roads[name]["upstream"] = "closed"
        notes.add("no inflow: no turn leads onto these", name)
    for link, points, span in zip(links, shapes.points, shapes.spans, strict=True):
        if np.isfinite(span):
            path = np.column_stack([points.real, points.imag]) * (scale / 1000)
            roads[link.name]["path"] = (path.round(4) + 0.0).tolist()
        else:
            notes.add("no map: coordinates are missing", link.name)
    return {"roads": roads, "junctions": junctions}
