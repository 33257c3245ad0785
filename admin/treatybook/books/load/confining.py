"""A load that is for one company alone."""

from collections.abc import Iterable, Iterator

from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.records import RecordLoader
from treatybook.core.columns import Columns
from treatybook.core.problems import Problem, Refused

FOREIGN = "another company"
_ROWS_KEPT = 200


class OneCompanysLoader(RecordLoader):
    """A row of any other company refuses its whole file, and cannot wait in suspense, where it would hold up theirs."""

    def take(self, kind: AnyKind, source_key: int, blocks: Iterable[Columns], owner: str | None = None) -> None:
        super().take(kind, source_key, self._own(source_key, blocks), owner)

    def _own(self, source_key: int, blocks: Iterable[Columns]) -> Iterator[Columns]:
        code, file = self.load.options.company, self.load.file(source_key)
        for block in blocks:
            for row in block.take(block["company"] != code).take(slice(1)).rows():
                message = f"in row {row['source_row']} is not {code}, the company that this file is sent for"
                remedy = "Send each company's rows in a file of their own."
                raise Refused(Problem(message, remedy, file.label, None, "company", row["company"], FOREIGN))
            file.first_rows = file.first_rows or list(block.take(slice(_ROWS_KEPT)).rows())
            yield block
