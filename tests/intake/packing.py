"""Writing records in the forms that files come in."""

import csv
import gzip
import io
import json
import zipfile

import pyarrow as pa
import pyarrow.parquet


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def as_json_lines(rows):
    return "".join(json.dumps(dict(zip(rows[0], row, strict=True))) + "\n" for row in rows[1:]).encode()


def as_parquet(columns, **options):
    if isinstance(columns, list):
        columns = {name: [row[at] for row in columns[1:]] for at, name in enumerate(columns[0])}
    written = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), written, **options)
    return written.getvalue()


def as_gzip(content):
    return gzip.compress(content, mtime=0)


def as_zip(members, method=zipfile.ZIP_DEFLATED):
    written = io.BytesIO()
    with zipfile.ZipFile(written, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return written.getvalue()
