"""Builders of cases, and measures of results, that the tests share.

Each new combination of model, law, scheme and degree compiles kernels, so tests reuse these.
"""

from pathlib import Path

import numpy as np

import roadwave
from roadwave.analysis.norms import error, orders
from roadwave.analysis.reading import per_road

ROOT = Path(__file__).parents[1]

LWR = {"name": "lwr"}
TRIANGULAR = {"name": "lwr", "speed_law": {"name": "triangular", "critical_density": 0.25}}
DRAKE = {"name": "lwr", "speed_law": {"name": "drake", "critical_density": 0.3}}
AW_RASCLE = {"name": "aw-rascle"}
QUADRATIC = {"name": "aw-rascle", "pressure": {"name": "power", "gamma": 2}}
LOGARITHMIC = {"name": "aw-rascle", "pressure": {"name": "logarithmic", "coefficient": 0.9}}
GREENBERG = {"name": "greenberg"}
THREE_CLASSES = {"name": "multiclass-lwr", "max_speeds": [0.6, 0.8, 1.0]}

WAVE = "0.5 + 0.25*cos(pi*x)"
RING = {"upstream": "periodic", "downstream": "periodic"}


def state(values):
    """From a density, a list of class densities, or a tuple of density and velocity."""
    if isinstance(values, tuple):
        return {"density": values[0], "velocity": values[1]}
    return {"density": values}


def jump(left, right, at=0.0):
    return {"left": state(left), "right": state(right), "at": at}


def road(initial, cells=100, x=(-1, 1), **keys):
    initial = initial if isinstance(initial, dict) else state(initial)
    return {"x": list(x), "cells": cells, "initial": initial, **keys}


def network(model, scheme, roads, junctions=None, end=0.5, outputs=2):
    data = {"model": model, "scheme": scheme, "time": {"end": end, "outputs": outputs}}
    return data | {"roads": roads, "junctions": junctions or {}}


def one_road(model, scheme, initial, end=0.5, outputs=2, **keys):
    return network(model, scheme, {"main": road(initial, **keys)}, None, end, outputs)


def junction(model, incoming, outgoing, scheme="godunov", cells=10, end=0.25, **options):
    """One junction at x = 0, given each road's initial state. The roads are a, b, c, ..."""
    names, roads = "abcdefgh"[: len(incoming) + len(outgoing)], {}
    for name, initial in zip(names, incoming, strict=False):
        roads[name] = road(initial, cells, (-1, 0), upstream="fixed")
    for name, initial in zip(names[len(incoming) :], outgoing, strict=True):
        roads[name] = road(initial, cells, (0, 1), downstream="fixed")
    arms = {"incoming": [*names[: len(incoming)]], "outgoing": [*names[len(incoming) :]]}
    return network(model, scheme, roads, {"j": arms | options}, end)


def buli(name, model, scheme, cells, **options):
    """A test from section 5 of Buli and Xing, whose x is the distance from the junction."""
    blocks, queue = "where(abs(x) % 0.4 < 0.2, 0.1, 0.2)", "where(abs(x) < 0.5, 0.5, 0.8)"
    surge = "where(-x < 0.4 - 0.4*asin(3/7)/pi, 0.1 - 0.7*sin(2.5*pi*x), 0.4)"
    crossing = {"a": {"c": 0.4, "d": 0.6}, "b": {"c": 0.3, "d": 0.7}}
    incoming, outgoing, end, turning = {
        "diverge": ([0.1], [blocks, 0.1], 0.25, {"a": {"b": 0.5, "c": 0.5}}),
        "merge": ([blocks, "0.1 - 0.05*sin(5*pi*x)"], [0.1], 0.25, None),
        "crossing": ([blocks, "0.2 - 0.1*sin(5*pi*x)"], [0.5, 0.5], 0.25, crossing),
        "queue": ([queue, queue], [queue], 0.3, None),
        "capacity drop": ([surge, 0.2], [0.1], 0.655, None),
    }[name]
    if model["name"] != "lwr":
        incoming, outgoing = ([(d, "1 - density") for d in side] for side in (incoming, outgoing))
    options = {"rule": "garavello-piccoli", "turning": turning} | options
    return junction(model, incoming, outgoing, scheme, cells, end, **options)


def solve(data, settings=None, **options):
    return roadwave.simulate(roadwave.load_case(data, settings), **options)


def first_flows(data, dt=1e-7):
    """Each arm's flow at the junction `j`, in one short step."""
    result, arms = solve(data, {"time.end": dt}), data["junctions"]["j"]
    leaving = result["vehicles_out"][-1].sel(road=arms["incoming"])
    return np.append(leaving, result["vehicles_in"][-1].sel(road=arms["outgoing"])) / dt


def final(result, name="density"):
    return result[name].values[-1]


def vehicles(result):
    """(time, road)."""
    return per_road(result, result["density"].values)


def imbalance(result):
    """The most vehicles that any road has gained or lost, beyond those counted at its ends."""
    gained = result["vehicles_in"].values - result["vehicles_out"].values
    return abs(vehicles(result) - vehicles(result)[0] - gained).max()


def errors(result):
    """The L1 errors of density and velocity against the exact solution."""
    return error(result, None, "density"), error(result, None, "velocity")


def last_order(cells, misses):
    return orders(cells, np.asarray(misses))[-1]


def order(data, cells, variable="density"):
    """Against the exact solution, between the last two meshes."""
    return last_order(cells, [error(solve(data, {"cells": n}), None, variable) for n in cells])
