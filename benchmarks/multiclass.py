"""The nine-class platoon: its eigenvectors, its multiresolution, and its threads."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import Row, per_cell_step, race, solver
from roadwave.files.yaml_text import read_yaml

STUDY = Path(__file__).parents[1] / "config/experiments/vega-2014.yaml"


def jacobians(case: dict[str, Any], classes: np.ndarray) -> np.ndarray:
    """Of Drake's law, for densities (class, cell)."""
    speeds = np.array(case["model"]["max_speeds"], dtype=float)
    total, critical = classes.sum(axis=0), case["model"]["speed_law"]["critical_density"]
    weights = (speeds[:, None] * classes * total / critical**2).T
    return np.exp(-0.5 * (total / critical) ** 2)[:, None, None] * (
        np.diag(speeds) - weights[:, :, None]
    )


def rows() -> Iterator[Row]:
    case = read_yaml(STUDY)["shared"]["platoon"]
    uniform = solver(case, {"cells": 512, "scheme.cfl": 0.5})
    matrices = jacobians(case, np.concatenate(uniform()["class_density"].values, axis=-1))
    ours, (theirs, _) = race(uniform, lambda: np.linalg.inv(np.linalg.eig(matrices)[1]), rounds=3)
    stage, lapack = per_cell_step(*ours) / 3, 1e9 * theirs / len(matrices)
    measured = f"{stage:.0f} ns a face and stage, all work included, against {lapack:.0f}"
    yield Row(
        "Nine-class characteristic WENO",
        "batched eig and inverse alone",
        measured,
        lapack / stage,
        30,
    )

    fine = {"cells": 4096, "scheme.cfl": 0.5}
    adaptive = fine | {"scheme.multiresolution": {"tolerance": 1e-3, "levels": 3}}
    (plain, _), (adapted, _) = race(solver(case, fine), solver(case, adaptive), rounds=1)
    measured = f"{adapted:.3g} s against {plain:.3g}"
    yield Row("Multiresolution, 4,096 cells", "the uniform scheme", measured, plain / adapted, 2.5)
    yield _threads(case)


def _threads(case: dict[str, Any]) -> Row:
    """The first fortieth of the reference run."""
    reference = {"cells": 8192, "scheme.cfl": 0.5, "time": {"end": 0.001}}
    works = solver(case, reference), solver(case, reference, threads=2)
    (one, first), (two, second) = race(*works, clock=time.perf_counter)
    same = first["class_density"].values.tobytes() == second["class_density"].values.tobytes()
    measured = f"{two:.3g} s against {one:.3g}; {'the same' if same else 'other'} bytes"
    return Row("Nine-class reference, two threads", "one", measured, one / two, 1.7, sound=same)
