"""Rows that only repeat what the books have. They say nothing against a correction that waits."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from treatybook.books.load.records import RecordLoader
from treatybook.books.load.suspense.pool import Line, Pool, id_column
from treatybook.core.problems import Problem, Refused


def idle_rows(
    loader: RecordLoader, pool: Pool, waiting: list[Line], is_own: Callable[[Line], bool], restore: Callable[[], None]
) -> dict[Line, list[Problem]]:
    """Of the load's rows about the same things as those that wait, the ones that it would skip, with their warnings.

    Only a load can tell what it would skip, so these rows are tried by themselves, and that is taken back.
    """
    ids, keys = defaultdict(set), {line.key for line in waiting if line.key}
    for line in waiting:
        ids[id_column(line.kind.name)].add(line[id_column(line.kind.name)])
    lines = {line for column, values in ids.items() for line in pool.having(column, values) if is_own(line)}
    load = loader.load
    while any(line.key in keys for line in lines):
        savepoint, warned = load.connection.begin_nested(), len(load.report.warnings)
        loader.start_again()
        with suppress(Refused):
            for block, rows in pool.only(lines):
                loader.shape(block.kind, block.source_key, rows, block.owner)
            loader.write()
        derived = (rows for cedant in loader.cedants.values() for rows in cedant.derived)
        written = [*loader.stored_rows, *((rows.source_key, rows.source_row) for rows in derived)]
        stored = {place for sources, rows in written for place in zip(sources.tolist(), rows.tolist(), strict=True)}
        faults, warnings = {(one.file, one.row) for one in load.problems}, defaultdict(list)
        for warning in load.report.warnings[warned:]:
            warnings[warning.file, warning.row].append(warning)
        savepoint.rollback()
        restore()
        places = {line: (load.label(line.source_key), line.row) for line in lines}
        if not faults:
            return {line: warnings[places[line]] for line in lines if (line.source_key, line.row) not in stored}
        if faults.isdisjoint(places.values()):
            break
        lines = {line for line in lines if places[line] not in faults}
    return {}
