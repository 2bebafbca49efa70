"""A square grid of two-way streets, each 500 m long."""

import itertools
from collections.abc import Iterator
from typing import Any

Node = tuple[int, int]
LENGTH, SPEED, JAM = 500.0, 20.0, 0.2
"""In metres and seconds."""


def links(side: int) -> Iterator[tuple[Node, Node]]:
    """Node by node, as a network's files list them."""
    for row, column in itertools.product(range(side), repeat=2):
        for stop in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
            if min(stop) >= 0 and max(stop) < side:
                yield (row, column), stop


def grid_case(side: int, end: float = 3600.0, outputs: int = 2) -> dict[str, Any]:
    """With cells of 50 m, uneven loads, and even turning shares."""
    roads: dict[str, Any] = {}
    arms: dict[Node, tuple[list[str], list[str]]] = {}
    for index, (start, stop) in enumerate(links(side)):
        roads[f"r{index}"] = {
            "x": [0, LENGTH],
            "cells": 10,
            "initial": {"density": 0.005 * (1 + index % 7)},
        }
        arms.setdefault(stop, ([], []))[0].append(f"r{index}")
        arms.setdefault(start, ([], []))[1].append(f"r{index}")
    junctions = {
        f"n{index}": {
            "incoming": incoming,
            "outgoing": outgoing,
            "turning": {road: dict.fromkeys(outgoing, 1 / len(outgoing)) for road in incoming},
        }
        for index, (incoming, outgoing) in enumerate(arms.values())
    }
    law = {"name": "triangular", "critical_density": 0.04, "jam_density": JAM}
    return {
        "model": {"name": "lwr", "max_speed": SPEED, "speed_law": law},
        "scheme": "godunov",
        "time": {"end": end, "outputs": outputs},
        "roads": roads,
        "junctions": junctions,
    }
