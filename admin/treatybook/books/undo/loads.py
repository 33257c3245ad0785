"""The loads, as a listing."""

from collections import defaultdict

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.query.rows import EMPTY
from treatybook.core.columns import Array, Columns, texts
from treatybook.store.schema import table
from treatybook.store.suspense import counts_by_load, paths_by_load
from treatybook.store.undo import Origins, undone_loads, undos


def loads(connection: Connection, most_files: int | None = None) -> Columns:
    """Oldest first. A load has the files that it stored or suspended rows of; an undo, those of its records."""
    load, source = table("load").c, table("source_file").c
    rows, files = connection.execute(select(*load).order_by(load.key)).all(), defaultdict(list)
    every = {one.key: one for one in connection.execute(select(*source).order_by(source.key))}
    for one in every.values():
        files[one.load_key].append(one)
    targets, origins, held = undos(connection), Origins(connection), paths_by_load(connection)

    def named(key: int) -> str:
        own = files[key] if key not in targets else [every[one] for f in files[key] if (one := origins.of_one(f.key))]
        paths = list(dict.fromkeys([*(one.path for one in own), *held.get(key, ())]))
        more = len(paths) - (most_files or len(paths))
        return "; ".join(paths[:most_files]) + f"; and {more:,} more" * (more > 0)

    def numbers(values: dict[int, int], otherwise: int = EMPTY) -> Array:
        return np.array([values.get(row.key, otherwise) for row in rows], np.int64)

    counts = {
        name: numbers({key: sum(getattr(one, name) for one in some) for key, some in files.items()}, 0)
        for name in ("added", "amended", "skipped")
    }
    return Columns(
        load=np.array([row.key for row in rows], np.int64),
        loaded_at=texts(row.loaded_at for row in rows),
        loaded_by=texts(row.loaded_by for row in rows),
        options=texts("undo" if row.key in targets else row.options for row in rows),
        **counts,
        suspended=numbers(counts_by_load(connection), 0),
        undoes=numbers(targets),
        undone_by=numbers(undone_loads(connection)),
        files=texts(named(row.key) for row in rows),
    )
