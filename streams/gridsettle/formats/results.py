"""The result files. They are written aside, and take the place of older ones only when all are whole."""

import errno
import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Self

from gridsettle.formats.result_text import record_lines, text_line
from gridsettle.formats.totals import Totals
from gridsettle.model.periods import utc_text
from gridsettle.model.records import ACCOUNT, BALANCE, KINDS, Figures, Waiting
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text

HEADERS = {
    **{kind.name: [c.name for c in kind.columns] + [BALANCE.name] * (kind is ACCOUNT) for kind in KINDS},
    "waiting": list(Waiting._fields),
    "rejected": ["place", "reason"],
}

_ROWS_AT_ONCE = 1 << 16
_REJECTIONS_KEPT = 10


class ResultFiles:
    """A context manager. Leaving it by an exception leaves `out` as it was, or absent.

    Refuses to replace any of `inputs`.
    """

    def __init__(self, out: Path, inputs: Iterable[Path] = ()) -> None:
        self.out = out
        self.paths = [out / f"{name}.csv" for name in HEADERS]
        self.totals = Totals()
        self.rejected = 0
        self.first_rejections: list[tuple[str, str]] = []
        self._inputs = [path for path in inputs if path.exists()]
        self._files: dict[str, BinaryIO] = {}

    def __enter__(self) -> Self:
        for path in self.paths:
            if path.is_dir():
                raise Refusal(f"--out: {path} is a folder, where a result file has to go")
            if path.exists() and any(map(path.samefile, self._inputs)):
                raise Refusal(f"--out: the results would overwrite the input {path}; choose another folder")
        # On the same file system as `out`, so that moving a file there is one step.
        home = next(folder for folder in (self.out, *self.out.absolute().parents) if folder.exists())
        if not home.is_dir():
            raise Refusal(f"--out: {home} is not a folder")
        if not os.access(home, os.W_OK):
            raise Refusal(f"--out: {home}: {os.strerror(errno.EACCES)}")
        with ExitStack() as stack:
            self._aside = Path(stack.enter_context(TemporaryDirectory(prefix=".gridsettle-", dir=home)))
            for name, header in HEADERS.items():
                self._files[name] = stack.enter_context((self._aside / f"{name}.csv").open("wb"))
                self._files[name].write(text_line(header))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if failure is None:
                for file in self._files.values():
                    file.close()
                self.out.mkdir(parents=True, exist_ok=True)
                for path in self.paths:
                    (self._aside / path.name).replace(path)

    def write(self, figures: Figures) -> None:
        """Call it in order of area and time, with one area's figures at a time."""
        balances = list(map(money_text, self.totals.add(figures)))
        for kind, table in figures.tables.items():
            for first in range(0, table.num_rows, _ROWS_AT_ONCE):
                more = [balances[first : first + _ROWS_AT_ONCE]] if kind is ACCOUNT else []
                self._files[kind.name].write(record_lines(kind, table.slice(first, _ROWS_AT_ONCE), *more))
        for area, start, lacks, detail in figures.waiting:
            self._files["waiting"].write(text_line((area, utc_text(start), lacks, detail)))

    def reject(self, place: str, reason: str) -> None:
        """A fact that does not count, or a reading that no meter row holds."""
        self._files["rejected"].write(text_line((place, reason)))
        self.rejected += 1
        if self.rejected <= _REJECTIONS_KEPT:
            self.first_rejections.append((place, reason))
