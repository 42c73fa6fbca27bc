import sys
import time
from pathlib import Path

import click

from gridsettle.api.fetching import askers_for, fetch_into
from gridsettle.api.notices import listener
from gridsettle.cli import options
from gridsettle.cli.main import DONE, INCOMPLETE, REFUSED
from gridsettle.feeds.feed import Feed, feed_of
from gridsettle.feeds.fetching import Fetched
from gridsettle.model.periods import Span, length
from gridsettle.model.refusal import Refusal, counted
from gridsettle.writers.atomic_output import writable_home


@click.command(epilog=options.example("fetch DK1 --from 2026-01-01 --to 2026-02-01 --out prices"))
@click.argument("areas", nargs=-1, required=True, metavar="AREA...")
@options.span
@options.out
@options.source
def command(areas: tuple[str, ...], since: str | None, until: str | None, out: Path, source: str | None) -> None:
    """Download the prices of areas, and their inputs. The folder then serves wherever a path does.

    --from is needed; without --to it goes up to now. Run again, it asks only for what is lacking or may have
    been revised. Exits with 3 if a period that has ended has no price, or a source failed on the way.
    """
    if since is None:
        raise Refusal("--from: give the first date or time to fetch")
    askers = askers_for(feed_of(area, source) for area in areas)
    plan = [(asker, Span.between(since, until, asker.feed.clock)) for asker in askers]
    if min(span.start for _, span in plan) > time.time():
        raise Refusal(f"--from: {since} has not come yet")
    writable_home(out, "--out")
    results = []
    for asker, span in plan:
        results.append(fetched := fetch_into(out, asker, span))
        _report(asker.feed, fetched, out)
    if not any(each.failures or each.doubts or each.unpriced for each in results):
        sys.exit(DONE)
    sys.exit(REFUSED if all(each.failures and not each.replies for each in results) else INCOMPLETE)


def _report(feed: Feed, fetched: Fetched, out: Path) -> None:
    source, others = feed.source, {path.name.split("_")[1] for path in out.glob(f"{feed.area}_*_prices_*")}
    for doubt in fetched.doubts:
        listener().warn(doubt)
    if len(others) > 1:
        listener().warn(
            f"{out} has prices of {feed.area} from {' and '.join(sorted(others))}. Where they differ, ENTSO-E's "
            "final ones count, and any others are refused as a conflict; give each source a folder of its own"
        )
    for failure in fetched.failures:
        click.echo(f"Error: {feed.area}: {failure}", err=True)
    if fetched.files:
        kept = f"{counted(len(fetched.files), 'file')} in {out}, {fetched.replies:,} fetched now"
        click.echo(f"{feed.area}: {kept}. {source.credit}")
    if fetched.unpriced and (fetched.files or not fetched.failures):
        periods = counted(-(-length(fetched.unpriced) // feed.period_seconds), "period")
        lack = f"{feed.area}: there is no price for {periods}, first from {fetched.unpriced[0]}"
        click.echo(f"{lack}. Run the command again to ask for what is lacking. {source.advice}".strip())
