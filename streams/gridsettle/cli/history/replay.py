import sys
from pathlib import Path

import click

from gridsettle.charts.replay_report import reported
from gridsettle.cli import inputs, options, report_option
from gridsettle.cli.summary import print_summary
from gridsettle.cli.terminal import progress
from gridsettle.rules.market import Overrides, load_market
from gridsettle.writers.results.folder import ResultFiles


@click.command(epilog=options.example("replay market --out results"))
@inputs.paths
@options.out
@options.formats
@options.overrides
@options.span
@report_option.option
def command(
    paths: tuple[Path, ...],
    out: Path,
    formats: tuple[str, ...],
    overrides: Overrides,
    since: str | None,
    until: str | None,
    report: str | None,
) -> None:
    """Settle history from market folders and files.

    Without a market.toml among them, the areas come from the files and the rest from --rules.
    """
    report_path = report_option.path_of(report, out)
    subject = inputs.subject_of(paths, since=since, until=until)
    sources = subject.sources("replay")
    market = load_market(sources.market_files, overrides)
    with ResultFiles(out, sources.files, formats, market.areas) as results:
        history = subject.history(sources, market)
        if history.has_grid:
            results.add_grid_tables()
        parts = sum(len(history.parts(market.areas[name], span)) for name, span in history.spans.items())
        with progress("Settling", parts) as advance:
            for figures in reported(history.all_figures(results.reject), market.areas, report_path):
                results.write(figures)
                advance(1)
    if report_path:
        click.echo(f"Charts in {report_path}")
    sys.exit(print_summary(results, {name: area.currency for name, area in market.areas.items()}))
