"""The --report option, for any command that writes one HTML file of charts."""

from pathlib import Path

import click

from gridsettle.model.refusal import Refusal
from gridsettle.writers.atomic_output import writable_home

option = click.option(
    "--report",
    is_flag=False,
    flag_value="",
    metavar="[FILE]",
    help="Also write charts, as one HTML file that needs no network. Without FILE, report.html in --out.",
)


def path_of(report: str | None, out: Path | None) -> Path | None:
    """Call it before the work, so that a place which cannot be written to is refused at once."""
    if report is None:
        return None
    path = Path(report) if report else (out or Path()) / "report.html"
    # An input that follows a bare --report is taken for its value, and must not be overwritten.
    if path.suffix.lower() not in (".html", ".htm"):
        raise Refusal(f"--report: {path} does not end in .html; for the default name, put --report last")
    if path.is_dir() or (out and out.resolve().is_relative_to(path.resolve())):
        raise Refusal(f"--report: {path} is a folder")
    writable_home(path.absolute().parent, "--report")
    return path
