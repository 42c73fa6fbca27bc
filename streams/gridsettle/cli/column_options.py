"""The options that name the columns of a BRP's own sheet. Each has the name of its argument in Python."""

from functools import partial

import click

from gridsettle.cli import options

_column = partial(options.repeated, metavar="COLUMN")
columns = options.together(
    _column("--sold", help="A column of your sheet with what you sold, such as a forecast. May be repeated."),
    _column("--bought", help="A column with what you bought. May be repeated."),
    _column("--produced", help="A column with what you were measured to produce. May be repeated."),
    _column("--consumed", help="A column with what you were measured to consume. May be repeated."),
    _column("--time", help="Only where the sheet has several. Repeat it for a date and a time of day."),
    click.option("--unit", metavar="UNIT", help="Only where the headings name none: mw, kw, w, mwh, kwh or wh."),
    options.file("--save-mapping", help="Keep how the sheet was read as a mapping, which any command takes."),
)
