"""The steps, in the order in which they run.

To add one, write a generator of `Result`s that takes the `Bench`, and mark it with `@step`.
"""

import shutil

from tests.bench.bench import Bench, Result
from tests.bench.book import write_crowd
from tests.bench.terms import COMPANY, quarter

STEPS = {}
# How much slower than another a step may be and still count as "as fast": a close's own noise is about this much.
AS_FAST = 1.25


def step(function):
    STEPS[function.__name__.removesuffix("_step")] = function
    return function


@step
def help_step(bench):
    """--help, the best of three"""
    yield Result("`--help`", min((bench.run("--help") for _ in range(3)), key=lambda one: one.wall), seconds=0.3)


@step
def load_step(bench):
    """load the book from CSV into a new database"""
    measure = bench.run("load", bench.data / "book")
    note = f"database {bench.database_bytes() / 1e6:,.0f} MB"
    yield Result("load from CSV", measure, floors=4, note=note, scales=True)


@step
def undo_step(bench):
    """undo the load of the whole book, in a database of its own"""
    db = bench.folder / "undone.db"
    own = Bench(bench.folder, db, bench.sizes)
    made, undone = own.run("load", bench.data / "book"), own.run("undo", 1)
    for path in bench.folder.glob("undone.db*"):
        path.unlink()
    ratio = undone.wall / made.wall
    yield Result(
        "undo that load", undone, target=("at most the load", ratio <= 1), note=f"{ratio:.2f} ×, on SQLite", scales=True
    )


@step
def close_step(bench):
    """load each quarter's news and close it"""
    bench.reach(0)
    closes = {}
    for number in range(len(bench.posted()) + 1, bench.quarters + 1):
        news, closes[number] = bench.load_news(number), bench.close(number)
        if number == 2:
            yield Result("load a quarter's news", news, scales=True)
        if number in (1, 2, bench.quarters):
            yield Result(f"close quarter {number}", closes[number], floors=4, scales=True)
    if 2 in closes and bench.quarters > 2:
        last = closes[bench.quarters]
        ratio = last.wall / closes[2].wall
        target = (f"at most {AS_FAST} × quarter 2", ratio <= AS_FAST)
        yield Result(f"quarter {bench.quarters} against quarter 2", last, target=target, note=f"{ratio:.2f} ×")


@step
def export_step(bench):
    """export the last quarter with news as CSV"""
    bench.reach(bench.quarters)
    out = bench.folder / "export"
    measure = bench.run("export", quarter(bench.quarters), "--company", COMPANY, "--out", out, "--format", "csv")
    note = f"{sum(path.stat().st_size for path in out.glob('*.csv')) / 1e6:,.0f} MB written"
    shutil.rmtree(out)
    yield Result("CSV export", measure, floors=4, note=note, scales=True)


@step
def quiet_step(bench):
    """close a quarter with no news, and see what the database gains"""
    bench.reach(bench.quarters)
    rows, size = bench.row_counts(), bench.database_bytes()
    measure = bench.close(len(bench.posted()) + 1)
    others = sum(bench.row_counts().values()) - sum(rows.values()) - measure.lines
    grown = bench.database_bytes() - size
    note = f"grew {grown / 1e6:,.1f} MB, {grown / measure.lines:.0f} bytes a line; {others:,} other rows"
    # Expiries alone endorse about 1% of the cessions each quarter.
    target = ("other rows under 5% of cessions", others < 0.05 * bench.sizes["cessions"])
    yield Result("close a quiet quarter", measure, target=target, note=note, scales=True)


@step
def query_step(bench):
    """one policy's cessions"""
    bench.reach(1)
    measure = bench.run("cessions", "--company", COMPANY, "--policy", bench.sizes["a_policy"], "--status", "all")
    yield Result("one policy's query", measure, seconds=2)


@step
def small_step(bench):
    """load 1,000 transactions"""
    bench.reach(1)
    path = shutil.copyfile(bench.data / "small.csv", bench.folder / "transactions.csv")
    yield Result("load 1,000 transactions", bench.run("load", path), seconds=2)


@step
def crowd_step(bench):
    """close a life with 500 policies, against 500 lives with one"""
    bench.reach(0)
    closes = {}
    for company, lives in (("APART", 500), ("CROWD", 1)):
        bench.run("load", write_crowd(bench.folder / company, company, 500, lives))
        closes[company] = bench.close(1, company)
    ratio = closes["CROWD"].wall / closes["APART"].wall
    target = ("at most 3 × 500 lives with one", ratio <= 3)
    yield Result("close a life with 500 policies", closes["CROWD"], target=target, note=f"{ratio:.2f} ×")


@step
def restate_step(bench):
    """correct the rates of every cession, and close"""
    bench.reach(bench.quarters)
    closed = len(bench.posted())
    yield Result("load corrected rates", bench.run("load", bench.data / "correction", "--amend"))
    note = f"restates {closed} quarters"
    yield Result("close after the correction", bench.close(closed + 1), floors=4, note=note, scales=True)
