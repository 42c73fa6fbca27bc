"""The scenario of two grid areas, to be changed by a test."""

import shutil

from tests.rigs.documents import rows_of
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT

TWO_GRID_AREAS = CHECKOUT / "tests" / "scenarios" / "two-grid-areas"
METERS = "meter,area,brp,kind,grid_area,supplier,from_grid_area,to_grid_area,valid_from,version"
QUARTERS = [f"2025-06-02T00:{minute:02}:00Z" for minute in (0, 15, 30, 45)]
HOUR = ("--from", QUARTERS[0], "--to", "2025-06-02T01:00:00Z")


def changed(folder, **files):
    """Each further file is given by its lines."""
    shutil.copytree(TWO_GRID_AREAS, folder, ignore=shutil.ignore_patterns("expected"), dirs_exist_ok=True)
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join([*lines, ""]))
    return folder


def replayed(folder, status=0):
    """What the command said, and a function that gives the rows of a result file."""
    out = folder.with_name("out")
    done = invoke("replay", folder, "--out", out)
    assert done.exit_code == status, done.output
    return done.output, lambda name: rows_of(out / f"{name}.csv")
