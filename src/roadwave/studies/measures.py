"""The columns of a study's tables. Each measures one number for one run."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Protocol

import numpy as np
import xarray as xr

from roadwave.analysis import histories
from roadwave.analysis.norms import Profile, error, orders, variables_of
from roadwave.analysis.reading import road_names, time_index
from roadwave.analysis.totals import totals, travel_time
from roadwave.case.formulas import parse
from roadwave.case.spec import Count, Name, Named, Number, Unsigned, one_of
from roadwave.simulation.exact import NoExactSolutionError
from roadwave.studies.sweeps import Run, Selection

Reference = Selection | str
"""Another run: `finer`, `coarser`, or the labels (and `experiment`) in which it differs."""


class Row(Protocol):
    """What a measure may ask about its run."""

    run: Run

    def result(self) -> xr.Dataset: ...
    def seconds(self) -> float: ...
    def other(self, reference: Reference) -> "Row | None": ...
    def column(self, name: str) -> float: ...


class Measure(Named):
    tag: ClassVar[str] = "measure"
    family: ClassVar[dict[str, Any]] = {}

    run: Selection | None = None
    """Measure this other run: the labels, and perhaps the experiment, in which it differs."""
    hidden: bool = False
    """Only for later columns to use."""

    def references(self) -> dict[str, Reference]:
        """The other runs that it reads, by the key that names them."""
        return {}

    def columns(self, earlier: list[str]) -> set[str]:
        """The other columns that it reads."""
        return set()

    def take(self, row: Row) -> float:
        raise NotImplementedError


class _AlongRoads(Measure):
    time: Unsigned | None = None
    """One of the output times; by default the last."""
    road: Name | None = None
    """By default all roads."""
    window: tuple[Number, Number] | None = None
    """Only between these two values of x."""


class Error(_AlongRoads):
    measure: Literal["error"] = "error"
    variable: str = "density"
    against: Selection | Annotated[str, one_of("exact", "finer", "best")] = "best"
    """`best` is the exact solution if there is one, and otherwise the next finer mesh."""
    norm: Annotated[str, one_of("l1", "mean", "relative", "max")] = "l1"
    points: Count = 8
    """Gauss points on each cell of the finer mesh."""
    shift: Number = 0.0
    """Read the reference this many cells downstream."""
    means: bool = False
    """Compare a DG result by its cell means, and not as polynomials."""
    check: Selection | None = None
    """A coarser reference. Its distance from the reference estimates that one's own error."""

    def references(self) -> dict[str, Reference]:
        against = {"exact": None, "best": "finer"}.get(str(self.against), self.against)
        return {k: v for k, v in {"against": against, "check": self.check}.items() if v}

    def _distance(self, row: Row, reference: Row | None, **more: Any) -> float:
        keys = ("time", "road", "norm", "window", "points", "shift", "means")
        options = {key: getattr(self, key) for key in keys} | more
        other = reference.result() if reference else None
        return error(row.result(), other, self.variable, **options)

    def take(self, row: Row) -> float:
        if self.against in ("exact", "best"):
            try:
                return self._distance(row, None)
            except NoExactSolutionError:
                if self.against == "exact":
                    raise
        reference = row.other(self.references()["against"])
        return self._distance(row, reference) if reference else math.nan

    def uncertainty(self, row: Row) -> float:
        reference, check = row.other(self.references()["against"]), row.other(self.check or {})
        return self._distance(row, reference, stand_in=check.result()) if check else math.nan


class Order(Measure):
    """The order of convergence from the next coarser mesh."""

    measure: Literal["order"] = "order"
    of: str

    def references(self) -> dict[str, Reference]:
        return {"of": "coarser"}

    def columns(self, earlier: list[str]) -> set[str]:
        return parse(self.of, *earlier).used

    def take(self, row: Row) -> float:
        if not (coarser := row.other("coarser")):
            return math.nan
        cells = [side.run.labels["cells"] for side in (coarser, row)]
        return float(orders(cells, [side.column(self.of) for side in (coarser, row)])[1])


class Formula(Measure):
    measure: Literal["formula"] = "formula"
    of: str
    """A formula in the earlier columns and the numeric axes."""

    def columns(self, earlier: list[str]) -> set[str]:
        return parse(self.of, *earlier).used

    def take(self, row: Row) -> float:
        return row.column(self.of)


_OVER_CELLS: Mapping[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    "max": lambda values, _: values.max(),
    "min": lambda values, _: values.min(),
    "integral": lambda values, widths: values @ widths,
    "mean": lambda values, widths: values @ widths / widths.sum(),
    "variation": lambda values, _: abs(np.diff(values)).sum(),
}


class Value(_AlongRoads):
    """A formula in x and the cell means, such as `density - exact_density`, reduced to a number."""

    measure: Literal["value"] = "value"
    of: str = "density"
    reduce: Annotated[str, one_of(*_OVER_CELLS)] = "max"
    every_time: bool = False
    """The extreme over all output times."""

    def _at(self, result: xr.Dataset, time: float | None) -> float:
        names = variables_of(result)
        formula, parts = parse(self.of, "x", *names, *(f"exact_{name}" for name in names)), []
        for road in road_names(result) if self.road is None else [self.road]:
            edges = Profile.of(result, "density", road, time).edges
            values = {"x": 0.5 * (edges[1:] + edges[:-1])}
            for name in formula.used - {"x"}:
                profile = Profile.of(result, name.removeprefix("exact_"), road, time)
                values[name] = profile.exact_means() if "exact_" in name else profile.means()
            low, high = self.window or (-np.inf, np.inf)
            inside = (values["x"] >= low) & (values["x"] <= high)
            parts.append(np.array(np.broadcast_arrays(formula(values), np.diff(edges)))[:, inside])
        cells = np.concatenate(parts, axis=1)
        return float(_OVER_CELLS[self.reduce](*cells)) if cells.size else math.nan

    def take(self, row: Row) -> float:
        result = row.result()
        times = result["time"].values if self.every_time else [self.time]
        return (min if self.reduce == "min" else max)(self._at(result, time) for time in times)


class ContactError(Measure):
    """The largest error in the velocity from the middle of the middle state on, over its scale."""

    measure: Literal["contact-error"] = "contact-error"

    def take(self, row: Row) -> float:
        profile = Profile.of(row.result(), "velocity", None, None)
        waves = getattr(getattr(profile.solution(), "inner", None), "waves", [])
        density = Profile.of(row.result(), "density", None, None)
        # A vacuum has no velocity to get wrong.
        if not waves or waves[-1].kind != "contact" or not density.exact_means().all():
            return math.nan
        speed = 0.5 * (waves[-2].speeds[1] + waves[-1].speeds[0]) if len(waves) > 1 else -np.inf
        start = profile.solution().origin + speed * row.run.case.time.end  # type: ignore[attr-defined]
        miss = abs(profile.means() - profile.exact_means())[profile.edges[:-1] >= start]
        return float(miss.max(initial=0.0) / abs(profile.exact_means()).max())


class History(Measure):
    """A quantity that has one value at each output time."""

    measure: Literal["history"] = "history"
    of: str
    road: Name | None = None
    reduce: Annotated[str, one_of(*histories.REDUCTIONS)] = "last"
    time: Unsigned | None = None
    """Only up to this output time."""

    def take(self, row: Row) -> float:
        series = histories.history(row.result(), self.of, self.road)
        until = row.result()["time"].values[time_index(row.result(), self.time)]
        return float(histories.REDUCTIONS[self.reduce](series[series.index <= until].to_numpy()))


class Total(Measure):
    measure: Literal["total"] = "total"
    of: Annotated[str, one_of("vehicle_distance", "vehicle_time", "queue_time", "delay")]
    road: Name | None = None

    def take(self, row: Row) -> float:
        column = totals(row.result())[self.of]
        return float(column.sum() if self.road is None else column[self.road])


class TravelTime(Measure):
    """The longest, over the departures that arrive before the run ends."""

    measure: Literal["travel-time"] = "travel-time"
    route: list[Name]

    def take(self, row: Row) -> float:
        return float(travel_time(row.result(), self.route).max())


class Seconds(Measure):
    """The processor time of the steps. A table that holds it goes to results/timings."""

    measure: Literal["seconds"] = "seconds"

    def take(self, row: Row) -> float:
        return row.seconds()
