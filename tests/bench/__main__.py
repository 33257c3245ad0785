"""Time Treatybook's commands on a seeded book, and print a Markdown table of the figures and their targets."""

import argparse
import json
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.bench import formulas, pages, worksheet, yardsticks  # noqa: F401  (importing adds their steps)
from tests.bench.bench import Bench, say
from tests.bench.book import generate
from tests.bench.report import markdown
from tests.bench.server import own_postgresql
from tests.bench.steps import STEPS


def _arguments(args):
    parser = argparse.ArgumentParser(
        prog="python -m tests.bench",
        description=__doc__,
        epilog="steps:\n" + "\n".join(f"  {name:10}{step.__doc__}" for name, step in STEPS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--cessions", type=int, default=1_000_000, metavar="N", help="default: 1000000")
    parser.add_argument("--quarters", type=int, default=12, choices=range(1, 13), metavar="N", help="default: 12")
    parser.add_argument("--db", metavar="URL", help="an empty database; default: a new SQLite file")
    parser.add_argument("--postgresql", action="store_true", help="start a PostgreSQL server and use that")
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=list(STEPS), metavar="STEP", help="default: all")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the book and database here; reuse the book")
    parser.add_argument("--resume", action="store_true", help="go on with the database of an earlier run")
    parser.add_argument("--save", type=Path, metavar="FILE", help="write the times as JSON, for --against")
    parser.add_argument("--against", type=Path, metavar="FILE", help="judge the scaling against a smaller, saved run")
    options = parser.parse_args(args)
    if options.cessions < 2_000:
        parser.error("--cessions must be at least 2000")
    if options.resume and "load" in options.steps:
        parser.error("--resume needs --steps, without load")
    return options


def main(args=None):
    options = _arguments(args)
    smaller = json.loads(options.against.read_text()) if options.against else None
    with ExitStack() as stack:
        options.db = stack.enter_context(own_postgresql()) if options.postgresql else options.db
        folder = options.keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="treatybook-bench-")))
        say(f"The book is in {folder / 'data'}")
        sizes = generate(folder / "data", options.cessions, options.quarters)
        if not options.resume and not options.db:
            for stale in folder.glob("bench.db*"):
                stale.unlink()
        bench = Bench(folder, options.db or folder / "bench.db", sizes)
        if bench.tables() and not options.resume:
            raise SystemExit(f"{bench.database} is not empty. Give an empty database, or --resume.")

        results = [result for name, step in STEPS.items() if name in options.steps for result in step(bench)]
        floor = obvious = None
        if posted := bench.posted():
            say("Timing the yardsticks")
            floor = yardsticks.floor(folder / "yardstick.db", sizes["cessions"], posted[0])
            obvious = yardsticks.obvious_design(folder / "yardstick.db", sizes["cessions"], posted[0])
        print(markdown(bench, results, floor, obvious, smaller))
    if options.save:
        times = {result.name: result.measure.wall for result in results}
        options.save.write_text(json.dumps({"cessions": sizes["cessions"], "wall": times}, indent=1))


if __name__ == "__main__":
    main()
