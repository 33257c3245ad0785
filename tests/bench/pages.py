"""The steps that time `explain` and the admin pages."""

import json
import os
import re
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import parse_qs, urlencode, urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from tests.bench.bench import Measure, Result, say
from tests.bench.steps import step
from tests.bench.terms import COMPANY
from tests.web.serving import serving
from treatybook.books.users import add_user, find_user, issue_token
from treatybook.core.periods import Period, parse_period

ROUNDS = 3
_opener = build_opener(ProxyHandler({}))


def _open(url, token=None, data=None):
    return _opener.open(Request(url, data, headers={"Authorization": f"Bearer {token}"} if token else {}))


@step
def explain_step(bench):
    """explain one policy"""
    bench.reach(1)
    yield Result("explain one policy", bench.run("explain", bench.sizes["a_policy"], "--company", COMPANY), seconds=2)


@step
def pages_step(bench):
    """the admin pages, at rest and while a quarter is closed"""
    bench.reach(1)
    started = time.perf_counter()
    with serving(bench.db) as (address, server):
        _once_ready(f"{address}/api/cessions")
        yield Result("start the pages and read the register", _measure(server, time.perf_counter() - started, None))
        _once_ready(f"{address}/api/cost?company={COMPANY}")
        pages = _pages(address, bench.sizes["a_policy"])
        yield _slowest("slowest page", server, pages, iter(range(ROUNDS)))
        with ThreadPoolExecutor(1) as pool:
            closing = pool.submit(bench.close, len(bench.posted()) + 1)
            yield _slowest("slowest page during a close", server, pages, iter(closing.done, True))
            closing.result()


@step
def office_step(bench):
    """the working pages, for an admin and for a reinsurer's user"""
    bench.reach(1)
    admin = _token(bench, "admin", "admin")
    with serving(bench.db, "--office") as (address, server):
        for kept in ("cessions", "claims", "exceptions", f"cost?company={COMPANY}"):
            _once_ready(f"{address}/api/{kept}", admin)
        policy = bench.sizes["a_policy"]
        pages = _pages(address, policy, admin)
        closed = parse_period(parse_qs(urlsplit(pages["statement"]).query)["quarter"][0])
        working = {
            **{name: f"/{name}?company={COMPANY}" for name in ("trends", "balances", "period", "upload", "suspense")},
            **{name: f"/{name}" for name in ("overview", "enter", "setup", "users", "audit", "undo", "erase")},
            "closed period": f"/period?company={COMPANY}&period={closed}",
            "open period": f"/period?company={COMPANY}&period={Period(closed.last_month + 3, 3)}",
        }
        pages |= {name: address + path for name, path in working.items()}
        yield _slowest("slowest page of the office", server, pages, iter(range(ROUNDS)), admin)
        rows = _once_ready(f"{address}/api/cessions", admin)["tables"]["cessions"]["rows"]
        theirs = _token(bench, "reinsurer", "viewer", reinsurer=rows[0]["reinsurer"])
        own = _pages(address, rows[0]["policy_id"], theirs)
        own = {name: url for name, url in own.items() if name not in ("cost", "exceptions", "loads", "jobs")}
        yield _slowest("slowest page of a reinsurer", server, own, iter(range(ROUNDS)), theirs)
        started, cpu = time.perf_counter(), _measure(server, 0, None).cpu
        with _open(pages["open period"].replace("/period", "/api/period/draft"), admin, b"") as response:
            task = json.load(response).get("task")

        def while_it_runs():
            yield
            while task and "task" in _once_ready(address + task, admin):
                time.sleep(5)
                yield

        yield _slowest("slowest page while the office drafts", server, pages, while_it_runs(), admin)
        yield Result("draft from the page, with its workbooks", _measure(server, time.perf_counter() - started, cpu))


def _token(bench, name, role, **confinement):
    with bench.database.reading() as connection:
        known = find_user(connection, name)
    if not known:
        add_user(bench.database, name, role, None, **confinement)
    return issue_token(bench.database, name, "benchmark")


def _once_ready(url, token=None):
    while True:
        try:
            with _open(url, token) as response:
                return json.load(response)
        except HTTPError as error:
            if "Retry-After" not in error.headers:
                raise
            time.sleep(0.2)


def _pages(address, policy, token=None):
    """One of each kind, on the largest account, with the hardest order and page of the register."""
    accounts = _once_ready(f"{address}/api/home", token)["tables"]["accounts"]["rows"]
    account = max(accounts, key=lambda row: row["cessions"])
    whose = {"company": COMPANY, "treaty": account["treaty"]}
    statement = {**whose, "reinsurer": account["reinsurer"], "quarter": account["statement"]}
    life = _once_ready(f"{address}/api/policy?{urlencode({'company': COMPANY, 'policy': policy})}", token)["facts"][
        "life"
    ]
    last = _once_ready(f"{address}/api/cessions", token)["tables"]["cessions"]["pages"]
    pages = {
        "home": ("", {}),
        "register": ("cessions", {}),
        "register, last page by name": ("cessions", {"sort": "name", "page": last}),
        "register, filtered": ("cessions", {**whose, "status": "all", "least": 50_000, "sort": "-ceded_amount"}),
        "search": ("search", {"q": policy}),
        "search in vain": ("search", {"q": "nobody at all"}),
        "life": ("life", {"company": COMPANY, "life": life}),
        "policy": ("policy", {"company": COMPANY, "policy": policy}),
        "treaty": ("treaty", whose),
        "statement": ("statement", statement),
        "lines": ("lines", {**statement, "item": "premium"}),
        "claim lines": ("lines", {**statement, "item": "claim"}),
        "movements": ("movements", {**statement, "movement": "lapses"}),
        "cost": ("cost", {"company": COMPANY, "quarter": account["statement"]}),
        **{name: (name, {}) for name in ("treaties", "claims", "exceptions", "loads", "jobs")},
    }
    return {name: f"{address}/{path}?{urlencode(query)}" for name, (path, query) in pages.items()}


def _slowest(name, server, pages, rounds, token=None):
    """The slowest single request. The CPU time is the server's, for one request on average."""
    times, cpu = {page: [] for page in pages}, _measure(server, 0, None).cpu
    for _ in rounds:
        for page, url in pages.items():
            started = time.perf_counter()
            with _open(url, token) as response:
                response.read()
            times[page].append(time.perf_counter() - started)
    say("  ".join(f"{page} {max(taken) * 1000:.0f} ms;" for page, taken in times.items()))
    every, worst = [one for taken in times.values() for one in taken], max(times, key=lambda page: max(times[page]))
    measure = _measure(server, max(every), cpu)
    measure.cpu /= len(every)
    note = f"{worst}; median {statistics.median(every) * 1000:.0f} ms over {len(every)} requests"
    return Result(name, measure, seconds=0.3, note=note)


def _measure(server, wall, cpu_before):
    """CPU time and peak memory are 0 where there is no /proc."""
    process = Path(f"/proc/{server.pid}")
    if not process.exists():
        return Measure(wall, 0, 0)
    ticks = sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:13]))
    peak = int(re.search(r"VmHWM:\s*(\d+)", (process / "status").read_text())[1]) * 1024
    return Measure(wall, ticks / os.sysconf("SC_CLK_TCK") - (cpu_before or 0), peak)
