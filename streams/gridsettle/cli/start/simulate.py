from datetime import datetime
from pathlib import Path
from typing import Literal

import click

from gridsettle.cli import options
from gridsettle.cli.terminal import progress
from gridsettle.model import limits
from gridsettle.model.facts import TABLES
from gridsettle.model.refusal import Refusal, counted
from gridsettle.simulate.area import AREAS, PERIOD_MINUTES
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation

_FORMATS = ("csv", "parquet")


@click.command(epilog=options.example("simulate --out market --days 7"))
@options.out
@click.option("--meters", type=click.IntRange(1), default=Simulation.meters, metavar="N", help="Metering points.")
@click.option("--brps", type=click.IntRange(1), default=Simulation.brps, metavar="N", help="BRPs.")
@click.option(
    "--grid-areas", type=click.IntRange(0), default=0, metavar="N", help="Grid areas, with their losses."
)
@click.option("--suppliers", type=click.IntRange(0), default=0, metavar="N", help="Suppliers.")
@click.option(
    "--areas",
    type=click.IntRange(1, len(AREAS)),
    default=Simulation.areas,
    metavar="N",
    help="Coupled areas, each with as many meters and grid areas.",
)
@click.option("--days", type=click.IntRange(1), default=Simulation.days, metavar="N", help="Local days.")
@click.option("--seed", type=click.IntRange(0), default=Simulation.seed, metavar="N", help="Picks the market.")
@click.option("--format", "file_format", type=click.Choice(_FORMATS), default="csv", help="The tables' format.")
@click.option(
    "--corrections",
    type=click.IntRange(0, 100),
    default=Simulation.corrections_percent,
    metavar="PERCENT",
    help="The share of meter-days that are read wrongly at first, and then corrected.",
)
@click.option(
    "--start",
    type=click.DateTime(["%Y-%m-%d"]),
    default=Simulation.first_day.isoformat(),
    metavar="DATE",
    help="The first local day.",
)
def command(
    out: Path,
    meters: int,
    brps: int,
    grid_areas: int,
    suppliers: int,
    areas: int,
    days: int,
    seed: int,
    file_format: Literal["csv", "parquet"],
    corrections: int,
    start: datetime,
) -> None:
    """Write a seeded market folder. The same options give the same files."""
    first_day = start.date()
    days_left = (first_day.replace(limits.LAST_YEAR, 12, 31) - first_day).days + 1
    # The first local day of the first year starts before that year does in UTC.
    if first_day <= first_day.replace(limits.FIRST_YEAR, 1, 1) or days > days_left:
        raise Refusal(
            f"--start, --days: the days must lie from {limits.FIRST_YEAR}-01-02 to {limits.LAST_YEAR}-12-31"
        )
    others = [out / f"{table}.{other}" for table in TABLES for other in _FORMATS if other != file_format]
    if stale := [path.name for path in others if path.exists()]:
        raise Refusal(
            f"--out: {out} holds {', '.join(stale)}, which a replay would read beside the new tables; "
            "remove them, or choose another folder"
        )
    simulation = Simulation(meters, brps, days, seed, first_day, corrections, grid_areas, suppliers, areas)
    readings = areas * meters * days * (24 * 60 // PERIOD_MINUTES) * (100 + corrections) // 100
    with progress("Simulating", readings) as advance:
        written = write_folder(simulation, out, file_format, advance)
    where = f", in each of {areas} coupled areas" * (areas > 1)
    click.echo(
        f"Simulated {counted(days, 'day')} of {counted(meters, 'meter')} and {counted(brps, 'BRP')}{where}."
    )
    click.echo(f"Market in {out}: {', '.join(path.name for path in written)}")
