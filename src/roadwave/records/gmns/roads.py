"""Links as roads in km and h, with a default for everything that GMNS leaves open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roadwave.errors import InputError
from roadwave.records.gmns.notes import Notes
from roadwave.records.gmns.tables import Link


@dataclass(frozen=True)
class Defaults:
    cell_length: float
    min_length: float
    duration: float
    capacity: float
    free_speed: float
    jam_density: float
    initial_load: float
    inflow: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name == "initial_load":
                fits, rule = 0 <= value <= 1, "a share of the critical density, from 0 to 1"
            elif name == "inflow":
                fits, rule = 0 <= value <= 10, "a share of the capacity, from 0 to 10"
            else:
                fits, rule = 1e-6 <= value <= 1e9, "a positive number, from 1e-6 to 1e9"
            if not fits:
                raise InputError(f"--{name.replace('_', '-')} {value:g}: must be {rule}")


def short(value: float) -> float:
    """Six digits, so that the case reads well."""
    value = float(f"{value:.6g}")
    return int(value) if value.is_integer() and value < 1e15 else value


def build_road(
    link: Link, metres: float, speed: float, triangular: bool, defaults: Defaults, notes: Notes
) -> dict[str, Any]:
    """`speed` is in km/h, or NaN."""
    name, lanes, capacity = link.row["link_id"], link.row["lanes"], link.row["capacity"]
    if math.isnan(lanes):
        lanes = 1
        notes.add("default lanes: 1", name)
    if not speed > 0:
        speed = defaults.free_speed
        notes.add(f"default free speed: {speed:g} km/h (--free-speed)", name)
    # Beyond this capacity, queues would grow faster than vehicles drive, and set the time step.
    most, own = speed * defaults.jam_density / 2, {}
    if not capacity > 0:
        capacity = min(defaults.capacity, most)
        what = f"{capacity:g} veh/h per lane" if capacity < most else "free speed * jam density / 2"
        notes.add(f"default capacity: {what} (--capacity)", name)
    elif capacity > most and triangular:
        own["speed_law"] = {"jam_density": short(2 * capacity / speed)}
        notes.add("default jam density: raised to 2 * capacity / free speed on slow links", name)
    length = max(metres, defaults.min_length)
    return {
        "x": [0, short(length / 1000)],
        "cells": max(1, round(min(length / defaults.cell_length, 1e15))),
        "lanes": short(lanes),
        "max_speed": short(speed),
        "capacity": short(capacity),
        **own,
        "initial": {"density": short(defaults.initial_load * lanes * capacity / speed)},
    }


def note_time_step(
    roads: dict[str, Any], metres: Sequence[float], defaults: Defaults, notes: Notes
) -> None:
    """Tell which links were lengthened, and what that spares."""
    names, given = list(roads), np.array(metres)
    speed, length, cells = np.array(
        [(road["max_speed"] / 3.6, 1000 * road["x"][1], road["cells"]) for road in roads.values()]
    ).T
    crossing, tiny = length / cells / speed, np.flatnonzero(given < defaults.min_length)
    if tiny.size:
        forced, added = given[tiny] / speed[tiny], (length - given)[tiny].sum()
        text = (
            f"lengthened to the minimum of {defaults.min_length:g} m (--min-length), adding "
            f"{added / length.sum():.2%} to the network; as they were, the time step would be "
            f"at most {min(forced.min(), crossing.min()):.3g} s"
        )
        for index in tiny[np.argsort(forced, kind="stable")]:
            notes.add(text, names[index], "road")
    notes.add(f"time step: at most {crossing.min():.3g} s, set by '{names[crossing.argmin()]}'")
