"""Figures of tables: errors against cells, or against time."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.ticker import NullFormatter

from roadwave.plots.style import line, literal


def draw_curves(
    axes: Any,
    table: pd.DataFrame,
    x: str,
    y: str,
    by: Sequence[str] = (),
    order: Sequence[Any] = (),
) -> None:
    """On logarithmic axes, a curve for each value of the columns `by`.

    `order` lists those values, so that each keeps its look from panel to panel.
    """
    table = table[table[y] > 0]
    groups = table.groupby(list(by), sort=False) if by else [((), table)]
    for index, (key, rows) in enumerate(groups):
        name = ", ".join(
            v if isinstance(v, str) else f"{n} {v}" for n, v in zip(by, key, strict=True)
        )
        look = line(list(order).index(key[0]) if order else index, markers=True)
        axes.loglog(rows[x], rows[y], label=literal(name), **look)
    if x == "cells":
        counts = sorted(set(table[x]))
        axes.set_xticks(counts, [f"{count:g}" for count in counts])
        axes.set_xticks([], minor=True)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=literal(x.replace("_", " ")), ylabel=literal(y.replace("_", " ")))
    axes.grid(alpha=0.25)
