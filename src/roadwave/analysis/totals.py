"""The totals of traffic engineering, from the counts that the scheme kept at every step."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from roadwave.analysis.reading import (
    PathLike,
    case_of,
    open_result,
    per_road,
    road_index,
    road_names,
)
from roadwave.errors import InputError


def _initial_vehicles(result: xr.Dataset) -> np.ndarray:
    if result["time"].values[0] != 0:
        raise InputError("this needs the state at t = 0; add 0 to time.outputs")
    return per_road(result, result["density"].values[0])


def vehicles_created(result: xr.Dataset) -> np.ndarray:
    """At each time, the vehicles in the network that no end outside a junction accounts for."""
    names = {name: index for index, name in enumerate(road_names(result))}
    entered, left = result["vehicles_in"].values.copy(), result["vehicles_out"].values.copy()
    for junction in case_of(result).get("junctions", {}).values():
        left[:, [names[road] for road in junction["incoming"]]] = 0
        entered[:, [names[road] for road in junction["outgoing"]]] = 0
    gained = per_road(result, result["density"].values) - _initial_vehicles(result)
    return (gained - entered + left).sum(axis=1)


def totals(result: xr.Dataset | PathLike) -> pd.DataFrame:
    """For each road, up to the last output: distance driven, time spent, and delay.

    With km and h these are vehicle-kilometres and vehicle-hours. The delay is the time spent,
    entry queue included, less the time that the same distance takes at the road's free speed.
    """
    result = open_result(result)
    if "vehicle_time" not in result:
        raise InputError("an exact solution holds no totals; run the case")
    counts, width = result["cell_count"].values, result["width"].values
    along = (np.arange(len(width)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) * width
    density, last = result["density"].values, result.isel(time=-1)
    _initial_vehicles(result)
    # The integral of the flow over a road and a time follows from the conservation law, times x.
    lengths = per_road(result, np.ones_like(width))
    distance = lengths * last["vehicles_out"].values + per_road(
        result, along * (density[-1] - density[0])
    )
    spent = last["vehicle_time"].values
    waited = last["queue_time"].values if "queue_time" in last else 0 * spent
    speed = result["free_speed"].values if "free_speed" in result else np.nan
    columns = {
        "vehicles_in": last["vehicles_in"].values,
        "vehicles_out": last["vehicles_out"].values,
        "vehicle_distance": distance,
        "vehicle_time": spent,
        "queue_time": waited,
        "delay": spent + waited - distance / speed,
    }
    return pd.DataFrame(columns, index=pd.Index(road_names(result), name="road"))


def travel_time(result: xr.Dataset | PathLike, route: Sequence[str]) -> pd.Series:
    """For a vehicle that enters the first road at each output time, the time to leave the last.

    Vehicles keep their order, so one leaves a road when all those ahead of it have. The counts
    are taken as linear between outputs. NaN means that the run ends first.
    """
    result, route = open_result(result), [route] if isinstance(route, str) else list(route)
    if not route or "free_speed" not in result:
        raise InputError(
            "travel time needs a route, and a model in which vehicles keep their order"
        )
    if result.sizes["time"] < 2:
        raise InputError("travel time needs many outputs, from t = 0 on; raise time.outputs")
    indices = [road_index(result, name) for name in route]
    junctions = case_of(result).get("junctions", {}).values()
    for before, after in pairwise(map(str, route)):
        if not any(before in j["incoming"] and after in j["outgoing"] for j in junctions):
            raise InputError(f"no junction leads from '{before}' to '{after}'; mend the route")
    times, ahead = result["time"].values, _initial_vehicles(result)
    quickest = per_road(result, np.ones(result.sizes["cell"])) / result["free_speed"].values
    clock = times.copy()
    for road in indices:
        left = np.maximum.accumulate(result["vehicles_out"].values[:, road])
        place = ahead[road] + np.interp(clock, times, result["vehicles_in"].values[:, road])
        # A road never quite empties in a scheme with diffusion.
        place -= 1e-6 * max(left[-1], ahead[road])
        later = np.clip(np.searchsorted(left, place), 1, len(times) - 1)
        share = (place - left[later - 1]) / np.maximum(left[later] - left[later - 1], 1e-300)
        leaving = times[later - 1] + np.clip(share, 0, 1) * (times[later] - times[later - 1])
        clock = np.where(place <= left[-1], np.maximum(leaving, clock + quickest[road]), np.nan)
        clock[clock > times[-1]] = np.nan
    return pd.Series(clock - times, index=pd.Index(times, name="departure"), name="travel_time")
