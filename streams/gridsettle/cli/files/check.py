import sys
from pathlib import Path
from typing import Any

import click

from gridsettle.analysis.inspection.findings import FileReport, Findings, Survey, Surveyor
from gridsettle.analysis.inspection.series_summary import Outline
from gridsettle.cli import inputs, options, printing
from gridsettle.cli.main import REFUSED
from gridsettle.cli.terminal import progress
from gridsettle.model.refusal import counted, printable
from gridsettle.readers.tables.mapping_text import BLANK

_SHOWN = 12


@click.command(epilog=options.example("check market"))
@inputs.paths
@printing.as_json
def command(paths: tuple[Path, ...], as_json: bool) -> None:
    """Read files without settling: what each is, its span, gaps and duplicates, and every error.

    Exits with 2 if there is an error. Gaps, duplicates and warnings are not errors.
    """
    surveyor = Surveyor(inputs.with_mappings(paths), inputs.subject_of(paths).read_options)
    with progress("Reading", surveyor.sources.size_bytes) as advance:
        survey = surveyor.survey(advance)
    if not survey.files and not survey.errors:
        survey.errors.append(f"no input file in {', '.join(map(str, paths))}")
    errors = sum(len(each.errors) for each in (survey, *survey.files))
    if as_json:
        files = list(map(_document, survey.files))
        printing.print_json(
            {"files": files, "ignored": survey.ignored, **_findings(survey), "drafts": survey.drafts}
        )
    else:
        _print(survey, errors)
    sys.exit(REFUSED if errors else 0)


def _findings(findings: Findings) -> dict[str, list[str]]:
    return {"warnings": findings.warnings, "errors": findings.errors}


def _document(file: FileReport) -> dict[str, Any]:
    outline = file.outline._asdict()
    outline |= {name: [each._asdict() for each in outline[name]] for name in ("series", "gaps")}
    duplicates = {"duplicates": file.duplicates, "first_duplicate": file.first_duplicate}
    return {"file": file.file, "kind": file.kind, "table": file.table, **outline, **duplicates, **_findings(file)}


def _print(survey: Survey, errors: int) -> None:
    for file in survey.files:
        click.echo(f"{file.file}\n  {file.kind}")
        _print_outline(file.outline, file.table)
        if file.duplicates:
            click.echo(
                f"  {counted(file.duplicates, 'duplicate')}, counted once; the first: {file.first_duplicate}"
            )
        _print_findings(file, "  ")
        click.echo()
    for note in survey.ignored:
        click.echo(f"Not read: {note}")
    _print_findings(survey, "")
    for source, draft in survey.drafts.items():
        click.echo(
            f"\n# A draft mapping for {printable(source)}. Replace each {BLANK}, and drop any entry that you"
        )
        click.echo(f"# do not need. Save it as mapping.toml beside the file, or name it with --mapping.\n{draft}")
    warnings = sum(len(each.warnings) for each in (survey, *survey.files))
    counts = (len(survey.files), "input"), (errors, "error"), (warnings, "warning")
    click.echo(
        ", ".join(counted(*count) for count in counts)
        + f", {len(survey.ignored):,} not read" * bool(survey.ignored)
        + "."
    )


def _print_outline(outline: Outline, table: str) -> None:
    if not outline.start:
        click.echo(f"  {counted(outline.values, 'row')}")
        return
    values = f"{counted(outline.values, 'value')} in {outline.series_count:,} series"
    click.echo(f"  {values}, from {outline.start} to {outline.end}")
    for series in outline.series[:_SHOWN]:
        lengths = f" of {' or '.join(map(str, series.minutes))} minutes" * bool(series.minutes)
        total = f", sum {series.total}{' MWh' * (table != 'market_data')}" * bool(series.total)
        click.echo(f"    {series.name}: {counted(series.values, 'value')}{lengths}{total}")
    _print_rest(outline.series_count)
    if outline.gap_count:
        click.echo(f"  {counted(outline.gap_count, 'gap')}")
    for gap in outline.gaps[:_SHOWN]:
        click.echo(f"    {gap.series}: missing from {gap.start} to {gap.end}")
    _print_rest(outline.gap_count)


def _print_rest(count: int) -> None:
    if count > _SHOWN:
        click.echo(f"    and {count - _SHOWN:,} more")


def _print_findings(findings: Findings, indent: str) -> None:
    for label, messages in (("Warning", findings.warnings), ("Error", findings.errors)):
        for message in messages:
            click.echo(f"{indent}{label}: {message}")
