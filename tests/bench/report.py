"""The results as Markdown."""

import os
import platform
import re
import sqlite3
from pathlib import Path

from tests.bench.yardsticks import SAMPLE

MEMORY = 2e9
SCALING = 1.2  # Ten times the cessions may take twelve times as long.
HEADINGS = ["step", "wall s", "CPU s", "peak MB", "lines posted", "× floor", "target", "result", "note"]


def hardware():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {cores} cores, {memory:.0f} GiB; {platform.system()}, "
        f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    )


def _row(result, floor, growth):
    measure = result.measure
    floors = measure.wall / floor.seconds(measure.lines) if floor and result.scales else None
    targets = [result.target] if result.target else []
    if result.floors and floor:
        targets.append((f"at most {result.floors} × floor", floors <= result.floors))
    if result.seconds:
        targets.append((f"under {result.seconds} s", measure.wall < result.seconds))
    notes = [result.note]
    if growth:
        slower, allowed = growth
        targets.append((f"at most {allowed:.3g} × the smaller run", slower <= allowed))
        notes.append(f"{slower:.1f} × the smaller run")
    missed = [name for name, met in [*targets, ("2 GB", measure.peak <= MEMORY)] if not met]
    return [
        result.name,
        f"{measure.wall:.2f}",
        f"{measure.cpu:.2f}",
        f"{measure.peak / 1e6:,.0f}",
        "" if measure.lines is None else f"{measure.lines:,}",
        "" if floors is None else f"{floors:.1f}",
        "; ".join(name for name, _ in targets) or "2 GB",
        f"**missed**: {', '.join(missed)}" if missed else "met",
        "; ".join(filter(None, notes)),
    ]


def markdown(bench, results, floor, obvious, smaller=None):
    """`smaller` is an earlier run as `--save` wrote it."""
    sizes = bench.sizes

    def growth(result):
        if smaller and result.scales and result.name in smaller["wall"]:
            allowed = SCALING * sizes["cessions"] / smaller["cessions"]
            return result.measure.wall / smaller["wall"][result.name], allowed
        return None

    table = [HEADINGS, ["---", *["---:"] * 5, *["---"] * 3], *(_row(one, floor, growth(one)) for one in results)]
    lines = [
        f"{sizes['cessions']:,} cessions on {sizes['policies']:,} policies and {sizes['lives']:,} lives, "
        f"in {'SQLite' if bench.database.path else 'PostgreSQL'}. {hardware()}.",
        "",
        *(f"| {' | '.join(row)} |" for row in table),
        "",
        "The targets are set for 1,000,000 cessions; in a much smaller book start-up outweighs the work.",
    ]
    if floor:
        lines += [
            f"The floor is {floor.seconds():.2f} s: {floor.read:.2f} s to fetch a row for each cession and "
            f"{floor.write:.2f} s to commit {floor.lines:,} narrow rows, the best of three. "
            "For a close, the second part is scaled to the lines that it posted.",
            f"The obvious design would take {obvious:.1f} s, {obvious / floor.seconds():.1f} × the floor, for renewals "
            f"alone: one ORM object for each cession, in Decimal, scaled up from {min(SAMPLE, sizes['cessions']):,}.",
        ]
    return "\n".join(lines)
