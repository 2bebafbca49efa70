"""The tables and figures of a study that asks for none in particular."""

from collections.abc import Iterable, Mapping, Sequence

from roadwave.studies.measures import Error, Measure, Order, Value
from roadwave.studies.schema import Figure
from roadwave.studies.sweeps import Run


def columns(runs: Sequence[Run]) -> dict[str, Measure]:
    if not all("cells" in run.labels for run in runs):
        return {
            "vehicles": Value(reduce="integral"),
            "greatest_density": Value(),
            "least_velocity": Value(of="velocity", reduce="min"),
        }
    chosen: dict[str, Measure] = {}
    for name in ("density", "velocity"):
        chosen |= {
            f"error_{name}": Error(variable=name),
            f"order_{name}": Order(of=f"error_{name}"),
        }
    return chosen


def errors_among(names: Iterable[str]) -> list[str]:
    return [name for name in names if name.startswith("error")][:3]


def figures(experiments: Iterable[str], tables: Mapping[str, list[str]]) -> dict[str, Figure]:
    """`tables` holds the columns of those that have a row for each mesh."""
    captions = {
        f"{name}-profiles": f"Experiment {name} at its last output." for name in experiments
    }
    for name, shown in tables.items():
        if errors_among(shown):
            captions[f"{name}-errors"] = f"The errors of table {name} against the cells on a road."
    return {name: Figure(caption=caption) for name, caption in captions.items()}
