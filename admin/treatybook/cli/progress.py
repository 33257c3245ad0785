"""A one-line progress bar on standard error."""

import sys

from treatybook.core.text import printable

_WIDTH = 30


def draw(label: str, done: int, total: int) -> None:
    filled = _WIDTH * done // total
    bar = f"{printable(label)} [{'#' * filled}{'.' * (_WIDTH - filled)}] {100 * done // total}%"
    sys.stderr.write(f"\r\x1b[K{bar if done < total else ''}")
    sys.stderr.flush()
