"""A network as a map, with each cell coloured by its density or speed."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from roadwave.analysis.reading import case_of
from roadwave.errors import InputError
from roadwave.plots.style import label, moment


def has_map(result: xr.Dataset) -> bool:
    return all("path" in road for road in case_of(result)["roads"].values())


def _segments(result: xr.Dataset) -> np.ndarray:
    """Each cell's two ends, as complex numbers."""
    segments = []
    for road in case_of(result)["roads"].values():
        points = np.array(road["path"]) @ [1, 1j]
        along = np.append(0, np.cumsum(abs(np.diff(points))))
        edges = np.interp(np.linspace(0, along[-1], road["cells"] + 1), along, points)
        segments.append(np.column_stack([edges[:-1], edges[1:]]))
    return np.concatenate(segments)


def network_map(result: xr.Dataset, variable: str) -> tuple[Figure, Callable[[int], None]]:
    """The figure, and the function that shows one output time in it."""
    if not has_map(result):
        raise InputError("a map needs a path for every road; add roads.NAME.path: [[x, y], ...]")
    roads, ends = case_of(result)["roads"].values(), _segments(result)
    lanes = np.repeat([road.get("lanes", 1.0) for road in roads], result["cell_count"].values)
    values = result[variable].values / (1.0 if variable == "velocity" else lanes)
    extent = np.array([np.ptp(ends.real), np.ptp(ends.imag)]) + 1e-30
    stroke = float(np.clip(40 / np.sqrt(len(roads)), 0.6, 3.0))
    # Each road lies to the right of its line, so that the two directions of a street both show.
    heading = np.exp(1j * np.angle(ends[:, 1] - ends[:, 0]))[:, None]
    ends = ends - 1j * heading * extent.max() * stroke / 700
    figure = Figure(
        figsize=(8, np.clip(6.6 * extent[1] / extent[0], 2.5, 8) + 0.5), layout="constrained"
    )
    axes = figure.subplots()
    colours = "viridis" if variable == "velocity" else "viridis_r"
    lines = LineCollection(
        list(np.stack([ends.real, ends.imag], axis=-1)), cmap=colours, linewidths=stroke
    )
    lines.set(array=values[-1], clim=(0, max(values.max(), 1e-300)), capstyle="round")
    axes.add_collection(lines)
    axes.set(aspect="equal", xticks=[], yticks=[], facecolor="#c9c9c9")
    axes.spines[:].set_visible(False)
    axes.autoscale()
    name = label(result, variable) + (
        " per lane" if variable != "velocity" and lanes.max() > 1 else ""
    )
    figure.colorbar(lines, label=name, shrink=0.8)

    def show(index: int) -> None:
        lines.set_array(values[index])
        axes.set_title(moment(result, index))

    return figure, show
