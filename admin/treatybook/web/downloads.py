"""Files to download. Each is made on request, by the code that `export` and the queries use."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import FileResponse, StreamingResponse
from starlette.background import BackgroundTask

from treatybook.books.query.rows import as_csv
from treatybook.core.periods import parse_period
from treatybook.reports.export import write_cost_report, write_statement
from treatybook.reports.files import safe_name
from treatybook.web import confined, own_accounts, parameters, register
from treatybook.web.frame import scope_of
from treatybook.web.visit import Site

Suffix = Literal["pdf", "xlsx"]


def downloads(site: Site) -> APIRouter:
    router = APIRouter(tags=["downloads"])
    # Each report is a pass over a period, so a row of impatient clicks must not become as many at once.
    turn = threading.Lock()

    def report(name: str, suffix: Suffix, write: Callable[[Path], Path]) -> FileResponse:
        folder = TemporaryDirectory(prefix="treatybook-")
        try:
            with turn:
                path = write(Path(folder.name) / f"report.{suffix}")
        except BaseException:
            folder.cleanup()
            raise
        return FileResponse(path, filename=f"{safe_name(name)}.{suffix}", background=BackgroundTask(folder.cleanup))

    @router.get("/cessions.csv", response_class=StreamingResponse)
    def cessions_csv(request: Request, asked: Annotated[parameters.Cessions, Query()]) -> StreamingResponse:
        """All the cessions that a filter holds."""

        def pieces() -> Iterator[bytes]:
            with site.visit(scope_of(request)) as visit:
                yield from as_csv(confined.cessions_file(visit, register.download(visit, asked)))

        # A refusal comes with the first piece, while it can still be the response.
        first = next(rest := pieces())
        headers = {"Content-Disposition": 'attachment; filename="cessions.csv"'}
        return StreamingResponse(chain([first], rest), media_type="text/csv", headers=headers)

    @router.get("/statement.{suffix}", response_class=FileResponse)
    def statement_file(
        request: Request, suffix: Suffix, asked: Annotated[parameters.Statement, Query()]
    ) -> FileResponse:
        """A statement as a PDF or a workbook."""
        period, whose = parse_period(asked.quarter), (asked.company, asked.treaty, asked.reinsurer)
        name = "-".join((*whose[1:], asked.quarter))
        if not scope_of(request).is_whole:
            with site.visit(scope_of(request)) as visit:
                visit.shares(*whose)
                if visit.scope.reinsurer is not None:
                    return report(name, suffix, partial(own_accounts.statement_file, visit, asked))
        return report(name, suffix, lambda path: write_statement(site.database, period, *whose, path))

    @router.get("/cost.{suffix}", response_class=FileResponse)
    def cost_file(request: Request, suffix: Suffix, asked: Annotated[parameters.Closed, Query()]) -> FileResponse:
        """A company's cost to reinsure as a PDF or a workbook."""
        period, name = parse_period(asked.quarter), f"{asked.company}-cost-to-reinsure-{asked.quarter}"
        if not scope_of(request).is_whole:
            with site.visit(scope_of(request)) as visit:
                visit.company_key(asked.company)
        return report(name, suffix, lambda path: write_cost_report(site.database, period, asked.company, path))

    return router
