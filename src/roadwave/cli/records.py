"""The commands that read networks and measurements."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import roadwave
from roadwave.cli.terminal import Output, Settings, app, progress_bar, show_table
from roadwave.files.atomic import check_writable

importing = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(importing, name="import", help="Make a case of a network in another format.")

FigureOutput = Annotated[Path | None, Option("--output", "-o", help="A .png, .pdf or .svg figure.")]
CsvOutput = Annotated[Path | None, Option(help="Also write the table to this CSV file.")]


@importing.command()
def gmns(
    folder: Annotated[Path, Argument(help="The folder with node.csv and link.csv.")],
    output: Output,
    length_unit: Annotated[
        str | None, Option(help="Of link lengths, in place of config.csv's: m, km, ft or mi.")
    ] = None,
    speed_unit: Annotated[
        str | None, Option(help="Of free speeds, in place of config.csv's: km/h, mph or m/s.")
    ] = None,
    model: Annotated[str, Option(help="lwr, or the second-order greenberg.")] = "lwr",
    cell_length: Annotated[float, Option(help="In metres.")] = 50.0,
    min_length: Annotated[
        float | None, Option(help="Lengthen links to this, in metres; by default to one cell.")
    ] = None,
    duration: Annotated[float, Option(help="In hours.")] = 1.0,
    capacity: Annotated[float, Option(help="Where blank, in veh/h per lane.")] = 1800.0,
    free_speed: Annotated[float, Option(help="Where blank, in km/h.")] = 50.0,
    jam_density: Annotated[float, Option(help="In veh/km per lane.")] = 150.0,
    initial_load: Annotated[float, Option(help="As a share of capacity / free speed.")] = 0.3,
    inflow: Annotated[float, Option(help="At each entry, as a share of its capacity.")] = 0.3,
    use: Annotated[
        list[str] | None, Option(help="A further allowed use that means cars; may be repeated.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Write a case for a GMNS network, and print each default that was filled in."""
    from roadwave.case.loading import parse_settings

    case = roadwave.import_gmns(
        folder,
        output,
        length_unit=length_unit,
        speed_unit=speed_unit,
        model=model,
        cell_length=cell_length,
        min_length=min_length,
        duration=duration,
        capacity=capacity,
        free_speed=free_speed,
        jam_density=jam_density,
        initial_load=initial_load,
        inflow=inflow,
        uses=use or (),
        settings=parse_settings(settings or []),
        report=print,
    )
    cells = sum(road.cells for road in case.roads.values())
    print(
        f"{output}: {len(case.roads):,} roads, {len(case.junctions):,} junctions, {cells:,} cells"
    )


@app.command()
def fit(
    records: Annotated[Path, Argument(help="A CSV file with two of density, speed and flow.")],
    output: FigureOutput = None,
    law: Annotated[
        str | None, Option(help="The speed law of the model block; by default the best.")
    ] = None,
    speed_unit: Annotated[
        str | None,
        Option(help="Such as km/h or mph. Density and flow are in its length and its time."),
    ] = None,
    balance: Annotated[
        bool, Option("--balance", help="Weigh all ranges of density alike, not all records.")
    ] = False,
    table: CsvOutput = None,
) -> None:
    """Fit each speed law to detector records, and print the model block for a case."""
    if table:
        check_writable(table, records)
    found = roadwave.fit(records, output, law=law, speed_unit=speed_unit, balance=balance)
    print(*found.notes, sep="\n", end="\n\n")
    show_table(found.table.reset_index(), table)
    print(f"\n{found.block()}", end="")


@app.command()
def replay(
    field: Annotated[
        Path, Argument(help="Speeds: .npy with a row for each place, or CSV with x, t and speed.")
    ],
    output: FigureOutput = None,
    dx: Annotated[float | None, Option(help="Metres between the rows of a .npy file.")] = None,
    dt: Annotated[float | None, Option(help="Seconds between its columns.")] = None,
    speed_unit: Annotated[str | None, Option(help="km/h, mph or ft/s; by default m/s.")] = None,
    transpose: Annotated[bool, Option("--transpose", help="The .npy rows are times.")] = False,
    reverse: Annotated[bool, Option("--reverse", help="Traffic drives to lower x.")] = False,
    split: Annotated[float, Option(help="The share of the record to fit on.")] = 0.5,
    cells: Annotated[int, Option(help="Of the simulated road.")] = 60,
    table: CsvOutput = None,
) -> None:
    """Predict the interior of a measured speed field from its edges, and print the errors."""
    if table:
        check_writable(table, field)
    with progress_bar() as progress:
        found = roadwave.replay(
            field,
            output,
            dx=dx,
            dt=dt,
            speed_unit=speed_unit,
            transpose=transpose,
            reverse=reverse,
            split=split,
            cells=cells,
            progress=progress,
        )
    print(*found.notes, sep="\n", end="\n\n")
    show_table(found.table.reset_index(), table)
