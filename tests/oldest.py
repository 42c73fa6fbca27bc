"""Prints a pin on the lower bound of each dependency in pyproject.toml, for `make oldest`."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"


def pin(requirement):
    if not (found := re.fullmatch(r"([\w.-]+)(?:\[[\w,]+\])?>=([\d.]+)(?:,<[\d.]+)?", requirement)):
        raise SystemExit(
            f"pyproject.toml: write {requirement!r} as NAME>=VERSION, so that its bound can be tested"
        )
    return f"{found[1]}=={found[2]}"


if __name__ == "__main__":
    print(*map(pin, tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]["dependencies"]), sep="\n")
