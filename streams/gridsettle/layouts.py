"""What the author of a download's layout needs. All of it is public; docs/reference/plug-ins.md describes it."""

from gridsettle.readers.tables.download import Download
from gridsettle.readers.tables.download_rows import Interval, Row, Value

__all__ = ["Download", "Interval", "Row", "Value"]
